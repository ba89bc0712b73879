"""What an antenna sees: its horizon at every distance along a fan of spokes, found in one sweep.

Heights here are apparent: above the antenna, less the earth's drop. Rays are then straight.
"""

from math import exp, log
from typing import NamedTuple

import numpy as np

from cornerwave.jit import Array, Record, compiled, inlined
from cornerwave.physics.delta_bullington import bullington_loss, horizon_parameter
from cornerwave.terrain.relief import Relief, ground_at

OPEN = -1e6  # the slope of the horizon before any ground is met
GRAZE = 5e-5  # slopes nearer than this are not told apart, so that rounding does not shade a plane


class Horizons(NamedTuple):
    """Ring k is (k pitch)^2 from the antenna. Spokes are evenly spaced along the sides of a diamond.

    `slopes[spoke, k]` is the horizon of the ground up to ring k. For diffraction, `crests[spoke, k]` is
    the distance and height of the last crest that a string from the antenna to that ground rests on.
    """

    slopes: Array
    crests: Array
    string: Array  # working space: the points that the string rests on, from the antenna
    pitch: float


class Way(NamedTuple):
    """From an antenna to a point on the ground: its slope at each end, its length, the power it passes."""

    leaving: float
    arriving: float
    length: float
    share: float


def new_horizons(relief: Relief, spokes: int, rings_per_root: float, diffraction: bool) -> Horizons:
    """A point n cells away has `rings_per_root` sqrt(n) rings before it."""
    pitch = min(relief.step_x, relief.step_y) ** 0.5 / rings_per_root
    rings = int(np.hypot(relief.width, relief.depth) ** 0.5 / pitch) + 2
    crests = np.zeros((spokes + 1 if diffraction else 0, rings, 2), np.float32)
    return Horizons(np.zeros((spokes + 1, rings), np.float32), crests, np.zeros((rings, 2)), pitch)


@inlined
def _bearing(east: float, north: float) -> float:
    """From 0 to 1 anticlockwise from the west: an angle without the cost of an arc tangent."""
    turn = 0.25 * east / (abs(east) + abs(north))
    return 0.25 + turn if north < 0 else 0.75 - turn


@inlined
def _heading(bearing: float) -> tuple[float, float]:
    east = 1 - 4 * abs(bearing - 0.5)
    north = (1 - abs(east)) * (-1 if bearing < 0.5 else 1)
    size = np.sqrt(east * east + north * north)
    return east / size, north / size


@inlined
def _way_out(position: float, heading: float, size: float) -> float:
    return (max(size - position, 0.0) if heading > 0 else max(position, 0.0)) / (abs(heading) + 1e-12)


@compiled
def sweep(relief: Relief, station: Record, horizons: Horizons) -> None:
    slopes, pitch, drop = horizons.slopes, horizons.pitch, 0.5 / relief.earth_radius
    x, y, z = station.x, station.y, station.z
    spokes, rings = slopes.shape
    for spoke in range(spokes):
        east, north = _heading(spoke / (spokes - 1))
        reach = min(_way_out(x, east, relief.width), _way_out(y, north, relief.depth))
        within = min(int(np.sqrt(reach) / pitch) + 1, rings)
        horizon, resting = OPEN, 0
        slopes[spoke, 0] = OPEN
        for ring in range(1, within):
            distance = (ring * pitch) ** 2
            height = ground_at(relief, x + distance * east, y + distance * north)[0] - z - drop * distance**2
            horizon = max(horizon, height / distance)
            slopes[spoke, ring] = horizon
            if len(horizons.crests):
                resting = _tighten(horizons.string, resting, distance, height)
                _note_crest(horizons, spoke, ring, resting - 1)
        for ring in range(within, rings):
            slopes[spoke, ring] = horizon
            if len(horizons.crests):
                _note_crest(horizons, spoke, ring, max(resting - 1, 0))


@inlined
def _tighten(string: Array, last: int, distance: float, height: float) -> int:
    """Adds a point to an upper convex hull that starts at the antenna. Returns the point's place in it."""
    while last > 0:
        run, rise = string[last, 0] - string[last - 1, 0], string[last, 1] - string[last - 1, 1]
        if rise * (distance - string[last, 0]) > (height - string[last, 1]) * run:
            break
        last -= 1
    string[last + 1, 0], string[last + 1, 1] = distance, height
    return last + 1


@inlined
def _note_crest(horizons: Horizons, spoke: int, ring: int, place: int) -> None:
    horizons.crests[spoke, ring, 0] = horizons.string[place, 0]
    horizons.crests[spoke, ring, 1] = horizons.string[place, 1]


@inlined
def way_to(relief: Relief, horizons: Horizons, east: float, north: float, rise: float) -> Way:
    """To a point so far from the antenna. Each end's slope is against the level at that end."""
    distance = np.sqrt(east * east + north * north)
    dip = distance * (0.5 / relief.earth_radius)
    slope, spokes = rise / distance - dip, horizons.slopes.shape[0] - 1
    between, rings = _bearing(east, north) * spokes, np.sqrt(distance) * (1 / horizons.pitch)
    # The ground beside the point is on the spokes too, and hides nothing: stop a spoke's width short.
    spoke, ring = min(int(between), spokes - 1), int(rings * (1 - 4 / spokes))
    horizon = horizons.slopes[spoke, ring]
    horizon += (between - spoke) * (horizons.slopes[spoke + 1, ring] - horizon)
    if slope + GRAZE >= horizon:
        return Way(slope, slope + 2 * dip, distance * np.sqrt(1 + slope * slope), 1.0)
    if not len(horizons.crests):
        return Way(slope, slope, distance, 0.0)
    crest = horizons.crests[int(between + 0.5), ring]
    descent = min((slope * distance - crest[1]) / (distance - crest[0]), slope)
    parameter = horizon_parameter(horizon - slope, slope - descent, distance, relief.wavelength)
    before = distance * (slope - descent) / (horizon - descent)
    length = before * np.sqrt(1 + horizon * horizon) + (distance - before) * np.sqrt(1 + descent * descent)
    return Way(
        horizon, descent + 2 * dip, length, exp(bullington_loss(parameter, distance) * (-log(10) / 10))
    )
