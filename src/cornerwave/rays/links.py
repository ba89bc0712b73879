"""Turns the links of a forest into legs that end at corners."""

from math import pi

import numpy as np

from cornerwave.geometry.grids import Stretch, cross_walls
from cornerwave.jit import HUGE, Array, Record, inlined, kernel, record
from cornerwave.rays.legs import Draft, End, angle_at, draft_leg
from cornerwave.rays.records import LEG, MARK, STEP, Forest, Legs, World, concatenated

FILLED = record(legs="i8", steps="i8", marks="i8")  # these go on counting when there is no room
FIRST_MARKS = 1 << 24  # the most that are made room for before they have been counted
GRAZING = 1e-8  # radians from a face: nearer than this, a leg between corners runs along it
ASIDE, INSET = 3e-9, 1e-4  # metres: where a stretch is tested for brushing a vertex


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


@inlined
def _suits(corner: Record, angle: float, indoors: bool, through_edges: bool, margin: float) -> bool:
    """Whether a leg may meet a corner from that angle: in the open, or between slab faces."""
    if margin < angle < corner.n * pi - margin:
        return not indoors
    between = corner.n * pi + margin < angle < 2 * pi - margin
    return between and through_edges and corner.slabs and indoors == corner.encloses


@inlined
def _brushes_a_vertex(
    draft: Draft, world: World, nodes: Array, node: Record, start: Record, end: Record
) -> bool:
    """Whether a leg between corners touches a third vertex, which rounding would settle either way."""
    x, y = end.x, end.y
    for index in range(draft.legs.items[0].steps - 1, -2, -1):
        from_x, from_y = start.x, start.y
        if index >= 0:
            wall, node = world.walls[node.wall], nodes[node.parent]
            from_x, from_y = draft.legs.steps[index].x, draft.legs.steps[index].y
            if (
                min(
                    abs(from_x - wall.ax) + abs(from_y - wall.ay),
                    abs(from_x - wall.bx) + abs(from_y - wall.by),
                )
                < 1e-7
            ):
                return True
        length = np.sqrt((x - from_x) ** 2 + (y - from_y) ** 2)
        ux, uy, balance = (x - from_x) / length, (y - from_y) / length, 0
        for side in (-1, 1):
            beside = Stretch(
                from_x + INSET * ux - side * ASIDE * uy,
                from_y + INSET * uy + side * ASIDE * ux,
                ux,
                uy,
                length - 2 * INSET,
            )
            for crossing in range(cross_walls(world.grid, beside, HUGE, 0.0, draft.crossings)):
                balance += side * (draft.crossings[crossing].wall + 1001) ** 2  # 0 if both cross the same
        if balance:
            return True
        x, y = from_x, from_y
    return False


@kernel
def follow_links(
    world: World, forest: Forest, setups: Array, edges: int, draft: Draft, legs: Legs, counts: Array
) -> None:
    """Stores the legs that lead to the first edge of a path or, from a forest of corners, the second."""
    setup, filled, leg = setups[0], counts[0], draft.legs.items[0]
    margin = GRAZING if edges == 2 else 0.0
    for index in range(len(forest.links)):
        link = forest.links[index]
        corner, node = world.corners[link.corner], forest.nodes[link.node]
        end = End(
            corner.x, corner.y, corner.absorption if node.indoors else 0.0, node.aloft, setup.cap, 0.0, 0.0
        )
        if node.reflections > setup.reflections[edges] or not draft_leg(
            draft, leg, world, forest.nodes, node, end, setup.cap
        ):
            continue
        leg.origin, leg.corner, leg.arriving = (
            link.tree,
            link.corner,
            angle_at(corner, -leg.end_x, -leg.end_y),
        )
        if not _suits(corner, leg.arriving, node.indoors, setup.through_edges, margin):
            continue
        if edges == 1:
            leg.on_roof = setup.floor > 0
        else:
            origin = world.corners[link.tree]
            leg.leaving = angle_at(origin, leg.start_x, leg.start_y)
            inner = leg.leaving > origin.n * pi
            leg.on_roof &= min(origin.low, corner.low) > 0 and not (
                node.indoors or (inner and origin.encloses)
            )
            if not _suits(origin, leg.leaving, inner and origin.encloses, setup.through_edges, margin):
                continue
            if _brushes_a_vertex(draft, world, forest.nodes, node, origin, corner):
                continue
        _store(legs, filled, draft.legs)


def legs_to_corners(world: World, forest: Forest, setups: Array, edges: int, draft: Draft) -> Legs:
    count = len(forest.links)
    steps, marks = 6 * count, min(32 * count, FIRST_MARKS)
    while True:
        legs = Legs(np.empty(count, LEG), np.empty(steps, STEP), np.empty(marks, MARK))
        filled = np.zeros(1, FILLED)
        follow_links(world, forest, setups, edges, draft, legs, filled)
        found, steps, marks = filled[0]
        if steps <= len(legs.steps) and marks <= len(legs.marks):
            return joined([Legs(legs.items[:found], legs.steps[:steps], legs.marks[:marks])])


def legs_along_faces(corners: Array, faces: Array) -> Legs:
    """Both ways along each of a layout's FACEs."""
    items, marks = np.zeros((2, len(faces)), LEG), np.zeros((2, len(faces), 2), MARK)
    first, second = corners[faces["first"]], corners[faces["second"]]
    items["origin"], items["corner"] = (faces["first"], faces["second"]), (faces["second"], faces["first"])
    items["length"] = np.hypot(second["x"] - first["x"], second["y"] - first["y"])
    for name, axis in (
        ("start_x", "face_x"),
        ("start_y", "face_y"),
        ("end_x", "face_x"),
        ("end_y", "face_y"),
    ):
        items[name] = first[axis][:, 0], -first[axis][:, 0]
    # Just clear of the face, where a conductor and a dielectric can still be told apart.
    near_first, near_second = np.full(len(faces), 1e-12), second["n"] * pi - 1e-12
    items["leaving"], items["arriving"] = (near_first, near_second), (near_second, near_first)
    items["marks"], items["first_mark"] = 2, 2 * np.arange(items.size).reshape(items.shape)
    marks["distance"][..., 1] = items["length"]
    marks["low"], marks["high"] = faces["low"][:, None], faces["high"][:, None]
    marks["roof_before"] = marks["roof_after"] = (faces["low"] > 0)[:, None] | (
        (first["low"] > 0) & (second["low"] > 0)
    )[:, None]
    return Legs(items.ravel(), np.zeros(0, STEP), marks.ravel())


def joined(parts: list[Legs]) -> Legs:
    items = concatenated([part.items for part in parts], LEG)
    counts = [len(part.items) for part in parts]
    for name, sizes in (
        ("first_step", [len(p.steps) for p in parts]),
        ("first_mark", [len(p.marks) for p in parts]),
    ):
        items[name] += np.repeat(np.cumsum(sizes) - sizes, counts).astype(np.int32)
    return Legs(
        items, concatenated([p.steps for p in parts], STEP), concatenated([p.marks for p in parts], MARK)
    )
