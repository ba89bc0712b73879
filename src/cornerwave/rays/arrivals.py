"""The ways from a transmitter to the corners, over no edge or over one."""

from math import pi
from typing import NamedTuple

import numpy as np

from cornerwave.jit import HUGE, Array, Record, inlined, kernel
from cornerwave.rays.bounds import Onward, harmonics, sharpness
from cornerwave.rays.links import joined
from cornerwave.rays.records import ARRIVAL, LEG, MARK, STEP, Legs, World
from cornerwave.scene import SceneError

MAX_ARRIVALS = 30_000_000


class Arrivals(NamedTuple):
    """ARRIVALs at a path's last edge. Corner i has items[first[i]:first[i + 1]], by reflections."""

    edges: int
    along_face: bool  # whether they come from the edge before along a face that the two share
    first: Array
    shortest: Array  # by corner
    items: Array
    legs: Legs


@inlined
def _narrow_slopes(arrival: Record, legs: Legs, leg: Record, corner: Record, setup: Record) -> None:
    """Keeps to the slopes at which a ray can take an arrival's last leg, and still reach a receiver."""
    least, most, offset = arrival.least, arrival.most, arrival.length - leg.length
    for index in range(leg.first_mark, leg.first_mark + leg.marks + 1):
        low, high, distance = corner.low, corner.high, arrival.length
        if index < leg.first_mark + leg.marks:
            low, high, distance = (
                legs.marks[index].low,
                legs.marks[index].high,
                offset + legs.marks[index].distance,
            )
        most = min(most, (high - setup.z) / distance)
        # Unless a ray could clear it on the way up from the ground, and not yet be above every receiver.
        if low > 0 and (setup.z + low) * arrival.length >= (setup.z + setup.landing) * distance:
            least = max(least, (low - setup.z) / distance)
    arrival.least = max(least, -(setup.z + setup.landing) / arrival.length)
    arrival.most = min(most, max(setup.landing - setup.z, 0.0) / arrival.length)


@kernel
def extend(corners: Array, earlier: Arrivals, legs: Legs, first_leg: int, setups: Array, found: Array) -> int:
    """Continues arrivals along legs[first_leg:]. Returns how many there are, stored or not."""
    setup, count, edge = setups[0], 0, earlier.edges
    for number in range(first_leg, len(legs.items)):
        leg = legs.items[number]
        origin, corner = corners[leg.origin], corners[leg.corner]
        for index in range(earlier.first[leg.origin], earlier.first[leg.origin + 1]):
            before = earlier.items[index]
            if before.reflections + leg.reflections > setup.reflections[edge + 1]:
                break
            at = min(count, len(found) - 1)
            found[at] = before
            arrival = found[at]
            arrival.leg[edge], arrival.corner, arrival.span = number, leg.corner, leg.length
            arrival.length += leg.length
            arrival.reflections += leg.reflections
            arrival.transmissions += leg.transmissions
            arrival.inner = leg.arriving > corner.n * pi
            arrival.cos, arrival.sin = harmonics(corner, leg.arriving)
            if edge:
                inner = leg.leaving > origin.n * pi
                arrival.transmissions += inner != before.inner
                if inner and before.inner:
                    continue
                cos, sin = harmonics(origin, leg.leaving)
                arrival.sharpness = sharpness(
                    origin,
                    Onward(before.cos, before.sin, before.span),
                    Onward(cos, sin, leg.length),
                    setup.luebbers,
                )
            _narrow_slopes(arrival, legs, leg, corner, setup)
            count += arrival.least <= arrival.most and arrival.transmissions <= setup.transmissions
    return count


def at_transmitter() -> Arrivals:
    """The one empty arrival that the transmitter's own tree continues."""
    items = np.zeros(1, ARRIVAL)
    items["least"], items["most"] = -HUGE, HUGE
    nothing = Legs(np.zeros(0, LEG), np.zeros(0, STEP), np.zeros(0, MARK))
    return Arrivals(0, False, np.arange(2), np.zeros(1), items, nothing)


def continued(
    world: World, earlier: Arrivals, onward: Legs, setups: Array, along_face: bool = False
) -> Arrivals:
    """Every arrival that some ray can take along one more leg."""
    legs, room = joined([earlier.legs, onward]), 8 * len(onward.items)
    while True:
        found = np.empty(room + 1, ARRIVAL)
        room = extend(world.corners, earlier, legs, len(earlier.legs.items), setups, found)
        if room < len(found):
            break
        if room > MAX_ARRIVALS:
            raise SceneError(
                f"there are {room:,} ways to a second edge, and the limit is {MAX_ARRIVALS:,}. Lower "
                "edge_reflections or transmissions under [tracing].",
                ("tracing",),
            )
    found = found[:room]
    items = found.take(np.argsort(found["corner"] * np.int64(256) + found["reflections"], kind="stable"))
    first = np.searchsorted(items["corner"], np.arange(len(world.corners) + 1))
    return Arrivals(
        earlier.edges + 1, along_face, first, by_corner(np.minimum, items["length"], first), items, legs
    )


def by_corner(combine: np.ufunc, values: Array, first: Array) -> Array:
    """Each corner's arrivals' values, combined; 0 where it has none."""
    combined, lit = np.zeros(len(first) - 1, values.dtype), np.flatnonzero(np.diff(first))
    combined[lit] = combine.reduceat(values, first[lit])
    return combined
