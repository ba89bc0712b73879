"""The component in the vertical plane: delta-Bullington along the profile between two antennas."""

from math import floor, hypot
from typing import NamedTuple

import numpy as np

from cornerwave.jit import HUGE, Array, Record, compiled, inlined, kernel, record
from cornerwave.physics.antennas import Direction, radiated
from cornerwave.physics.delta_bullington import (
    bullington_loss,
    edge_parameter,
    horizon_parameter,
    spherical_earth_loss,
)
from cornerwave.rays.records import floats
from cornerwave.terrain.relief import Relief, ground_at

EVEN_PIECES = 8  # even a path within one cell has a profile
OVERHEAD = 1e-6  # metres in plan; nearer than this, one antenna is right above the other

# `parameter` is that of the worst obstacle, and above 0 out of sight. The ray then bends at `edge`, a
# share of the way in plan, `edge_height` above the ground. `sent` and `received` are the antennas' V and H.
DIRECT = record(
    **floats("loss_v", "loss_h", "parameter", "straight", "length", "edge", "edge_height"),
    **dict.fromkeys(("departure", "arrival"), ("f8", 4)),
    **dict.fromkeys(("sent", "received"), ("f8", 2)),
)


class Profile(NamedTuple):
    distances: Array
    heights: Array


class Obstacles(NamedTuple):
    """The greatest diffraction parameter, and each end's horizon as a slope above the line between them."""

    parameter: float
    first: float
    second: float


class Losses(NamedTuple):
    actual: float
    smooth: float
    sphere_v: float
    sphere_h: float
    obstacles: Obstacles


@inlined
def total_loss(losses: Losses, vertical: bool) -> float:
    return losses.actual + max((losses.sphere_v if vertical else losses.sphere_h) - losses.smooth, 0.0)


@compiled
def _obstacles(
    profile: Profile, scale: float, start: float, end: float, radius: float, wavelength: float
) -> Obstacles:
    """Section 4.2.1 of ITU-R P.452. A `scale` of 0 flattens the profile."""
    length = profile.distances[len(profile.distances) - 1]
    parameter = first = second = -HUGE
    for index in range(1, len(profile.distances) - 1):
        before = profile.distances[index]
        after = length - before
        above = scale * profile.heights[index] + before * after / (2 * radius)
        above -= (start * after + end * before) / length
        parameter = max(parameter, edge_parameter(above, before, after, wavelength))
        first, second = max(first, above / before), max(second, above / after)
    return Obstacles(parameter, first, second)


@inlined
def _bullington(obstacles: Obstacles, length: float, wavelength: float) -> float:
    if obstacles.parameter <= 0:
        return bullington_loss(obstacles.parameter, length)
    return bullington_loss(horizon_parameter(obstacles.first, obstacles.second, length, wavelength), length)


@compiled
def _smooth_surface(profile: Profile, start: float, end: float) -> tuple[float, float]:
    """Its heights at both ends: a least-squares line, lowered for what obstructs (attachment 2, 5.1.6)."""
    distances, heights = profile
    last = len(distances) - 1
    length = distances[last]
    area = moment = highest = first = second = 0.0
    for index in range(1, last + 1):
        near, far = distances[index - 1], distances[index]
        area += (far - near) * (heights[index] + heights[index - 1])
        moment += (far - near) * (heights[index] * (2 * far + near) + heights[index - 1] * (far + 2 * near))
        above = heights[index] - (start * (length - far) + end * far) / length
        if index < last and above > 0:
            highest = max(highest, above)
            first, second = max(first, above / far), max(second, above / (length - far))
    lowering = highest / (first + second) if highest > 0 else 0.0
    return (
        min((2 * area * length - moment) / length**2 - lowering * first, heights[0]),
        min((moment - area * length) / length**2 - lowering * second, heights[last]),
    )


@compiled
def delta_bullington(profile: Profile, start: float, end: float, radius: float, wavelength: float) -> Losses:
    """Section 4.2.3 of ITU-R P.452. `start` and `end` are the antennas' heights above the datum."""
    length = profile.distances[len(profile.distances) - 1]
    obstacles = _obstacles(profile, 1.0, start, end, radius, wavelength)
    under_start, under_end = _smooth_surface(profile, start, end)
    first, second = start - under_start, end - under_end
    return Losses(
        _bullington(obstacles, length, wavelength),
        _bullington(_obstacles(profile, 0.0, first, second, radius, wavelength), length, wavelength),
        spherical_earth_loss(length, first, second, radius, wavelength, True),
        spherical_earth_loss(length, first, second, radius, wavelength, False),
        obstacles,
    )


