"""Footprints and lines become the walls that are really exposed, none crossing another.

Every outline is cut where it meets another, and each piece is judged by what stands just to
either side of it. Where buildings overlap, the tallest one decides.
"""

from typing import NamedTuple

import numpy as np
import shapely

from cornerwave.jit import Array, record

WELD = 1e-7  # metres: points nearer than this are one point
PROBE = 2e-6  # metres: how far to each side of a piece its neighbours are looked for

# A building's wall runs from a to b with the building on its left. It is exposed from `base`, the
# roof outside it, to `top`. A free wall has the same on both sides: what `outer` names.
# `absorption` is in nepers per metre of a hollow building's interior.
WALL = record(
    **dict.fromkeys(("ax", "ay", "bx", "by", "top", "base", "absorption", "outer_absorption"), "f8"),
    **dict.fromkeys(("material", "outer_material", "a_corner", "b_corner"), "i4"),
    **dict.fromkeys(("free", "hollow", "outer_hollow"), "?"),
)
STRUCTURE = record(height="f8", absorption="f8", material="i4", hollow="?")
_OPEN_GROUND = np.zeros(1, STRUCTURE)
_ENDS = ("ax", "ay", "bx", "by")


class Pieces(NamedTuple):
    start: Array
    end: Array
    owner: Array


class Outline(NamedTuple):
    """WALLs, and the number of the vertex at each end of each."""

    walls: Array
    vertices: Array


def exposed_walls(footprints: Array, lines: Array, structures: Array) -> Outline:
    """`structures` describes the shapely `footprints`, and then the free-standing `lines`."""
    pieces = _cut(_edges(footprints, lines), len(footprints))
    return _straightened(
        _welded(_classified(pieces, np.concatenate([footprints, lines]), len(footprints), structures))
    )


def _edges(footprints: Array, lines: Array) -> Pieces:
    rings, building = shapely.get_rings(shapely.orient_polygons(footprints), return_index=True)
    points, chain = shapely.get_coordinates(np.concatenate([rings, lines]), return_index=True)
    owner = np.concatenate([building, len(footprints) + np.arange(len(lines))])
    kept = (chain[1:] == chain[:-1]) & (np.hypot(*(points[1:] - points[:-1]).T) > WELD)
    return _pieces(points, kept, owner[chain])


def _pieces(points: Array, kept: Array, owner: Array) -> Pieces:
    """From each kept point to the next. Here as elsewhere, `take` is far quicker than indexing."""
    first = np.flatnonzero(kept)
    return Pieces(points.take(first, axis=0), points.take(first + 1, axis=0), owner[first])


