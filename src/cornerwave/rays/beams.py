"""Grows image trees depth first. Only the beams that lead to a receiver or a corner are kept."""

from typing import NamedTuple

import numpy as np

from cornerwave.geometry.grids import Grid
from cornerwave.jit import Array, Record, compiled, inlined, kernel, record
from cornerwave.rays.harvest import Nursery, keep_links, keep_patches, keep_whole_beam
from cornerwave.rays.interactions import meeting_band
from cornerwave.rays.records import Forest, World, floats
from cornerwave.rays.visibility import (
    HEIGHTS,
    Sight,
    View,
    ceiling,
    distances,
    first_span,
    floor_key,
    floor_line,
    from_frame,
    highest,
    is_before,
    look,
    to_frame,
)

STEEP = 1e9  # a slope that no ray exceeds
SLIVER = 1e-14  # a window narrower than this is rounding

# A source that shines anticlockwise from one heading to another, through more than half a turn if
# `reflex`. `floor` is the roof under it. Its first `corner_orders` orders also list the corners lit.
# With `over_roofs` it is the tree of plan paths that have one stretch over the roofs: see roofs.py.
ROOT = record(
    **floats("x", "y", "from_x", "from_y", "to_x", "to_y", "floor"),
    **HEIGHTS,
    **dict.fromkeys(("tree", "reflections", "transmissions", "corner_orders"), "i4"),
    **dict.fromkeys(("reflex", "indoors", "pivot", "over_roofs"), "?"),
)


class Window(NamedTuple):
    """A part of a wall that a beam lights. See NODE for `crossed` and `after`."""

    wall: int
    start: float
    end: float
    w0: float
    w1: float
    crossed: bool
    after: int


@inlined
def _quadrant_of(x: float, y: float) -> tuple[int, float]:
    """The quadrant that holds a heading, and its slope there."""
    quadrant = (0 if y >= -x else 3) if y < x else (1 if y > -x else 2)
    if y == x and x < 0:
        quadrant = 3
    depth, side = to_frame(quadrant, x, y)
    return quadrant, side / depth


@compiled
def _fan_out(nursery: Nursery, first: tuple[float, float], last: tuple[float, float], reflex: bool) -> None:
    """Pushes the beam drafted on top of the stack, in one piece for each quadrant that it crosses."""
    used = nursery.used[0]
    quadrant, start = _quadrant_of(*first)
    final, end = _quadrant_of(*last)
    pieces = (final - quadrant) % 4 + 1
    if reflex and pieces == 1:
        pieces = 5
    if used.stack + pieces >= len(nursery.nodes):
        used.full = True
        return
    for piece in range(pieces):
        beam = nursery.beams[used.stack]
        beam.quadrant = (quadrant + piece) % 4
        beam.start, beam.end = (start if piece == 0 else -1.0), (end if piece == pieces - 1 else 1.0)
        if beam.end > beam.start:
            nursery.nodes[used.stack + 1] = nursery.nodes[used.stack]
            nursery.beams[used.stack + 1] = beam
            used.stack += 1


@inlined
def plant(nursery: Nursery, root: Record) -> None:
    node, beam = nursery.nodes[0], nursery.beams[0]
    node.x, node.y, node.nx, node.ny, node.reach = root.x, root.y, 0.0, 0.0, -1.0
    node.parent = node.wall = -1
    node.reflections = node.transmissions = node.after = 0
    node.indoors, node.aloft = root.indoors, root.floor > 0
    beam.lower, beam.fall, beam.upper, beam.rise = root.lower, root.fall, root.upper, root.rise
    beam.cap, beam.landing, beam.pivot = root.cap, root.landing, root.pivot
    _fan_out(nursery, (root.from_x, root.from_y), (root.to_x, root.to_y), root.reflex)


@inlined
def _confine(beam: Record, low: float, high: float, floor: float, nearest: float, farthest: float) -> bool:
    """Keeps a beam to the rays between two heights of a wall. False if none is left."""
    beam.lower, beam.fall = floor_line(beam, floor)
    if low >= min(high, ceiling(beam, nearest, farthest)):
        return False
    if beam.lower + min(beam.fall * nearest, beam.fall * farthest) > high:
        return False
    beam.lower, beam.fall = floor_line(beam, floor_key(beam, low, nearest, farthest))
    beam.cap = max(min(beam.cap, high), beam.landing)
    if beam.pivot:
        beam.rise = min(beam.rise, max((high - beam.upper) / nearest, (high - beam.upper) / farthest))
    else:
        beam.upper = min(beam.upper, high - min(beam.rise * nearest, beam.rise * farthest))
    return bool(beam.fall <= beam.rise and highest(beam, nearest, farthest) >= -beam.landing)


