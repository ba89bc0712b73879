"""Uniform grids that index walls and points, and the compiled queries on the walls' grid."""

from typing import NamedTuple

import numpy as np

from cornerwave.geometry.walls import ends, spread
from cornerwave.jit import HUGE, Array, Record, compiled, inlined, kernel, record

MARGIN = 1e-5  # metres: a wall is listed in every cell that it comes this near to
ON_WALL = 1e-6  # metres: a point this near to a wall is on it
AT_END = 1e-10  # metres: a crossing this near to a stretch's end is the end's own wall

ENTRY = record(ax="f8", ay="f8", bx="f8", by="f8", top="f4", wall="i4")
CROSSING = record(distance="f8", wall="i4", from_outside="?")
# A place where an antenna stands. `floor` is the roof beneath it, of `material`, or else 0.
# A `buried` one is in solid matter.
SITE = record(
    **dict.fromkeys(("x", "y", "z", "floor", "absorption"), "f8"),
    **dict.fromkeys(("material", "index", "group"), "i4"),
    indoor="?",
    buried="?",
)


class Grid(NamedTuple):
    """Square cells from (x, y), row by row; cell i holds items[first[i]:first[i + 1]]."""

    x: float
    y: float
    size: float
    columns: int
    rows: int
    first: Array
    items: Array


class Stretch(NamedTuple):
    x: float
    y: float
    heading_x: float
    heading_y: float
    length: float


