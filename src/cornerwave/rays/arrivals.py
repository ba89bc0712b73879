"""The ways from a transmitter to the corners, and what they ask of each corner's own tree."""

from math import pi
from typing import NamedTuple

import numpy as np

from cornerwave.jit import HUGE, Array, Record, inlined, kernel, record
from cornerwave.rays.legs import Draft, End, angle_at, draft_leg, narrowed_slopes
from cornerwave.rays.records import ARRIVAL, LEG, MARK, STEP, Forest, Legs, World, floats

FILLED = record(legs="i8", steps="i8", marks="i8")  # these go on counting when there is no room
SLOPES = record(**floats("least", "most"))


class Arrivals(NamedTuple):
    """ARRIVALs over `edges` edges. Corner i has items[first[i]:first[i + 1]], in order of reflections."""

    edges: int
    first: Array
    shortest: Array  # by corner
    items: Array
    legs: Legs


@inlined
def _store(legs: Legs, filled: Record, drafted: Legs) -> None:
    leg = drafted.items[0]
    if filled.steps + leg.steps <= len(legs.steps) and filled.marks + leg.marks <= len(legs.marks):
        legs.items[filled.legs] = leg
        legs.items[filled.legs].first_step, legs.items[filled.legs].first_mark = filled.steps, filled.marks
        for index in range(leg.steps):
            legs.steps[filled.steps + index] = drafted.steps[index]
        for index in range(leg.marks):
            legs.marks[filled.marks + index] = drafted.marks[index]
    filled.legs += 1
    filled.steps += leg.steps
    filled.marks += leg.marks


@kernel
def follow_links(
    world: World, forest: Forest, setups: Array, draft: Draft, legs: Legs, slopes: Array, counts: Array
) -> None:
    """Stores the legs of those links from a transmitter that some ray can take."""
    setup, filled, leg = setups[0], counts[0], draft.legs.items[0]
    for index in range(len(forest.links)):
        link = forest.links[index]
        corner = world.corners[link.corner]
        node = forest.nodes[link.node]
        if node.reflections > setup.reflections[1]:
            continue
        if not draft_leg(
            draft,
            world,
            forest.nodes,
            node,
            End(corner.x, corner.y, 0.0, node.aloft, setup.cap, 0.0, 0.0),
            setup.cap,
        ):
            continue
        leg.corner, leg.on_roof = link.corner, setup.floor > 0
        leg.arriving = angle_at(corner, -leg.end_x, -leg.end_y)
        least, most = narrowed_slopes(draft.legs, leg, corner, 0.0, (-HUGE, HUGE), setup)
        if leg.arriving < corner.n * pi and least <= most:
            slopes[filled.legs].least, slopes[filled.legs].most = least, most
            _store(legs, filled, draft.legs)


def first_arrivals(world: World, forest: Forest, setups: Array, draft: Draft) -> tuple[Arrivals, Array]:
    """The arrivals of a transmitter's forest, and the SLOPES that each can have."""
    count = len(forest.links)
    steps, marks = 6 * count, 32 * count
    while True:
        legs = Legs(np.empty(count, LEG), np.empty(steps, STEP), np.empty(marks, MARK))
        slopes, filled = np.empty(count, SLOPES), np.zeros(1, FILLED)
        follow_links(world, forest, setups, draft, legs, slopes, filled)
        found, steps, marks = filled[0]
        if steps <= len(legs.steps) and marks <= len(legs.marks):
            break
    legs = Legs(legs.items[:found].copy(), legs.steps[:steps].copy(), legs.marks[:marks].copy())
    order = np.lexsort((legs.items["reflections"], legs.items["corner"]))
    items = np.zeros(found, ARRIVAL)
    items["leg"][:, 0] = order
    for name in ("length", "gain", "corner", "reflections", "transmissions"):
        items[name] = legs.items[name][order]
    first = np.searchsorted(items["corner"], np.arange(len(world.corners) + 1))
    shortest = np.full(len(world.corners), HUGE)
    np.minimum.at(shortest, items["corner"], items["length"])
    return Arrivals(1, first, shortest, items, legs), slopes[order]


def at_transmitter() -> Arrivals:
    """The one empty arrival that the transmitter's own tree continues."""
    items = np.zeros(1, ARRIVAL)
    items["gain"] = 1
    return Arrivals(
        0, np.arange(2), np.zeros(1), items, Legs(np.zeros(0, LEG), np.zeros(0, STEP), np.zeros(0, MARK))
    )
