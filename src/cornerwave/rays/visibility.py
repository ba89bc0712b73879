"""What one beam sees: the nearest walls that stop it, and the lower ones that it may pass over.

A beam lies within one of four quadrants, about +x, +y, -x and -y. In that frame a point has a
`depth` along the axis and a `side` to its left, and a ray the slope t = side / depth, from -1 to 1.
A wall is then a line 1 / depth = w0 + w1 t, and the grid's rows come up in order of depth.

Heights only ever rule rays out here. Those that are left are checked exactly when they are lifted.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from cornerwave.geometry.grids import Grid, cell_of
from cornerwave.jit import HUGE, Array, Record, compiled, inlined, record
from cornerwave.rays.interactions import passing_band
from cornerwave.rays.records import floats

NEAR = 1e-10  # metres: a wall this near to a beam's own line, or to its source, is seen edge on

# At a distance d in plan from the image, the beam's rays are no lower than lower + fall d, and no
# higher than upper + rise d or `cap`. The lines count a ray as below ground after its bounce.
# With `pivot`, all rays start from one height, and what is learnt tightens the slopes.
# `landing` is the height of the highest receiver.
HEIGHTS = floats("lower", "fall", "upper", "rise", "cap", "landing")
BEAM = record(**floats("start", "end"), **HEIGHTS, quadrant="i4", pivot="?")
SPAN = record(**floats("start", "end", "w0", "w1"), wall="i8")
# `key` is the floor that a wall sets for what lies behind it, and `far_key` for what lies beyond `deepest`.
SEEN = record(**floats("start", "end", "w0", "w1", "deepest", "key", "far_key"), wall="i8")
SIGHTING = record(**floats("slope", "w", "floor"), corner="i8")
WALL_NOTE = record(floor="f8", stamp="i8", from_outside="?")
COUNTS = record(
    **dict.fromkeys(("stamp", "spans", "front", "horizon", "low", "pending", "corners"), "i8"),
    sights_corners="?",
)


class Sight(IntEnum):
    OPEN = 0  # walls stop the rays that cannot clear them
    WALLED_IN = 1  # every wall stops every ray
    OVER_ROOFS = 2  # none stops any


class View(NamedTuple):
    """Working space for `look`, and its answer."""

    counts: Array
    spans: Array  # the nearest opaque wall at each slope; wall -1 where there is none
    front: Array  # the nearest wall of any kind; -2 - i stands for low[i]
    horizon: Array  # the highest floor key at each slope, in w0
    low: Array  # the walls that rays may pass
    pending: Array  # those of them that are not yet wholly behind the sweep
    corners: Array
    notes: Array  # by wall
    corner_stamps: Array
    columns: Array
    shelter: Array  # by column: the height below which the row in hand is hidden, or HUGE


class Row(NamedTuple):
    """Cells between two depths. A point `side` to the left of the source is at `at` + `sign` side."""

    near: float
    far: float
    at: float
    sign: float
    size: float
    cells: int


def new_view(walls: int, corners: int) -> View:
    """Room for the most that any beam can see."""
    spans = 2 * walls + 4
    return View(
        np.zeros(1, COUNTS),
        np.empty(spans, SPAN),
        np.empty(spans, SPAN),
        np.empty(spans, SPAN),
        np.empty(walls, SEEN),
        np.empty(walls, np.int64),
        np.empty(corners, SIGHTING),
        np.zeros(walls, WALL_NOTE),
        np.zeros(corners, np.int64),
        np.empty((2 * spans, 2), np.int64),
        np.full(spans, HUGE),
    )


@inlined
def axis_of(quadrant: int) -> tuple[float, float]:
    sign = 1.0 if quadrant < 2 else -1.0
    return (sign, 0.0) if quadrant % 2 == 0 else (0.0, sign)


@inlined
def to_frame(quadrant: int, x: float, y: float) -> tuple[float, float]:
    cos, sin = axis_of(quadrant)
    return cos * x + sin * y, cos * y - sin * x


@inlined
def from_frame(quadrant: int, depth: float, side: float) -> tuple[float, float]:
    cos, sin = axis_of(quadrant)
    return cos * depth - sin * side, cos * side + sin * depth


@inlined
def distances(start: float, end: float, w0: float, w1: float) -> tuple[float, float]:
    """The least and the greatest distance to a wall between two slopes."""
    first = np.sqrt(1 + start * start) / (w0 + w1 * start)
    last = np.sqrt(1 + end * end) / (w0 + w1 * end)
    faces_source = start * w0 < w1 < end * w0
    return (1 / np.sqrt(w0 * w0 + w1 * w1) if faces_source else min(first, last)), max(first, last)


@inlined
def highest(beam: Record, nearest: float, farthest: float) -> float:
    return float(beam.upper + max(beam.rise * nearest, beam.rise * farthest))


@inlined
def _rebound(beam: Record, nearest: float, farthest: float) -> float:
    """The highest that a ray can be on its way up from the ground."""
    return float(min(beam.landing, -beam.lower - min(beam.fall * nearest, beam.fall * farthest)))


@inlined
def ceiling(beam: Record, nearest: float, farthest: float) -> float:
    return float(min(beam.cap, max(_rebound(beam, nearest, farthest), highest(beam, nearest, farthest), 0.0)))


@inlined
def floor_key(beam: Record, height: float, nearest: float, farthest: float) -> float:
    """What `fall` (of a pivoted beam) or `lower` becomes for rays that are above a height."""
    if height < _rebound(beam, nearest, farthest):  # it might be cleared on the way up from the ground
        return -HUGE
    return _key_above(beam, height, nearest, farthest)


@inlined
def _key_above(beam: Record, height: float, nearest: float, farthest: float) -> float:
    """The same for rays that have yet to bounce."""
    if beam.pivot:
        return float(min((height - beam.lower) / nearest, (height - beam.lower) / farthest))
    return float(height - max(beam.fall * nearest, beam.fall * farthest))


@inlined
def floor_line(beam: Record, key: float) -> tuple[float, float]:
    """(lower, fall) under a floor key."""
    return (beam.lower, max(beam.fall, key)) if beam.pivot else (max(beam.lower, key), beam.fall)


@inlined
def first_span(spans: Array, count: int, slope: float) -> int:
    """The first span that ends after a slope, or else the last."""
    low, high = 0, count - 1
    while low < high:
        middle = (low + high) >> 1
        if spans[middle].end > slope:
            high = middle
        else:
            low = middle + 1
    return low


@inlined
def is_before(span: Record, start: float, end: float, w0: float, w1: float) -> bool:
    """Walls never cross, so one slope settles which of two is the nearer."""
    return bool((w0 - span.w0) + (w1 - span.w1) * 0.5 * (start + end) > 0)


@inlined
def _split(spans: Array, count: int, index: int, slope: float) -> int:
    for later in range(count, index, -1):
        spans[later] = spans[later - 1]
    spans[index].end = spans[index + 1].start = slope
    return count + 1


@compiled
def _cover(spans: Array, count: int, start: float, end: float, w0: float, w1: float, wall: int) -> int:
    """Puts a wall into a list of spans wherever it is the nearer. Returns the new count."""
    index = first_span(spans, count, start)
    while index < count and spans[index].start < end:
        low, high = max(start, spans[index].start), min(end, spans[index].end)
        if is_before(spans[index], low, high, w0, w1):
            if high < spans[index].end:
                count = _split(spans, count, index, high)
            if low > spans[index].start:
                count = _split(spans, count, index, low)
                index += 1
            if index > 0 and spans[index - 1].wall == wall:
                spans[index - 1].end = high
                count -= 1
                for later in range(index, count):
                    spans[later] = spans[later + 1]
                continue
            span = spans[index]
            span.w0, span.w1, span.wall = w0, w1, wall
        index += 1
    return count


@inlined
def _lowest_floor(view: View, start: float, end: float) -> float:
    count = view.counts[0].horizon
    index = first_span(view.horizon, count, start)
    key = view.horizon[index].w0
    while index + 1 < count and view.horizon[index + 1].start < end:
        index += 1
        key = min(key, view.horizon[index].w0)
    return float(key)


@inlined
def _sight_corner(view: View, beam: Record, corner: int, depth: float, side: float) -> None:
    counts = view.counts[0]
    if corner >= 0 and view.corner_stamps[corner] != counts.stamp and depth > 0:
        slope = side / depth
        if beam.start <= slope < beam.end:
            view.corner_stamps[corner] = counts.stamp
            sighting = view.corners[counts.corners]
            sighting.slope, sighting.w, sighting.corner = slope, 1 / depth, corner
            sighting.floor = _lowest_floor(view, slope - 1e-12, slope + 1e-12)
            counts.corners += 1


@inlined
def _consider(view: View, walls: Array, entry: Record, node: Record, beam: Record, sight: int) -> None:
    """Enters one wall into the view."""
    ax, ay, bx, by = entry.ax - node.x, entry.ay - node.y, entry.bx - node.x, entry.by - node.y
    a_depth, a_side = to_frame(beam.quadrant, ax, ay)
    b_depth, b_side = to_frame(beam.quadrant, bx, by)
    if max(a_side - beam.start * a_depth, b_side - beam.start * b_depth) < -NEAR:
        return
    if min(a_side - beam.end * a_depth, b_side - beam.end * b_depth) > NEAR:
        return
    a_beyond, b_beyond = node.nx * ax + node.ny * ay - node.reach, node.nx * bx + node.ny * by - node.reach
    turn = ax * by - ay * bx
    if max(a_beyond, b_beyond) <= NEAR:
        return
    wall, from_outside = walls[entry.wall], turn < 0
    if not (from_outside or wall.free or (sight != Sight.OVER_ROOFS and (node.indoors or node.aloft))):
        return  # the back of a building whose front has stopped the beam
    if view.counts[0].sights_corners and a_beyond > NEAR:
        _sight_corner(view, beam, wall.a_corner, a_depth, a_side)
    if view.counts[0].sights_corners and b_beyond > NEAR:
        _sight_corner(view, beam, wall.b_corner, b_depth, b_side)
    if abs(turn) <= NEAR * (abs(bx - ax) + abs(by - ay)):
        return

    w0, w1 = (b_side - a_side) / turn, (a_depth - b_depth) / turn
    if min(a_beyond, b_beyond) < -NEAR:
        share = a_beyond / (a_beyond - b_beyond)
        cut = a_depth + share * (b_depth - a_depth), a_side + share * (b_side - a_side)
        if a_beyond < 0:
            a_depth, a_side = cut
        else:
            b_depth, b_side = cut
    if from_outside:
        a_depth, a_side, b_depth, b_side = b_depth, b_side, a_depth, a_side
    start = max(beam.start, a_side / a_depth) if a_depth > 0 else beam.start
    end = min(beam.end, b_side / b_depth) if b_depth > 0 else beam.end
    if start >= end or max(a_depth, b_depth) <= 0:
        return

    counts, note = view.counts[0], view.notes[entry.wall]
    note.from_outside, note.floor = from_outside, _lowest_floor(view, start, end)
    band = passing_band(wall, from_outside, node.indoors)
    if band.low < min(band.high, beam.cap) and sight != Sight.WALLED_IN:
        nearest, farthest = distances(start, end, w0, w1)
        lower, fall = floor_line(beam, note.floor)
        if note.floor > -HUGE and max(wall.top, wall.base) < lower + min(fall * nearest, fall * farthest):
            return  # wholly hidden by those before it
        if band.low < ceiling(beam, nearest, farthest):
            seen = view.low[counts.low]
            seen.start, seen.end, seen.w0, seen.w1, seen.wall = start, end, w0, w1, entry.wall
            seen.deepest = 1 / min(w0 + w1 * start, w0 + w1 * end)
            seen.key = seen.far_key = floor_key(beam, band.low, nearest, farthest)
            if seen.key == -HUGE and beam.pivot and band.low > 0:
                # A ray that clears it on the way up from the ground soon passes above every receiver.
                seen.deepest *= 1.001 * (beam.lower + beam.landing) / (beam.lower + band.low)
                seen.far_key = _key_above(beam, band.low, nearest, farthest)
            view.pending[counts.pending] = counts.low
            counts.low += 1
            counts.pending += sight == Sight.OPEN
            node.aloft |= sight == Sight.OPEN
            return
    counts.spans = _cover(view.spans, counts.spans, start, end, w0, w1, entry.wall)


@inlined
def _raise_horizon(view: View, depth: float) -> None:
    """Moves the low walls that the sweep has left behind into the horizon."""
    counts, kept = view.counts[0], 0
    for index in range(counts.pending):
        seen = view.low[view.pending[index]]
        if seen.deepest > depth:
            view.pending[kept] = view.pending[index]
            kept += 1
        else:
            counts.horizon = _cover(
                view.horizon, counts.horizon, seen.start, seen.end, seen.far_key, 0.0, seen.wall
            )
    counts.pending = kept


@inlined
def _add_run(view: View, runs: int, start: float, end: float, row: Row, shelter: float) -> int:
    right = row.at + row.sign * min(start * row.near, start * row.far)
    left = row.at + row.sign * max(end * row.near, end * row.far)
    first = max(cell_of(min(right, left), 0.0, row.size, row.cells), 0)
    last = min(cell_of(max(right, left), 0.0, row.size, row.cells), row.cells - 1)
    for column in range(first, last + 1):
        view.shelter[column] = min(view.shelter[column], shelter)
    if runs and first <= view.columns[runs - 1, 1] + 1 and last >= view.columns[runs - 1, 0] - 1:
        runs -= 1
        first, last = min(first, view.columns[runs, 0]), max(last, view.columns[runs, 1])
    view.columns[runs, 0], view.columns[runs, 1] = first, last
    return runs + 1


@inlined
def _open_columns(view: View, beam: Record, row: Row) -> int:
    """Lists the runs of a row's cells that open spans cross, but for rays that have climbed past the cap."""
    counts, runs, at = view.counts[0], 0, 0
    for index in range(counts.spans):
        span = view.spans[index]
        if min(span.w0 + span.w1 * span.start, span.w0 + span.w1 * span.end) * row.near >= 1:
            continue
        if not (beam.pivot and beam.rise > 0):
            runs = _add_run(view, runs, span.start, span.end, row, 0.0)
            continue
        end = span.start
        while end < span.end:
            while view.horizon[at].end <= end:
                at += 1
            start, end = end, min(span.end, view.horizon[at].end)
            fall = max(view.horizon[at].w0, beam.fall)
            shelter = beam.lower + fall * row.near if fall > 0 else 0.0
            if shelter <= beam.cap:
                runs = _add_run(view, runs, start, end, row, shelter)
    return runs


