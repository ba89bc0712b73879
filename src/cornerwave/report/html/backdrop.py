"""What the layers lie on: buildings, walls, the terrain's contours, and the frame around it all."""

from collections.abc import Sequence
from itertools import compress

import numpy as np
import shapely
from numpy.typing import NDArray

from cornerwave.report.html.arrays import Json, frame_of, packed_floats, packed_lines
from cornerwave.results.links import grid_bounds
from cornerwave.scene import Scene, Terrain
from cornerwave.scene.placement import Shapes

MOST_VERTICES = 30_000
_CONTOUR_CELLS = 100  # along a side


def backdrop_of(scene: Scene) -> tuple[Json, list[str]]:
    """The page's data, and a note of whatever was left out."""
    frame = _frame(scene)
    walls = np.array([shapely.LineString(wall.line) for wall in scene.walls], object)
    content: Json = {"frame": frame, "terrain": _heights(scene.terrain) if scene.terrain else None}
    notes = []
    for kind, shapes in (("buildings", scene.footprints), ("walls", walls)):
        kept = _nearest(shapes, frame)
        content[kind] = packed_lines(map(shapely.get_coordinates, _outlines(shapes[kept])))
        if not kept.all():
            notes.append(f"Only the {kind} nearest the middle are drawn: {kept.sum():,} of {len(kept):,}.")
    return content, notes


def _frame(scene: Scene) -> list[float]:
    corners = [np.array([site.position[:2] for site in scene.transmitters])]
    for receivers in scene.receivers:
        bounds = grid_bounds(receivers) if receivers.grid else None
        corners.append(receivers.positions[:, :2] if bounds is None else np.reshape(bounds, (2, 2)))
    has_grid = any(receivers.grid for receivers in scene.receivers)
    return frame_of(np.concatenate(corners), 0.02 if has_grid else 0.12)


def _nearest(shapes: Shapes, frame: Sequence[float]) -> NDArray[np.bool_]:
    """Which of them fit within the limit."""
    middle = shapely.box(*frame).centroid
    order = np.argsort(shapely.distance(shapes, middle), kind="stable")
    kept = np.zeros(len(shapes), bool)
    kept[order] = np.cumsum(shapely.get_num_coordinates(shapes)[order]) <= MOST_VERTICES
    return kept


def _outlines(shapes: Shapes) -> list[shapely.Geometry]:
    # SVG leaves a courtyard open only if it winds against the ring around it.
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(shapes)))
    return [*rings, *compress(shapes, shapely.get_dimensions(shapes) == 1)]


def _heights(terrain: Terrain) -> Json | None:
    west, south, east, north = terrain.bounds
    rows, columns = (min(size, _CONTOUR_CELLS) for size in terrain.heights.shape)
    dx, dy = (east - west) / columns, (north - south) / rows
    x, y = west + dx * (np.arange(columns) + 0.5), south + dy * (np.arange(rows) + 0.5)
    heights = terrain.elevation(*np.meshgrid(x, y))
    if np.ptp(heights) < 0.1:
        return None
    return {
        "x0": x[0],
        "y0": y[0],
        "dx": dx,
        "dy": dy,
        "columns": columns,
        "heights": packed_floats(heights, 1),
    }
