"""Makes proper polygons of a map's outlines, and closes the hairline gaps between them."""

from collections import Counter
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from cornerwave.scene.placement import Shapes
from cornerwave.scene.values import FloatArray

Indices = NDArray[np.intp]

SAME_POINT = 1e-3  # metres between consecutive corners
SLIVER = 0.01  # metres: the width of a spike or of a polygon that is only a line
EXACT = 1e-8  # metres; the engine welds points ten times as far apart
_MAX_ROUNDS = 4  # closing one gap can bring a corner within reach of another wall


class Corners(NamedTuple):
    """The corners of many polygons, ring after ring, without closing points."""

    points: FloatArray
    ring: Indices  # of each point
    polygon: Indices  # of each ring

    @classmethod
    def of(cls, polygons: Shapes) -> "Corners":
        rings, polygon = shapely.get_rings(polygons, return_index=True)
        points, ring = shapely.get_coordinates(rings, return_index=True)
        return cls(points, ring, polygon).only(np.diff(ring, append=-1) == 0)

    def only(self, kept: NDArray[np.bool_]) -> "Corners":
        return Corners(self.points[kept], self.ring[kept], self.polygon)

    @property
    def owner(self) -> Indices:
        return self.polygon[self.ring]

    def following(self) -> Indices:
        following = np.arange(1, len(self.ring) + 1)
        following[np.diff(self.ring, append=-1) != 0] = np.flatnonzero(np.diff(self.ring, prepend=-1))
        return following

    def rebuilt(self, polygons: Shapes, changed: Indices) -> Shapes:
        """`polygons` with the `changed` ones made anew from these corners; None for any that collapsed."""
        whole = np.bincount(self.ring, minlength=len(self.polygon)) >= 3
        wanted = np.zeros(len(polygons), bool)
        wanted[changed] = True
        polygons = np.where(wanted, np.array(None), polygons)
        wanted[self.polygon[~whole & (np.diff(self.polygon, prepend=-1) != 0)]] = False
        kept = self.only((whole & wanted[self.polygon])[self.ring])
        if len(kept.ring):
            used, ring = np.unique(kept.ring, return_inverse=True)
            shapely.polygons(
                shapely.linearrings(kept.points, indices=ring), indices=self.polygon[used], out=polygons
            )
        return polygons


def polygons_of(shapes: Shapes) -> tuple[Shapes, Indices]:
    """The separate polygons in any geometries, and the geometry that each came from."""
    source = np.flatnonzero(~shapely.is_missing(shapes))
    shapes = shapes[source]
    while (shapely.get_type_id(shapes) > shapely.GeometryType.POLYGON).any():
        shapes, index = shapely.get_parts(shapes, return_index=True)
        source = source[index]
    kept = (shapely.get_type_id(shapes) == shapely.GeometryType.POLYGON) & ~shapely.is_empty(shapes)
    return shapes[kept], source[kept]


def valid(shapes: Shapes) -> tuple[Shapes, Indices, int]:
    """Valid polygons with an area, their sources, and how many shapes needed mending."""
    faulty = ~shapely.is_valid(shapes) & ~shapely.is_missing(shapes)
    shapes = shapes.copy()
    shapes[faulty] = shapely.make_valid(shapes[faulty], method="structure", keep_collapsed=False)
    polygons, source = polygons_of(shapes)
    kept = 2 * shapely.area(polygons) > SLIVER * shapely.length(polygons)
    return polygons[kept], source[kept], int(faulty.sum())


def cleaned(shapes: Shapes, repaired: Counter[str]) -> tuple[Shapes, Indices]:
    """Valid polygons without repeated points or spikes, and the shape that each came from."""
    polygons, source = polygons_of(shapes)
    corners = Corners.of(polygons)
    changed: dict[str, list[int]] = {"repeated points": [], "spikes": []}
    for _ in range(_MAX_ROUNDS):
        count = len(corners.ring)
        for fault, find in (("repeated points", _repeats), ("spikes", _spikes)):
            found = find(corners)
            changed[fault] += corners.owner[found].tolist()
            corners = corners.only(~found)
        if len(corners.ring) == count:
            break
    for fault, owners in changed.items():
        repaired[f"outlines with {fault}"] += len(set(owners))
    touched = np.array([owner for owners in changed.values() for owner in owners], np.intp)
    polygons, index, mended = valid(corners.rebuilt(polygons, touched))
    repaired["outlines that crossed or touched themselves"] += mended
    return polygons, source[index]


def _repeats(corners: Corners) -> NDArray[np.bool_]:
    return np.asarray(np.hypot(*(corners.points[corners.following()] - corners.points).T) < SAME_POINT)


