"""Keeps what a beam lights: patches that hold receivers, links to corners, and the nodes behind them."""

from typing import NamedTuple

import numpy as np

from cornerwave.geometry.grids import Grid
from cornerwave.jit import Array, Record, compiled, inlined, record
from cornerwave.rays.batch import SLOTS
from cornerwave.rays.gather import bound_patch, gather
from cornerwave.rays.records import NODE, Forest
from cornerwave.rays.visibility import BEAM, View, ceiling, distances, first_span, floor_line, from_frame

NEVER = 1e15  # metres: the landing distance of rays that do not come down
USED = record(**dict.fromkeys(("stack", "depth", "nodes", "patches", "links", "beams"), "i8"), full="?")


class Nursery(NamedTuple):
    """Working space for growing a tree."""

    used: Array
    nodes: Array  # the stack of beams still to follow
    beams: Array
    ancestors: Array  # the nodes from the root to the one being followed
    stored: Array  # where each of those is in the forest, or -1
    current: Array  # the beam being followed
    hit: Array


def new_nursery(size: int) -> Nursery:
    return Nursery(
        np.zeros(1, USED),
        np.empty(size, NODE),
        np.empty(size, BEAM),
        np.empty(SLOTS, NODE),
        np.empty(SLOTS, np.int64),
        np.empty(1, BEAM),
        np.empty(1, np.int64),
    )


@compiled
def _keep_node(nursery: Nursery, forest: Forest) -> int:
    """Stores the current node, with those of its ancestors that are not stored yet."""
    used = nursery.used[0]
    if used.nodes + used.depth >= len(forest.nodes):
        used.full = True
        return 0
    for level in range(used.depth + 1):
        if nursery.stored[level] < 0:
            forest.nodes[used.nodes] = nursery.ancestors[level]
            forest.nodes[used.nodes].parent = nursery.stored[level - 1] if level else -1
            nursery.stored[level] = used.nodes
            used.nodes += 1
    return int(nursery.stored[used.depth])


@inlined
def _keep_patch(
    nursery: Nursery,
    forest: Forest,
    sites: Grid,
    tree: int,
    far: tuple[float, float, float, float],
    near: tuple[float, float, float],
) -> None:
    """`far` is (start, end, w0, w1); `near` the (w0, w1, floor key) of a low wall passed, or zeros."""
    used, beam = nursery.used[0], nursery.current[0]
    node, patch = nursery.ancestors[used.depth], forest.patches[used.patches]
    patch.start, patch.end, patch.w0, patch.w1 = far
    patch.quadrant, patch.tree, patch.crossed = beam.quadrant, tree, near[0] != 0 or near[1] != 0
    patch.nx, patch.ny, patch.reach = node.nx, node.ny, node.reach
    lower, fall = beam.lower, beam.fall
    if patch.crossed:
        patch.nx, patch.ny = from_frame(beam.quadrant, near[0], near[1])
        patch.reach = 1.0
        lower, fall = floor_line(beam, near[2])
    landing = 0.0
    if lower > beam.landing:
        landing = min(max(0.999 * (lower - beam.landing) / -fall - 1e-6, 0.0), NEVER) if fall < 0 else NEVER
        if min(far[2] + far[3] * far[0], far[2] + far[3] * far[1]) > 0 and distances(*far)[1] < landing:
            return
    patch.landing = landing
    bound_patch(patch, node, sites)
    if gather(patch, node, sites, nursery.hit):
        patch.node = _keep_node(nursery, forest)
        used.full |= used.patches + 1 == len(forest.patches)
        used.patches += not used.full


@inlined
def keep_whole_beam(nursery: Nursery, forest: Forest, sites: Grid, tree: int) -> None:
    beam = nursery.current[0]
    _keep_patch(nursery, forest, sites, tree, (beam.start, beam.end, 0.0, 0.0), (0.0, 0.0, 0.0))


@inlined
def keep_patches(nursery: Nursery, forest: Forest, sites: Grid, view: View, tree: int) -> None:
    """What lies before the first wall, where nothing can be in the way, and what lies behind a low one."""
    counts, at = view.counts[0], 0
    for index in range(counts.front):
        front = view.front[index]
        _keep_patch(
            nursery, forest, sites, tree, (front.start, front.end, front.w0, front.w1), (0.0, 0.0, 0.0)
        )
        end = front.start
        while front.wall < -1 and end < front.end:
            while view.spans[at].end <= end:
                at += 1
            span = view.spans[at]
            start, end = end, min(front.end, span.end)
            near = front.w0, front.w1, view.low[-2 - front.wall].key
            _keep_patch(nursery, forest, sites, tree, (start, end, span.w0, span.w1), near)


@inlined
def _is_hidden(view: View, sighting: Record, slope: float) -> bool:
    span = view.spans[first_span(view.spans, view.counts[0].spans, slope)]
    return bool(span.w0 + span.w1 * sighting.slope > sighting.w * (1 + 1e-7))


@inlined
def keep_links(nursery: Nursery, forest: Forest, corners: Array, view: View, tree: int) -> None:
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
                link.node, link.corner, link.tree = _keep_node(nursery, forest), corner, tree
                used.full |= used.links + 1 == len(forest.links)
                used.links += not used.full
            corner += 1
