"""Grows image trees depth first. Only the beams that lead to a receiver or a corner are kept."""

from typing import NamedTuple

import numpy as np

from cornerwave.geometry.grids import Grid
from cornerwave.jit import Array, Record, compiled, inlined, kernel, record
from cornerwave.rays.gather import bound_patch, gather
from cornerwave.rays.interactions import meeting_band
from cornerwave.rays.records import Forest, World, floats
from cornerwave.rays.visibility import (
    HEIGHTS,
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

SLIVER = 1e-14  # a window narrower than this is rounding

# A source that shines anticlockwise from one heading to another, through more than half a turn if
# `reflex`. `floor` is the roof under it. With `to_corners` its tree also lists the corners lit.
ROOT = record(
    **floats("x", "y", "from_x", "from_y", "to_x", "to_y", "floor"),
    **HEIGHTS,
    **dict.fromkeys(("tree", "reflections", "transmissions"), "i4"),
    **dict.fromkeys(("reflex", "indoors", "pivot", "to_corners"), "?"),
)
USED = record(**dict.fromkeys(("stack", "nodes", "patches", "links", "beams"), "i8"), full="?")


class Nursery(NamedTuple):
    """Working space for `grow`."""

    used: Array
    nodes: Array  # the stack of beams still to follow
    beams: Array
    ancestors: Array  # the nodes from the root to the one being followed
    stored: Array  # where each of those is in the forest, or -1
    current: Array  # the beam being followed
    hit: Array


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
        if beam.end - beam.start > SLIVER:
            nursery.nodes[used.stack + 1] = nursery.nodes[used.stack]
            nursery.beams[used.stack + 1] = beam
            used.stack += 1


@inlined
def _plant(nursery: Nursery, root: Record) -> None:
    node, beam = nursery.nodes[0], nursery.beams[0]
    node.x, node.y, node.nx, node.ny, node.reach = root.x, root.y, 0.0, 0.0, -1.0
    node.parent = node.wall = -1
    node.reflections = node.transmissions = 0
    node.indoors, node.passes = root.indoors, root.floor > 0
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


@compiled
def _branch(
    nursery: Nursery,
    world: World,
    root: Record,
    parent: Record,
    note: Record,
    window: tuple[int, float, float, float, float],
) -> None:
    """Pushes the reflection in a window of a wall, and the passage through it."""
    index, start, end, w0, w1 = window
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
        node.through, node.from_outside, node.passes = through, note.from_outside, wall.base > 0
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
def _branch_at_walls(nursery: Nursery, world: World, root: Record, node: Record, view: View) -> None:
    counts = view.counts[0]
    for index in range(counts.spans):
        span = view.spans[index]
        if span.wall >= 0:
            window = span.wall, span.start, span.end, span.w0, span.w1
            _branch(nursery, world, root, node, view.notes[span.wall], window)
    for index in range(counts.low):
        seen = view.low[index]
        at = first_span(view.spans, counts.spans, seen.start)
        start = end = seen.start
        while end < seen.end:
            begins, end = end, min(seen.end, view.spans[at].end)
            shows = is_before(view.spans[at], begins, end, seen.w0, seen.w1)
            if not shows or end == seen.end:
                window = seen.wall, start, (end if shows else begins), seen.w0, seen.w1
                _branch(nursery, world, root, node, view.notes[seen.wall], window)
                start = end
            at += 1


@compiled
def _keep(nursery: Nursery, forest: Forest, depth: int) -> int:
    """Stores the current node, with those of its ancestors that are not stored yet."""
    used = nursery.used[0]
    for level in range(depth + 1):
        if nursery.stored[level] < 0:
            forest.nodes[used.nodes] = nursery.ancestors[level]
            forest.nodes[used.nodes].parent = nursery.stored[level - 1] if level else -1
            nursery.stored[level] = used.nodes
            used.nodes += 1
    return int(nursery.stored[depth])


@inlined
def _keep_patches(nursery: Nursery, forest: Forest, sites: Grid, view: View, depth: int, tree: int) -> None:
    used, node, beam = nursery.used[0], nursery.ancestors[depth], nursery.current[0]
    drop = beam.lower - beam.landing
    landing = 0.0 if drop <= 0 else (0.999 * drop / -beam.fall if beam.fall < 0 else 1e15)
    for index in range(view.counts[0].spans):
        span, patch = view.spans[index], forest.patches[used.patches]
        if span.wall >= 0 and landing > 0 and distances(span.start, span.end, span.w0, span.w1)[1] < landing:
            continue
        patch.start, patch.end, patch.w0, patch.w1 = span.start, span.end, span.w0, span.w1
        patch.quadrant, patch.tree, patch.landing = beam.quadrant, tree, min(landing, 1e15)
        bound_patch(patch, node, sites)
        if gather(patch, node, sites, nursery.hit):
            patch.node = _keep(nursery, forest, depth)
            used.patches += 1


@inlined
def _is_hidden(view: View, sighting: Record, slope: float) -> bool:
    span = view.spans[first_span(view.spans, view.counts[0].spans, slope)]
    return bool(span.w0 + span.w1 * sighting.slope > sighting.w * (1 + 1e-7))


@inlined
def _keep_links(nursery: Nursery, forest: Forest, corners: Array, view: View, depth: int, tree: int) -> None:
    used, beam = nursery.used[0], nursery.current[0]
    for index in range(view.counts[0].corners):
        sighting = view.corners[index]
        # A corner's own faces can seem to hide it, by rounding, but on one side only.
        if _is_hidden(view, sighting, sighting.slope - 1e-15) and _is_hidden(view, sighting, sighting.slope):
            continue
        distance = np.sqrt(1 + sighting.slope**2) / sighting.w
        lower, fall = floor_line(beam, sighting.floor)
        lowest, top = lower + fall * distance, ceiling(beam, distance, distance)
        corner = sighting.corner
        while corner < len(corners) and corners[corner].vertex == corners[sighting.corner].vertex:
            if corners[corner].high > lowest and corners[corner].low < top:
                link = forest.links[used.links]
                link.node, link.corner, link.tree = _keep(nursery, forest, depth), corner, tree
                used.links += 1
            corner += 1


@kernel
def grow(
    world: World, sites: Grid, roots: Array, nursery: Nursery, view: View, forest: Forest, stop: Array
) -> int:
    """Grows whole trees into `forest` for as long as there is room. Returns how many."""
    used = nursery.used[0]
    used.nodes = used.patches = used.links = 0
    for number in range(len(roots)):
        root = roots[number]
        before = used.nodes, used.patches, used.links
        used.stack, used.full = 0, False
        _plant(nursery, root)
        while used.stack and not used.full and not stop[0]:
            used.stack -= 1
            used.beams += 1
            depth = np.int64(nursery.nodes[used.stack].reflections + nursery.nodes[used.stack].transmissions)
            nursery.ancestors[depth], nursery.stored[depth] = nursery.nodes[used.stack], -1
            nursery.current[0] = nursery.beams[used.stack]
            node = nursery.ancestors[depth]
            look(view, world.grid, world.walls, node, nursery.current[0], False)
            used.full = (
                used.nodes + depth >= len(forest.nodes)
                or used.patches + view.counts[0].spans > len(forest.patches)
                or used.links + len(world.corners) > len(forest.links)
            )
            if used.full:
                break
            _keep_patches(nursery, forest, sites, view, depth, root.tree)
            if root.to_corners and not node.indoors:
                _keep_links(nursery, forest, world.corners, view, depth, root.tree)
            if node.reflections < root.reflections or node.transmissions < root.transmissions:
                _branch_at_walls(nursery, world, root, node, view)
        if used.full or stop[0]:
            used.nodes, used.patches, used.links = before
            return number
    return len(roots)
