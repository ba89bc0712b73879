"""Places for lamp-post sites: along the fronts of the blocks, with the longest views first."""

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.spatial import KDTree

from cornerwave.scene import Scene, SceneError
from cornerwave.scene.planning import MAX_CANDIDATES
from cornerwave.scene.values import FloatArray

SETBACK = 2.0  # metres from the walls; a gap narrower than twice this is no street

_MOST_PLACES = 50_000
_STEP = 5.0  # metres between the places that are considered, unless that makes too many
_BEARINGS = np.arange(0, 360, 15)
_VIEW = 200.0  # metres; a longer view counts for no more
_RASTER = 1000  # cells along a side of the map on which views are measured


def along_streets(
    scene: Scene, area: FloatArray, count: int | None, spacing: float | None
) -> tuple[FloatArray, FloatArray]:
    """Points among those of `area`, a number of them or at a spacing, and the bearing of each one's view."""
    low, high = area[:, :2].min(axis=0), area[:, :2].max(axis=0)
    low, high = np.minimum(low, high - _STEP) - _STEP / 2, np.maximum(high, low + _STEP) + _STEP / 2
    blocks = _blocks(scene, low, high)
    places = _fronts(blocks, low, high)
    if not len(places):
        places = _lattice(blocks, low, high)
    if scene.terrain:
        places = places[scene.terrain.contains(*places.T)]
    if len(places) < (count or 1):
        cause = f"the streets among the receivers have room for {len(places):,} candidates. Ask for fewer."
        raise SceneError(cause, ("plan", "generate" if count else "spacing"))
    views = _views(blocks, places, low, high)
    order = np.argsort(-views.sum(axis=1), kind="stable")
    tree = KDTree(places[order])
    chosen = order[_spaced(tree, spacing) if spacing else _spread(tree, count or 1)]
    if len(chosen) > MAX_CANDIDATES:
        cause = (
            f"this gives {len(chosen):,} candidates, and the limit is {MAX_CANDIDATES:,}. Space them wider."
        )
        raise SceneError(cause, ("plan", "spacing"))
    chosen = chosen[np.lexsort(places[chosen].T)]
    # A sector lights its neighbouring bearings too.
    lit = sum(np.roll(views[chosen], shift, axis=1) * (3 - abs(shift)) for shift in range(-2, 3))
    return places[chosen], _BEARINGS[np.argmax(lit, axis=1)].astype(float)


def _blocks(scene: Scene, low: FloatArray, high: FloatArray) -> shapely.Geometry:
    """Buildings and walls, widened so that neighbours join, and with their courtyards filled."""
    shapes = np.array([*scene.footprints, *(shapely.LineString(wall.line) for wall in scene.walls)], object)
    near = shapes[shapely.intersects(shapes, shapely.box(*low - _VIEW, *high + _VIEW))]
    joined = shapely.union_all(shapely.buffer(near, SETBACK, join_style="mitre", cap_style="square"))
    blocks = shapely.union_all(shapely.polygons(shapely.get_exterior_ring(shapely.get_parts(joined))))
    if blocks.contains(shapely.box(*low, *high)):  # the area is itself a courtyard
        blocks = joined
    shapely.prepare(blocks)
    return blocks


def _fronts(blocks: shapely.Geometry, low: FloatArray, high: FloatArray) -> FloatArray:
    if blocks.is_empty:
        return np.empty((0, 2))
    lines = shapely.intersection(blocks.boundary, shapely.box(*low, *high))
    step = max(_STEP, lines.length / _MOST_PLACES)
    return np.unique(shapely.get_coordinates(shapely.segmentize(lines, step)).round(2), axis=0)


def _lattice(blocks: shapely.Geometry, low: FloatArray, high: FloatArray) -> FloatArray:
    """For open country."""
    x, y = np.meshgrid(*np.linspace(low, high, 203)[1:-1].T)
    places = np.unique(np.column_stack([x.ravel(), y.ravel()]).round(2), axis=0)
    return np.asarray(places[~shapely.contains_xy(blocks, *places.T)])


def _views(blocks: shapely.Geometry, places: FloatArray, low: FloatArray, high: FloatArray) -> FloatArray:
    """Metres from each place, along each bearing, to the first block or the edge of the area."""
    cell = max(SETBACK, float((high - low).max()) / _RASTER)
    x, y = np.meshgrid(
        *(np.arange(a, b, cell) + cell / 2 for a, b in zip(low, high, strict=True)), indexing="ij"
    )
    solid = shapely.buffer(blocks, -SETBACK)
    shapely.prepare(solid)
    is_open = np.pad(~shapely.contains_xy(solid, x, y), 1)
    headings = np.column_stack([np.sin(np.radians(_BEARINGS)), np.cos(np.radians(_BEARINGS))])
    views = np.zeros((len(places), len(_BEARINGS)))
    place, bearing = np.indices(views.shape).reshape(2, -1)
    for distance in np.arange(cell, _VIEW + cell, cell):
        ahead = (places[place] + distance * headings[bearing] - low) // cell + 1
        column, row = np.clip(ahead, 0, np.array(is_open.shape) - 1).astype(int).T
        place, bearing = place[is_open[column, row]], bearing[is_open[column, row]]
        views[place, bearing] = distance
    return views


def _spaced(tree: KDTree, spacing: float) -> NDArray[np.intp]:
    """Each point in turn, unless an earlier one that was taken is within the spacing."""
    free, taken = np.ones(tree.n, bool), []
    while free[first := free.argmax()]:
        taken.append(first)
        free[tree.query_ball_point(tree.data[first], spacing)] = False
    return np.array(taken)


def _spread(tree: KDTree, count: int) -> NDArray[np.intp]:
    """That many points, at about the widest spacing that leaves room for them."""
    narrow, wide = 0.0, float(np.linalg.norm(tree.maxes - tree.mins))
    taken = np.arange(tree.n)
    for _ in range(14):
        trial = _spaced(tree, middle := (narrow + wide) / 2)
        narrow, wide, taken = (middle, wide, trial) if len(trial) >= count else (narrow, middle, taken)
    return taken[:count]