def _spikes(corners: Corners) -> NDArray[np.bool_]:
    """Corners where the outline doubles back along itself."""
    following = corners.following()
    out = corners.points[following] - corners.points
    back = np.empty_like(out)
    back[following] = -out
    cross, dot = np.abs(out[:, 0] * back[:, 1] - out[:, 1] * back[:, 0]), (out * back).sum(axis=1)
    longer = np.maximum(np.hypot(*out.T), np.hypot(*back.T))
    return np.asarray((cross < 0.02 * dot) & (cross < SLIVER * longer))


def without_gaps(polygons: Shapes, gap: float, repaired: Counter[str]) -> tuple[Shapes, Indices]:
    """Polygons that share their corners exactly wherever they came within `gap`, and their sources."""
    source = np.arange(len(polygons))
    moved: set[int] = set()
    active = source
    for _ in range(_MAX_ROUNDS if gap else 0):
        corners, changed = _snapped(Corners.of(polygons[active]), gap)
        if not len(changed):
            break
        polygons = polygons.copy()
        polygons[active] = corners.rebuilt(polygons[active], changed)
        recent = np.isin(np.arange(len(polygons)), active[changed])
        moved.update(source[recent].tolist())
        polygons, index, _ = valid(polygons)
        source, active = source[index], _around(polygons, np.flatnonzero(recent[index]), gap)
    repaired["outlines moved to close hairline gaps and overlaps"] += len(moved)
    return polygons, source


def _around(polygons: Shapes, chosen: Indices, gap: float) -> Indices:
    """The chosen polygons, their neighbours, and those that share corners with the neighbours."""
    tree = shapely.STRtree(polygons)
    for _ in range(2):
        bounds = shapely.bounds(polygons[chosen]) + np.array([-gap, -gap, gap, gap])
        chosen = np.unique(tree.query(shapely.box(*bounds.T))[1])
    return chosen


def _snapped(corners: Corners, gap: float) -> tuple[Corners, Indices]:
    """Near corners made one, then corners near a wall moved onto it and made corners of it too."""
    following, owner = corners.following(), corners.owner
    corner, wall = _candidates(corners.points, corners.points[following], 3 * gap)
    apart = owner[corner] != owner[wall]
    corner, wall = corner[apart], wall[apart]
    leader = _leaders(corners.points, corner, wall, gap)
    points = corners.points[leader]

    start, span = points[wall], points[following[wall]] - points[wall]
    along = ((points[corner] - start) * span).sum(axis=1) / np.maximum((span * span).sum(axis=1), 1e-300)
    feet = start + along[:, None] * span
    distance = np.hypot(*(points[corner] - feet).T)
    # A corner that a ring already has is not added to a second wall of it.
    rings = len(corners.polygon)
    key = leader[corner] * rings + corners.ring[wall]
    near = np.flatnonzero((distance <= gap) & (along > 0) & (along < 1))
    near = near[~np.isin(key[near], leader * rings + corners.ring)]
    near = near[np.argsort(distance[near], kind="stable")]
    near = near[np.sort(np.unique(key[near], return_index=True)[1])]
    nearest = near[np.unique(leader[corner[near]], return_index=True)[1]]
    nearest = nearest[distance[nearest] > EXACT]
    points[leader[corner[nearest]]] = feet[nearest]
    points = points[leader]

    shifted = np.hypot(*(points - corners.points).T) > EXACT
    changed = np.union1d(owner[shifted], owner[wall[near[distance[near] > EXACT]]])
    walls = np.concatenate([np.arange(len(points)), wall[near]])
    order = np.lexsort((np.concatenate([np.zeros(len(points)), along[near]]), walls))
    points = np.concatenate([points, points[corner[near]]])[order]
    snapped = Corners(points, corners.ring[walls[order]], corners.polygon)
    return snapped.only((points != points[snapped.following()]).any(axis=1)), changed


def _candidates(starts: FloatArray, ends: FloatArray, reach: float) -> tuple[Indices, Indices]:
    """Pairs of a corner and a wall whose box it is within reach of. Wall i starts at corner i."""
    diagonals = np.stack([np.minimum(starts, ends) - reach, np.maximum(starts, ends) + reach], axis=1)
    corner, wall = shapely.STRtree(shapely.linestrings(diagonals)).query(shapely.points(starts))
    return corner, wall


def _leaders(points: FloatArray, first: Indices, second: Indices, gap: float) -> Indices:
    """For each corner, the earliest of those that it merges with."""
    close = np.hypot(*(points[first] - points[second]).T) <= gap
    first, second = first[close], second[close]
    leader = np.arange(len(points))
    for _ in range(_MAX_ROUNDS):
        # The bound keeps a finely drawn curve from collapsing link by link.
        within = np.hypot(*(points[first] - points[leader[second]]).T) <= 2 * gap
        np.minimum.at(leader, first[within], leader[second[within]])
    return np.where(leader[leader] == leader, leader, np.arange(len(points)))