def new_profile(relief: Relief) -> Profile:
    return Profile(*np.zeros((2, sum(relief.heights.shape) + EVEN_PIECES + 8)))


@inlined
def _crossings(start: float, end: float, step: float) -> tuple[float, float]:
    """The share of the way to the first line of cell centres, and from each line to the next."""
    cells, origin = (end - start) / step, start / step - 0.5
    if abs(cells) < 1e-9:
        return HUGE, HUGE
    return (floor(origin) + (1 if cells > 0 else 0) - origin) / cells, 1 / abs(cells)


@compiled
def _cut(relief: Relief, start: Record, end: Record, room: Profile) -> Profile:
    """The ground wherever the path crosses a line of cell centres, for that is where its crests are."""
    east, north = end.x - start.x, end.y - start.y
    length = hypot(east, north)
    next_x, each_x = _crossings(start.x, end.x, relief.step_x)
    next_y, each_y = _crossings(start.y, end.y, relief.step_y)
    count, share, next_even = 0, 0.0, 1 / EVEN_PIECES
    while True:
        room.distances[count] = share * length
        room.heights[count] = ground_at(relief, start.x + share * east, start.y + share * north)[0]
        count += 1
        if share == 1:
            return Profile(room.distances[:count], room.heights[:count])
        passed = share + 1e-9
        next_x += each_x if next_x < passed else 0.0
        next_y += each_y if next_y < passed else 0.0
        next_even += 1 / EVEN_PIECES if next_even < passed else 0.0
        share = min(next_x, next_y, next_even)
        share = share if share < 1 - 1e-9 else 1.0


@inlined
def sloping(x: float, y: float, slope: float) -> Direction:
    level = 1 / np.sqrt(1 + slope * slope)
    return Direction(x, y, level, slope * level)


@compiled
def _follow(relief: Relief, start: Record, end: Record, room: Profile, ray: Record) -> None:
    east, north, climb = end.x - start.x, end.y - start.y, end.z - start.z
    length = hypot(east, north)
    ray.straight = ray.length = hypot(length, climb)
    if length < OVERHEAD:
        ray.parameter, east, north, length = -HUGE, OVERHEAD, 0.0, OVERHEAD
    else:
        profile = _cut(relief, start, end, room)
        losses = delta_bullington(profile, start.z, end.z, relief.earth_radius, relief.wavelength)
        ray.loss_v, ray.loss_h = total_loss(losses, True), total_loss(losses, False)
        ray.parameter, first, second = losses.obstacles
    leaving, arriving, dip = climb / length, -climb / length, length / (2 * relief.earth_radius)
    if ray.parameter > 0:
        leaving, arriving, ray.edge = leaving + first, arriving + second, second / (first + second)
        before, after = ray.edge * length, (1 - ray.edge) * length
        ray.length = before * hypot(1.0, leaving) + after * hypot(1.0, arriving)
        under = ground_at(relief, start.x + ray.edge * east, start.y + ray.edge * north)[0]
        ray.edge_height = start.z + leaving * before - under - before * after / (2 * relief.earth_radius)
    write_direction(ray.departure, sloping(east / length, north / length, leaving - dip))
    write_direction(ray.arrival, sloping(-east / length, -north / length, arriving - dip))


@inlined
def write_direction(row: Array, ray: Direction) -> None:
    row[0], row[1], row[2], row[3] = ray


@inlined
def read_direction(row: Array) -> Direction:
    return Direction(row[0], row[1], row[2], row[3])


@kernel
def follow_profiles(
    relief: Relief, source: Array, stations: Array, antennas: Array, room: Profile, rays: Array
) -> None:
    """Fills a DIRECT for each receiving station."""
    for index in range(len(stations)):
        ray, station = rays[index], stations[index]
        _follow(relief, source[0], station, room, ray)
        ray.sent[0], ray.sent[1] = radiated(antennas[source[0].group], read_direction(ray.departure))
        ray.received[0], ray.received[1] = radiated(antennas[station.group], read_direction(ray.arrival))