@inlined
def branch(
    nursery: Nursery,
    world: World,
    root: Record,
    parent: Record,
    note: Record,
    window: Window,
) -> None:
    """Pushes the reflection in a window of a wall, and the passage through it."""
    index, start, end, w0, w1, crossed, after = window
    if end - start <= SLIVER:
        return
    wall, quadrant = world.walls[index], nursery.current[0].quadrant
    nearest, farthest = distances(start, end, w0, w1)
    nx, ny = wall.by - wall.ay, wall.ax - wall.bx
    inward = (-1 if note.from_outside else 1) / np.sqrt(nx * nx + ny * ny)
    nx, ny = nx * inward, ny * inward
    reach = nx * (wall.ax - parent.x) + ny * (wall.ay - parent.y)
    first, last = from_frame(quadrant, 1.0, start), from_frame(quadrant, 1.0, end)
    reflects = parent.reflections < root.reflections
    transmits = parent.transmissions < root.transmissions and world.materials[wall.material].thickness > 0
    for way in range(0 if reflects else 1, 2 if transmits else 1):
        top, through = nursery.used[0].stack, way == 1
        nursery.beams[top] = nursery.current[0]
        band = meeting_band(wall, note.from_outside, parent.indoors, through)
        if not _confine(nursery.beams[top], band.low, band.high, note.floor, nearest, farthest):
            continue
        nursery.nodes[top] = parent
        node = nursery.nodes[top]
        node.wall, node.reach, node.facing = index, reach, reach / farthest * (1 - 1e-6)
        node.through, node.from_outside, node.aloft = through, note.from_outside, wall.base > 0
        node.crossed, node.after = crossed, after
        if through:
            node.nx, node.ny = nx, ny
            node.transmissions += 1
            node.indoors = parent.indoors if wall.free else note.from_outside
            _fan_out(nursery, first, last, False)
        else:
            node.x, node.y, node.nx, node.ny = parent.x + 2 * reach * nx, parent.y + 2 * reach * ny, -nx, -ny
            node.reflections += 1
            _fan_out(nursery, mirrored(last, nx, ny), mirrored(first, nx, ny), False)


@inlined
def mirrored(heading: tuple[float, float], nx: float, ny: float) -> tuple[float, float]:
    twice = 2 * (heading[0] * nx + heading[1] * ny)
    return heading[0] - twice * nx, heading[1] - twice * ny


@inlined
def _window(view: View, wall: Record, start: float, end: float, sight: int, after: int) -> Window:
    front = view.front[first_span(view.front, view.counts[0].front, start)]
    in_front = front.end >= end and front.w0 == wall.w0 and front.w1 == wall.w1
    return Window(wall.wall, start, end, wall.w0, wall.w1, sight == Sight.OPEN and not in_front, after)


@inlined
def _branch_at_walls(
    nursery: Nursery, world: World, root: Record, node: Record, view: View, sight: int
) -> None:
    counts = view.counts[0]
    after = node.after + 1 if node.after or sight == Sight.OVER_ROOFS else 0
    for index in range(counts.spans):
        span = view.spans[index]
        if span.wall >= 0:
            window = _window(view, span, span.start, span.end, sight, after)
            branch(nursery, world, root, node, view.notes[span.wall], window)
    for index in range(counts.low):
        seen = view.low[index]
        at = first_span(view.spans, counts.spans, seen.start)
        start = end = seen.start
        while end < seen.end:
            begins, end = end, min(seen.end, view.spans[at].end)
            shows = is_before(view.spans[at], begins, end, seen.w0, seen.w1)
            if not shows or end == seen.end:
                window = _window(view, seen, start, end if shows else begins, sight, after)
                branch(nursery, world, root, node, view.notes[seen.wall], window)
                start = end
            at += 1


@inlined
def take_beam(nursery: Nursery) -> Record:
    """Makes the top of the stack the current beam. Returns its node."""
    used = nursery.used[0]
    used.stack -= 1
    used.depth = nursery.nodes[used.stack].reflections + nursery.nodes[used.stack].transmissions
    nursery.ancestors[used.depth], nursery.stored[used.depth] = nursery.nodes[used.stack], -1
    nursery.current[0] = nursery.beams[used.stack]
    return nursery.ancestors[used.depth]


@inlined
def _follow(nursery: Nursery, world: World, sites: Grid, root: Record, view: View, forest: Forest) -> None:
    """Takes the top beam off the stack, keeps what it lights, and pushes its children."""
    used = nursery.used[0]
    node = take_beam(nursery)
    fertile = node.reflections < root.reflections or node.transmissions < root.transmissions
    view.counts[0].sights_corners = node.reflections < root.corner_orders
    first = last = Sight.OPEN.value
    takes_off = root.over_roofs and not node.after
    if root.over_roofs:
        # Walls on both sides of the roofs: one on each, no more.
        fertile &= takes_off or node.after == used.depth
        first = Sight.WALLED_IN.value
        last = first + (takes_off and used.depth <= 1 and not node.indoors)
    if takes_off and not node.indoors:
        keep_whole_beam(nursery, forest, sites, root.tree)
    for sight in range(first, last + 1 if fertile or not takes_off else first):
        look(view, world.grid, world.walls, node, nursery.current[0], sight)
        if not takes_off:
            keep_patches(nursery, forest, sites, view, root.tree)
        keep_links(nursery, forest, world.corners, view, root.tree)
        if fertile:
            _branch_at_walls(nursery, world, root, node, view, sight)


@kernel
def grow(
    world: World, sites: Grid, roots: Array, nursery: Nursery, view: View, forest: Forest, stop: Array
) -> int:
    """Grows whole trees into `forest` for as long as there is room. Returns how many."""
    used = nursery.used[0]
    used.nodes = used.patches = used.links = 0
    for number in range(len(roots)):
        before = used.nodes, used.patches, used.links
        used.stack, used.full = 0, False
        plant(nursery, roots[number])
        while used.stack and not used.full and not stop[0]:
            used.beams += 1
            _follow(nursery, world, sites, roots[number], view, forest)
        if used.full or stop[0]:
            used.nodes, used.patches, used.links = before
            return number
    return len(roots)