def spread(counts: Array) -> tuple[Array, Array]:
    """Each index repeated by its count, and 0, 1, 2... within each repetition."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - np.repeat(np.cumsum(counts) - counts, counts)


def cross(first: Array, second: Array) -> Array:
    return np.asarray(first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0])


def _cut(edges: Pieces, footprints: int) -> Pieces:
    start, end, owner = edges
    low, high = np.minimum(start, end) - WELD, np.maximum(start, end) + WELD
    boxes = shapely.linestrings(np.stack([low, high], axis=1))
    this, other = shapely.STRtree(boxes).query(boxes)
    # Most pairs are an edge and itself, or the next one round a corner, and those cannot cut it.
    joined = (np.abs(this - other) <= 1) & (owner[this] == owner[other]) & (owner[this] < footprints)
    this, other = this[~joined], other[~joined]
    length = np.hypot(*(end - start).T)
    heading = (end - start) / length[:, None]

    # The other edge's ends, along this edge and to its left.
    offsets = np.stack([start, end]).take(other, axis=1) - start.take(this, axis=0)
    own = heading.take(this, axis=0)
    along, aside = np.einsum("eij,ij->ei", offsets, own), cross(own, offsets)
    touching = np.abs(aside) <= WELD
    crossing = (aside[0] * aside[1] < 0) & ~touching.any(axis=0)
    (first, last), (first_aside, last_aside) = along[:, crossing], aside[:, crossing]
    edge = np.concatenate([this[touching[0]], this[touching[1]], this[crossing]])
    at = np.concatenate([along[touching], first + (last - first) * first_aside / (first_aside - last_aside)])
    within = (at > WELD) & (at < length[edge] - WELD)
    edge, at = edge[within], at[within]

    whole = np.arange(len(start))
    points = np.concatenate([start, start[edge] + at[:, None] * heading[edge], end])
    edge, at = np.concatenate([whole, edge, whole]), np.concatenate([np.zeros(len(whole)), at, length])
    order = np.lexsort((at, edge))
    points, edge, at = points.take(order, axis=0), edge[order], at[order]
    kept = (edge[1:] == edge[:-1]) & (at[1:] - at[:-1] > WELD)
    return _pieces(points, kept, owner[edge])


def _tallest_beside(probes: Array, owner: Array, shapes: Array, rank: Array) -> Array:
    """The highest-ranking footprint over each piece's left and right probe, or -1.

    `shapes` are the footprints, and then the lines. Only the neighbours of a piece's owner can be there.
    """
    footprints, bounds = shapes[: len(rank)], shapely.bounds(shapes) + np.array([-2, -2, 2, 2]) * PROBE
    shape, neighbour = shapely.STRtree(footprints).query(shapely.box(*bounds.T))
    shape, neighbour = shape[shape != neighbour], neighbour[shape != neighbour]
    piece, nth = spread(np.bincount(shape, minlength=len(shapes))[owner])
    other = neighbour[np.searchsorted(shape, owner)[piece] + nth]
    (x, y), (west, south, east, north) = probes[0].take(piece, axis=0).T, bounds.take(other, axis=0).T
    near = (x >= west) & (x <= east) & (y >= south) & (y <= north)
    piece, other = piece[near], other[near]
    shapely.prepare(footprints[np.bincount(other, minlength=len(footprints)) > 0])
    best = np.stack([np.append(rank, -1)[np.minimum(owner, len(rank))], np.full(len(owner), -1)])
    for side in range(2):
        within = shapely.contains_xy(footprints[other], *probes[side, piece].T)
        np.maximum.at(best[side], piece[within], rank[other[within]])
    return np.asarray(np.append(np.argsort(rank), -1)[best])


def _classified(pieces: Pieces, shapes: Array, count: int, structures: Array) -> Array:
    start, end, owner = pieces
    buildings = structures[:count]
    rank = np.empty(count, int)
    rank[np.lexsort((-np.arange(count), ~buildings["hollow"], buildings["height"]))] = np.arange(count)
    leftward = (end - start)[:, ::-1] * (-1, 1) * (PROBE / np.hypot(*(end - start).T))[:, None]
    middle = (start + end) / 2
    left, right = _tallest_beside(np.stack([middle + leftward, middle - leftward]), owner, shapes, rank)
    rank, regions = np.append(rank, -1), np.concatenate([buildings, _OPEN_GROUND])

    free, own = owner >= count, structures.take(owner)
    beside = regions.take(np.where(free & (rank[left] > rank[right]), left, right))
    walls = np.zeros(len(owner), WALL)
    (walls["ax"], walls["ay"]), (walls["bx"], walls["by"]) = start.T, end.T
    walls["top"], walls["base"] = own["height"], beside["height"]
    walls["material"], walls["free"] = own["material"], free
    walls["outer_hollow"] = beside["hollow"] & ~(free & (left != right))
    walls["hollow"] = np.where(free, walls["outer_hollow"], own["hollow"])
    walls["outer_absorption"], walls["outer_material"] = beside["absorption"], beside["material"]
    walls["absorption"] = np.where(free, beside["absorption"], own["absorption"])

    stands_out = walls["top"] > walls["base"]
    divides = (own["material"] != beside["material"]) | (own["absorption"] != beside["absorption"])
    bounds_owner = (left == owner) & (rank[left] > rank[right]) & (stands_out | divides)
    return walls.compress(np.where(free, stands_out | walls["outer_hollow"], bounds_owner))


def _runs(values: Array, within: Array) -> Array:
    """Numbers the groups of values that lie within WELD of each other and share `within`."""
    order = np.lexsort((values, within))
    begins = (np.diff(values[order], prepend=0) > 2 * WELD) | (np.diff(within[order], prepend=-1) != 0)
    group = np.empty(len(values), int)
    group[order] = np.cumsum(begins) - 1
    return group


def _welded(walls: Array) -> Outline:
    """Gives meeting ends the very same coordinates, so that no ray passes between them."""
    x, y = np.concatenate([walls["ax"], walls["bx"]]), np.concatenate([walls["ay"], walls["by"]])
    vertex = _runs(y, _runs(x, np.zeros(len(x), int)))
    chosen = np.unique(vertex, return_index=True)[1][vertex]
    (walls["ax"], walls["bx"]), (walls["ay"], walls["by"]) = (
        x[chosen].reshape(2, -1),
        y[chosen].reshape(2, -1),
    )
    vertices = vertex.reshape(2, -1).T

    # Of walls that coincide, the tallest stays.
    keys = np.sort(vertices, axis=1) @ (2 * len(x), 2) + walls["free"]
    order = np.argsort(-walls["top"], kind="stable")
    kept = np.sort(order[np.unique(keys[order], return_index=True)[1]])
    kept = kept[vertices[kept, 0] != vertices[kept, 1]]
    return Outline(walls.take(kept), vertices.take(kept, axis=0))


def ends(walls: Array) -> tuple[Array, Array]:
    return np.column_stack([walls["ax"], walls["ay"]]), np.column_stack([walls["bx"], walls["by"]])


def _straightened(outline: Outline) -> Outline:
    """Joins like walls that go on in a straight line."""
    walls, vertices = outline
    index = np.arange(len(walls))
    start, end = ends(walls)
    heading = (end - start) / np.hypot(*(end - start).T)[:, None]
    degree = np.bincount(vertices.ravel())
    ending_at = np.full(len(degree), -1)
    ending_at[vertices[:, 1]] = index
    before = ending_at[vertices[:, 0]]
    continues = (before >= 0) & (degree[vertices[:, 0]] == 2)
    continues &= (np.abs(cross(heading[before], heading)) < 1e-9) & ((heading[before] * heading).sum(1) > 0)
    for name in set(WALL.names or ()) - set(_ENDS):
        continues &= walls[name][before] == walls[name]

    first = np.where(continues, before, index)
    while (first != first[first]).any():
        first = first[first]
    last = np.delete(index, before[continues])
    joined = walls.take(last)
    joined["ax"], joined["ay"] = start[first[last]].T
    return Outline(joined, np.column_stack([vertices[first[last], 0], vertices[last, 1]]))