def _frame(points: Array, cells: float) -> tuple[Array, float, Array]:
    """The corner, cell size and (columns, rows) of about that many cells round the points."""
    if not len(points):
        return np.zeros(2), 1.0, np.ones(2, int)
    corner = points.min(axis=0) - 2 * MARGIN
    extent = points.max(axis=0) + 2 * MARGIN - corner
    size = max(float(np.sqrt(extent.prod() / cells)), extent.max() / cells, 1e-3)
    return corner, size, (extent // size).astype(int) + 1


def _filled(corner: Array, size: float, shape: Array, cell: Array, items: Array) -> Grid:
    first = np.zeros(shape.prod() + 1, np.int32)
    np.cumsum(np.bincount(cell, minlength=shape.prod()), out=first[1:])
    ordered = items.take(np.argsort(cell, kind="stable"))
    return Grid(float(corner[0]), float(corner[1]), float(size), int(shape[0]), int(shape[1]), first, ordered)


def site_grid(sites: Array) -> Grid:
    points = np.column_stack([sites["x"], sites["y"]])
    corner, size, shape = _frame(points, max(1, len(sites) / 2))
    column, row = ((points - corner) / size).astype(int).T
    return _filled(corner, size, shape, row * shape[0] + column, sites)


def wall_grid(walls: Array) -> Grid:
    start, end = ends(walls)
    corner, size, shape = _frame(np.concatenate([start, end]), max(1, len(walls)))
    start, end, margin = (start - corner) / size, (end - corner) / size, MARGIN / size

    def cells_between(first: Array, second: Array) -> tuple[Array, Array]:
        low = (np.minimum(first, second) - margin).astype(int)
        owner, nth = spread((np.maximum(first, second) + margin).astype(int) - low + 1)
        return owner, low[owner] + nth

    wall, row = cells_between(start[:, 1], end[:, 1])
    run, rise = (end - start)[wall].T
    with np.errstate(divide="ignore", invalid="ignore"):
        shares = np.clip((row + np.array([[-margin], [1 + margin]]) - start[wall, 1]) / rise, 0, 1)
    shares[:, rise == 0] = [[0], [1]]
    piece, column = cells_between(*(start[wall, 0] + shares * run))
    entries = np.zeros(len(piece), ENTRY)
    entries["wall"], entries["top"] = wall[piece], walls["top"][wall[piece]] * (1 - 1e-6)
    for name in ("ax", "ay", "bx", "by"):
        entries[name] = walls[name][wall[piece]]
    return _filled(corner, size, shape, row[piece] * shape[0] + column, entries)


@inlined
def cell_of(coordinate: float, origin: float, size: float, count: int) -> int:
    """The cell along one axis: -1 before the grid, and `count` beyond it."""
    return int(min(max((coordinate - origin) * (1 / size) + 1, 0.0), count + 1.0)) - 1


@inlined
def _within(start: float, heading: float, low: float, high: float) -> tuple[float, float]:
    """The distances between which a line is between two bounds of one axis."""
    if heading == 0:
        return (-HUGE, HUGE) if low <= start <= high else (HUGE, -HUGE)
    first, second = (low - start) / heading, (high - start) / heading
    return min(first, second), max(first, second)


@inlined
def _axis_walk(
    start: float, heading: float, at: float, origin: float, size: float, count: int
) -> tuple[int, int, float, float]:
    """(cell, step, distance to the next cell, distance across a cell) along one axis."""
    cell = min(max(cell_of(start + at * heading, origin, size, count), 0), count - 1)
    if heading == 0:
        return cell, 0, HUGE, 0.0
    step = 1 if heading > 0 else -1
    return cell, step, (origin + (cell + max(step, 0)) * size - start) / heading, size / abs(heading)


@inlined
def cross_walls(grid: Grid, stretch: Stretch, ceiling: float, climb: float, found: Array) -> int:
    """Lists a stretch's CROSSINGs, cell by cell, in `found`, which must hold every wall.

    Gives up, with -1, at the first wall that is higher than ceiling + climb x distance.
    """
    x, y, ux, uy, length = stretch
    enter_x, leave_x = _within(x, ux, grid.x, grid.x + grid.columns * grid.size)
    enter_y, leave_y = _within(y, uy, grid.y, grid.y + grid.rows * grid.size)
    near, end = max(AT_END, enter_x, enter_y), min(length - AT_END, leave_x, leave_y)
    if near >= end:
        return 0
    column, column_step, next_x, across_x = _axis_walk(x, ux, near, grid.x, grid.size, grid.columns)
    row, row_step, next_y, across_y = _axis_walk(y, uy, near, grid.y, grid.size, grid.rows)
    count = 0
    while near < end and 0 <= column < grid.columns and 0 <= row < grid.rows:
        far = max(near, min(next_x, next_y, end))
        cell = row * grid.columns + column
        for index in range(grid.first[cell], grid.first[cell + 1]):
            entry = grid.items[index]
            ax, ay, bx, by = entry.ax - x, entry.ay - y, entry.bx - x, entry.by - y
            a_left, b_left = ux * ay - uy * ax, ux * by - uy * bx
            if (a_left > 0) != (b_left > 0):
                # Between the wall's own ends, however nearly it is parallel to the stretch.
                a_along, b_along = ux * ax + uy * ay, ux * bx + uy * by
                distance = a_along + (b_along - a_along) * (a_left / (a_left - b_left))
                if near <= distance < far:
                    if entry.top > ceiling + climb * distance:
                        return -1
                    crossing = found[count]
                    crossing.distance, crossing.wall, crossing.from_outside = distance, entry.wall, a_left > 0
                    count += 1
        near = far
        if next_x < next_y:
            column, next_x = column + column_step, next_x + across_x
        else:
            row, next_y = row + row_step, next_y + across_y
    return count


@inlined
def _is_on(entry: Record, x: float, y: float) -> bool:
    run, rise = entry.bx - entry.ax, entry.by - entry.ay
    share = min(max(((x - entry.ax) * run + (y - entry.ay) * rise) / (run * run + rise * rise), 0.0), 1.0)
    return bool((entry.ax + share * run - x) ** 2 + (entry.ay + share * rise - y) ** 2 < ON_WALL**2)


@compiled
def _wall_to_the_east(grid: Grid, walls: Array, site: Record, column: int, row: int) -> int:
    """The first building wall due east of a site, or -1."""
    nearest, best = -1, HUGE
    while column < grid.columns and best > grid.x + column * grid.size - MARGIN:
        cell = row * grid.columns + column
        for index in range(grid.first[cell], grid.first[cell + 1]):
            entry = grid.items[index]
            if (entry.ay > site.y) != (entry.by > site.y) and not walls[entry.wall].free:
                at = entry.ax + (site.y - entry.ay) / (entry.by - entry.ay) * (entry.bx - entry.ax)
                if site.x < at < best:
                    nearest, best = entry.wall, at
        column += 1
    return nearest


@kernel
def locate(grid: Grid, walls: Array, sites: Array) -> None:
    """Works out what each SITE stands in or over."""
    for number in range(len(sites)):
        site = sites[number]
        column = cell_of(site.x, grid.x, grid.size, grid.columns)
        row = cell_of(site.y, grid.y, grid.size, grid.rows)
        if not (0 <= column < grid.columns and 0 <= row < grid.rows):
            continue
        nearest = _wall_to_the_east(grid, walls, site, column, row)
        if nearest >= 0:
            wall = walls[nearest]
            within = wall.by > wall.ay
            roof = wall.top if within else wall.base
            site.indoor = roof > 0 and site.z < roof
            site.buried = site.indoor and not (wall.hollow if within else wall.outer_hollow)
            if site.indoor:
                site.absorption = wall.absorption if within else wall.outer_absorption
            else:
                site.floor, site.material = roof, wall.material if within else wall.outer_material
        cell = row * grid.columns + column
        for index in range(grid.first[cell], grid.first[cell + 1]):
            wall = walls[grid.items[index].wall]
            if wall.base <= site.z < wall.top and _is_on(grid.items[index], site.x, site.y):
                site.indoor = site.buried = True