@inlined
def window_depths(line: Record, quadrant: int, start: float, end: float) -> tuple[float, float]:
    """The depths at which two slopes pass the near line of a node or a patch."""
    if line.reach < 0:
        return 0.0, 0.0
    along, across = to_frame(quadrant, line.nx, line.ny)
    return line.reach / max(along + across * start, 1e-18), line.reach / max(along + across * end, 1e-18)


@inlined
def _reset(spans: Array, beam: Record, w0: float) -> None:
    span = spans[0]
    span.start, span.end, span.w0, span.w1, span.wall = beam.start, beam.end, w0, 0.0, -1


@inlined
def look(view: View, grid: Grid, walls: Array, node: Record, beam: Record, sight: int) -> None:
    """Sweeps the grid outward until opaque walls close the beam."""
    counts = view.counts[0]
    counts.stamp += 1
    counts.spans = counts.horizon = 1
    counts.low = counts.pending = counts.corners = 0
    # Beyond this depth every ray has bounced and climbed above the highest receiver.
    spent = beam.rise < 0 and beam.upper + beam.landing > 0
    _reset(view.spans, beam, -beam.rise / (beam.upper + beam.landing) * 0.999 if spent else 0.0)
    _reset(view.horizon, beam, -HUGE)

    along_x = beam.quadrant % 2 == 0
    step = 1 if beam.quadrant < 2 else -1
    sign = float(step if along_x else -step)
    x, y = node.x - grid.x, node.y - grid.y
    source, aside = (x, y) if along_x else (y, x)
    rows, columns = (grid.columns, grid.rows) if along_x else (grid.rows, grid.columns)
    row_stride, column_stride = (1, grid.columns) if along_x else (grid.columns, 1)
    begins = min(window_depths(node, beam.quadrant, beam.start, beam.end))
    row = cell_of(source + step * begins, 0.0, grid.size, rows)
    row = max(row, 0) if step > 0 else min(row, rows - 1)
    while 0 <= row < rows:
        far = step * ((row + max(step, 0)) * grid.size - source)
        near = max(begins, far - grid.size)
        _raise_horizon(view, near)
        runs = _open_columns(view, beam, Row(near, far, aside, sign, grid.size, columns))
        if not runs:
            break
        for run in range(runs):
            for column in range(view.columns[run, 0], view.columns[run, 1] + 1):
                cell, shelter = row * row_stride + column * column_stride, view.shelter[column]
                view.shelter[column] = HUGE
                for index in range(grid.first[cell], grid.first[cell + 1]):
                    entry = grid.items[index]
                    if entry.top >= 0.999 * shelter and view.notes[entry.wall].stamp != counts.stamp:
                        view.notes[entry.wall].stamp = counts.stamp
                        _consider(view, walls, entry, node, beam, sight)
        row += step
    counts.front = counts.spans
    for index in range(counts.spans):
        view.front[index] = view.spans[index]
    for index in range(counts.low if sight == Sight.OPEN else 0):
        seen = view.low[index]
        counts.front = _cover(view.front, counts.front, seen.start, seen.end, seen.w0, seen.w1, -2 - index)
