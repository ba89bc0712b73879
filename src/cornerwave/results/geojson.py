"""A geographic scene and its results as GeoJSON (RFC 7946: WGS 84, longitude first)."""

import json
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from cornerwave.results import csv_cells
from cornerwave.results.links import ReceiverNumbering
from cornerwave.results.result import DEGREE_DECIMALS, Result, column_cells, column_labels, table_chunks
from cornerwave.scene import Grid, Projection, Scene

# Anticlockwise and closed, in steps from the centre.
_CELL_RING = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]) / 2


def results_geojson(result: Result, set_number: int) -> Iterator[bytes]:
    """One receiver set's rows of the table: a square for each grid cell, else a point."""
    scene = result.scene
    chunks = table_chunks(result, csv_cells.ROWS_PER_CHUNK, ReceiverNumbering(scene).span(set_number))
    return rows_geojson(scene, scene.receivers[set_number].grid, chunks, column_labels(scene))


def rows_geojson(
    scene: Scene, grid: Grid | None, chunks: Iterable[dict[str, NDArray[Any]]], labels: dict[str, list[str]]
) -> Iterator[bytes]:
    """Any table that has x, y, latitude and longitude. Its text columns hold indices into `labels`."""
    return _collection(_row_features(scene, grid, chunks, labels))


def scene_geojson(scene: Scene) -> Iterator[bytes]:
    """Buildings as they were traced, free-standing walls, and transmitters."""
    shapes = [
        *shapely.orient_polygons(scene.footprints),
        *(shapely.LineString(wall.line) for wall in scene.walls),
        *(shapely.Point(site.position[:2]) for site in scene.transmitters),
    ]
    placed = shapely.transform(shapes, lambda xy: _degrees(_projection(scene), xy).round(DEGREE_DECIMALS))
    return _collection(
        f',\n{{"type":"Feature","geometry":{geometry},"properties":{json.dumps(properties)}}}'.encode()
        for geometry, properties in zip(shapely.to_geojson(placed), _properties(scene), strict=True)
    )


def _properties(scene: Scene) -> Iterator[dict[str, Any]]:
    for kind, structures in (("building", scene.buildings), ("wall", scene.walls)):
        for structure in structures:
            yield {
                "kind": kind,
                "name": getattr(structure, "name", None),
                "height": structure.height,
                "material": structure.material if isinstance(structure.material, str) else None,
            }
    for site in scene.transmitters:
        yield {
            "kind": "transmitter",
            "name": site.name,
            "height": site.position[2],
            "antenna": site.antenna if isinstance(site.antenna, str) else site.antenna.name,
            **{key: getattr(site, key) for key in ("power_dbm", "azimuth", "downtilt")},
        }


def _collection(pieces: Iterable[bytes]) -> Iterator[bytes]:
    """Every feature comes with a comma before it, which the first must lose."""
    yield b'{"type":"FeatureCollection","features":['
    for number, piece in enumerate(pieces):
        yield piece if number else piece.removeprefix(b",")
    yield b"\n]}\n"


def _row_features(
    scene: Scene, grid: Grid | None, chunks: Iterable[dict[str, NDArray[Any]]], texts: dict[str, list[str]]
) -> Iterator[bytes]:
    labels = {name: csv_cells.verbatim(map(json.dumps, text)) for name, text in texts.items()}
    for chunk in chunks:
        parts: list[csv_cells.Cells | str] = [',\n{"type":"Feature","geometry":']
        if grid is None:
            point = _position(chunk["longitude"], chunk["latitude"])
            parts += ['{"type":"Point","coordinates":', point, "}"]
        else:
            centres = np.column_stack([chunk["x"], chunk["y"]])
            corners = _degrees(_projection(scene), centres[:, None] + grid.step * _CELL_RING)
            ring = csv_cells.lists(_position(*corners.reshape(-1, 2).T), np.full(len(centres), 5), ",")
            parts += ['{"type":"Polygon","coordinates":[[', ring, "]]}"]
        for number, (name, values) in enumerate(chunk.items()):
            cells = csv_cells.replaced(column_cells(name, values, labels), ~np.isfinite(values), "null")
            parts += ["," if number else ',"properties":{', f'"{name}":', cells]
        yield csv_cells.joined(*parts, "}}")


def _position(longitude: NDArray[np.float64], latitude: NDArray[np.float64]) -> csv_cells.Cells:
    east, north = (csv_cells.decimals(degrees, DEGREE_DECIMALS) for degrees in (longitude, latitude))
    return csv_cells.beside("[", east, ",", north, "]")


def _projection(scene: Scene) -> Projection:
    assert scene.projection is not None
    return scene.projection


def _degrees(projection: Projection, xy: NDArray[np.float64]) -> NDArray[np.float64]:
    latitude, longitude = projection.to_geographic(xy[..., 0], xy[..., 1])
    # A shape astride the 180th meridian stays in one piece, rather than circle the earth.
    longitude -= 360 * np.round((longitude - projection.longitude) / 360)
    return np.stack([longitude, latitude], axis=-1)
