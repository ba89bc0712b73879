"""Finds the receivers in a patch of a beam."""

import numpy as np

from cornerwave.geometry.grids import MARGIN, Grid, cell_of
from cornerwave.jit import HUGE, Array, Record, inlined
from cornerwave.rays.records import BUNDLE, Forest
from cornerwave.rays.visibility import from_frame, to_frame, window_depths

OVERHEAD = 1e-100  # gives a receiver straight above or below its source a heading


@inlined
def bound_patch(patch: Record, node: Record, grid: Grid) -> None:
    """Sets a patch's box, within that of a grid of sites."""
    east, north = grid.x + grid.columns * grid.size, grid.y + grid.rows * grid.size
    corner, _ = to_frame(patch.quadrant, grid.x - node.x, grid.y - node.y)
    opposite, _ = to_frame(patch.quadrant, east - node.x, north - node.y)
    least_w = 1 / max(corner, opposite, MARGIN)
    first, last = window_depths(patch, patch.quadrant, patch.start, patch.end)
    deepest = 1 / max(min(patch.w0 + patch.w1 * patch.start, patch.w0 + patch.w1 * patch.end), least_w)
    shallowest = min(first, last, deepest)
    x0, y0 = from_frame(patch.quadrant, shallowest, min(patch.start * shallowest, patch.start * deepest))
    x1, y1 = from_frame(patch.quadrant, deepest, max(patch.end * shallowest, patch.end * deepest))
    margin = MARGIN + 1e-6 * max(abs(grid.x), abs(grid.y), abs(east), abs(north))  # for single precision
    patch.west, patch.east = (
        max(node.x + min(x0, x1), grid.x) - margin,
        min(node.x + max(x0, x1), east) + margin,
    )
    patch.south = max(node.y + min(y0, y1), grid.y) - margin
    patch.north = min(node.y + max(y0, y1), north) + margin


@inlined
def _overlaps(box: Record, grid: Grid) -> bool:
    return bool(
        box.east >= grid.x
        and box.north >= grid.y
        and box.west <= grid.x + grid.columns * grid.size
        and box.south <= grid.y + grid.rows * grid.size
    )


@inlined
def next_patch(forest: Forest, grid: Grid, number: int) -> int:
    """The first patch from `number` on whose box overlaps a grid, or one past the last."""
    while number < len(forest.patches):
        if number % BUNDLE == 0 and not _overlaps(forest.boxes[number // BUNDLE], grid):
            number += BUNDLE
        elif _overlaps(forest.patches[number], grid):
            break
        else:
            number += 1
    return number


@inlined
def _narrowed(
    span: tuple[float, float], a: float, b: float, c: float, south: float, north: float
) -> tuple[float, float]:
    """What is left of a range of x where a x + b y + c >= 0 for some y of a row."""
    most = c + max(b * south, b * north) + MARGIN * (abs(a) + abs(b))
    if a > 0:
        return max(span[0], -most / a), span[1]
    if a < 0:
        return span[0], min(span[1], -most / a)
    return span if most >= 0 else (HUGE, -HUGE)


@inlined
def gather(patch: Record, node: Record, grid: Grid, hits: Array) -> int:
    """Lists the sites in a patch, up to as many as `hits` holds. Returns their number."""
    right_x, right_y = from_frame(patch.quadrant, -patch.start, 1.0)
    left_x, left_y = from_frame(patch.quadrant, patch.end, -1.0)
    far_x, far_y = from_frame(patch.quadrant, -patch.w0, -patch.w1)
    landing = np.float64(patch.landing) ** 2
    count = 0
    first_row = max(cell_of(patch.south, grid.y, grid.size, grid.rows), 0)
    for row in range(first_row, min(cell_of(patch.north, grid.y, grid.size, grid.rows) + 1, grid.rows)):
        south = grid.y + row * grid.size - node.y
        north = south + grid.size
        span = patch.west - node.x, patch.east - node.x
        span = _narrowed(span, right_x, right_y, 0.0, south, north)
        span = _narrowed(span, left_x, left_y, 0.0, south, north)
        span = _narrowed(span, far_x, far_y, 1.0, south, north)
        span = _narrowed(span, patch.nx, patch.ny, -patch.reach, south, north)
        first = max(cell_of(node.x + span[0], grid.x, grid.size, grid.columns), 0)
        last = min(cell_of(node.x + span[1], grid.x, grid.size, grid.columns), grid.columns - 1)
        if first > last:
            continue
        for index in range(grid.first[row * grid.columns + first], grid.first[row * grid.columns + last + 1]):
            site = grid.items[index]
            x, y = site.x - node.x + OVERHEAD, site.y - node.y
            depth, side = to_frame(patch.quadrant, x, y)
            hits[count] = index
            count += (
                (side >= patch.start * depth)
                & (side < patch.end * depth)
                & (far_x * x + far_y * y > -1)
                & (patch.nx * x + patch.ny * y > patch.reach)
                & (x * x + y * y >= landing)
                & (site.indoor == node.indoors)
            )
            if count == len(hits):
                return count
    return count
