"""Building parts and raised structures, as prisms that stand on the ground."""

from collections import defaultdict

import numpy as np
import shapely
from numpy.typing import NDArray

from cornerwave.formats.buildings.repair import Indices, polygons_of
from cornerwave.scene.placement import Shapes

_LEFTOVER = 1.0  # metres; a narrower strip of an outline beside its parts is careless drawing


def mostly_within(
    polygons: Shapes, inner: NDArray[np.bool_], outer: NDArray[np.bool_]
) -> tuple[Indices, Indices]:
    """Pairs of an inner polygon and an outer one that holds at least half of it."""
    if not inner.any():
        return np.empty(0, np.intp), np.empty(0, np.intp)
    first, second = shapely.STRtree(polygons[outer]).query(polygons[inner], "intersects")
    first, second = np.flatnonzero(inner)[first], np.flatnonzero(outer)[second]
    shared = shapely.area(shapely.intersection(polygons[first], polygons[second]))
    held = shared >= shapely.area(polygons[first]) / 2
    return first[held], second[held]


def cut_out(
    polygons: Shapes, parts: Indices, wholes: Indices, heights: np.ndarray
) -> tuple[Shapes, Indices, np.ndarray]:
    """Each outline less its parts: the polygons, their sources, and their heights."""
    parts_of = defaultdict(list)
    for part, whole in zip(parts.tolist(), wholes.tolist(), strict=True):
        parts_of[whole].append(part)
    shapes = polygons.copy()
    for whole, own in parts_of.items():
        shapes[whole] = shapely.difference(polygons[whole], shapely.union_all(polygons[own]))
    pieces, source = polygons_of(shapes)
    # An outline is tagged with the height of its tallest part, which would make a screen of a strip.
    lowest = heights.copy()
    np.minimum.at(lowest, wholes, heights[parts])
    strips = np.isin(source, wholes)
    strips[strips] = shapely.is_empty(shapely.buffer(pieces[strips], -_LEFTOVER / 2))
    return pieces, source, np.where(strips, lowest[source], heights[source])
