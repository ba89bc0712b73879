"""Latitudes and longitudes in a scene file, turned into the scene's metres."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cornerwave.scene import Origin, SceneError, values
from cornerwave.scene.errors import Place, shown, suggestion
from cornerwave.scene.placement import TOO_FAR
from cornerwave.scene.values import FloatArray

EARTH_RADIUS = 6_371_000.0
REACH = 300_000.0  # metres from the origin, where the projection's scale is out by 0.1%

Table = dict[str, Any]

_KEYS = ("latitude", "longitude", "height")


def separation(latitude: ArrayLike, longitude: ArrayLike, to_latitude: float, to_longitude: float) -> Any:
    """Metres along a great circle, by the haversine formula. For messages and sanity checks."""
    first, second = np.radians(latitude), np.radians(to_latitude)
    across = np.radians(np.subtract(longitude, to_longitude))
    haversine = np.sin((first - second) / 2) ** 2 + np.cos(first) * np.cos(second) * np.sin(across / 2) ** 2
    return 2 * EARTH_RADIUS * np.arcsin(np.sqrt(np.clip(haversine, 0, 1)))


def look_swapped(latitude: float, longitude: float, near: Origin) -> bool:
    as_given = separation(latitude, longitude, near.latitude, near.longitude)
    swapped = separation(longitude, latitude, near.latitude, near.longitude)
    return bool(as_given > TOO_FAR and swapped < min(as_given / 5, REACH))


def project(degrees: FloatArray, origin: Origin | None) -> FloatArray:
    """Rows of latitude, longitude[, z] as rows of x, y[, z]. An error's place is its row."""
    if origin is None:
        raise SceneError(
            "latitude and longitude need to know where (0, 0) is. Add "
            "origin = { latitude = ..., longitude = ... } above the first [table].",
            (0,),
        )
    latitude, longitude = degrees[:, 0], degrees[:, 1]
    distance = separation(latitude, longitude, origin.latitude, origin.longitude)
    swapped = separation(longitude, latitude, origin.latitude, origin.longitude)
    impossible = (np.abs(latitude) > 90) | (np.abs(longitude) > 360)
    suspect = impossible | (distance > REACH) | ((distance > TOO_FAR) & (swapped < distance / 5))
    if suspect.any():
        row = int(suspect.argmax())
        given = f"latitude {latitude[row]:.10g}, longitude {longitude[row]:.10g}"
        scene = f"the scene at latitude {origin.latitude:g}, longitude {origin.longitude:g}"
        if look_swapped(latitude[row], longitude[row], origin):
            cause = (
                f"latitude and longitude look swapped: {given} is far from {scene}. "
                "Exchange them here or, if these are right, in the origin or the map."
            )
        elif impossible[row]:
            cause = (
                f"{given} is no place on earth. Give decimal degrees, and check that they are not swapped."
            )
        else:
            cause = (
                f"{given} is far from all buildings and antennas: {distance[row] / 1000:,.0f} km from "
                f"{scene}. Check the digits and signs; south and west are negative."
            )
        raise SceneError(cause, (row,))
    return np.column_stack([*origin.projection.to_local(latitude, longitude), degrees[:, 2:]])


def is_geographic(table: Any) -> bool:
    return isinstance(table, dict) and ("latitude" in table or "longitude" in table)


def _numbers(table: Table, keys: tuple[str, ...]) -> list[float]:
    numbers = []
    for key in keys:
        try:
            if key not in table:
                raise SceneError(f"this key is required. Give {', '.join(keys)} together.")
            numbers.append(values.number(table[key]))
        except SceneError as error:
            raise SceneError(error.cause, (key,)) from None
    return numbers


def origin_at(transmitter: Table) -> Origin:
    latitude, longitude = _numbers(transmitter, _KEYS[:2])
    return Origin(latitude=latitude, longitude=longitude)


def _project_at(rows: ArrayLike, origin: Origin | None, place: Place) -> FloatArray:
    try:
        return project(np.array(rows), origin)
    except SceneError as error:
        raise SceneError(error.cause, place) from None


def place_transmitter(table: Table, origin: Origin | None) -> None:
    if not is_geographic(table):
        return
    if "position" in table:
        raise SceneError("give position, or latitude, longitude and height, but not both.", ("position",))
    table["position"] = _project_at([_numbers(table, _KEYS)], origin, ("latitude",))[0]
    for key in _KEYS:
        del table[key]


def place_receivers(table: Table, origin: Origin | None) -> None:
    for kind, keys in (("route", _KEYS[:2]), ("points", _KEYS)):
        points = table.get(kind)
        if isinstance(points, list) and any(isinstance(point, dict) for point in points):
            try:
                table[kind] = project(_rows(points, keys, table.get("height", 1.5)), origin)
            except SceneError as error:
                raise SceneError(error.cause, (kind, *error.place)) from None
    if is_geographic(table.get("grid")):
        table["grid"] = _grid(table["grid"], origin)


def _rows(points: list[Any], keys: tuple[str, ...], height: Any) -> FloatArray:
    def read(point: Any) -> list[float]:
        if not isinstance(point, dict):
            raise SceneError("write every point as { latitude = ..., longitude = ... }, or none.")
        for key in point.keys() - set(keys):
            raise SceneError(f"unknown key {shown(key)}. {suggestion(key, keys)}", (key,))
        return _numbers({"height": height, **point}, keys)

    return np.array(values.each(points, "a list of points", read))


def _grid(grid: Table, origin: Origin | None) -> Table:
    """The smallest grid along x and y that covers a box of latitude and longitude."""
    if "x" in grid or "y" in grid or not {"latitude", "longitude"} <= grid.keys():
        raise SceneError("give a grid x and y, or latitude and longitude.", ("grid",))
    try:
        latitudes, longitudes = (
            values.coordinates(grid[k], (2,), "[from, to] in degrees") for k in _KEYS[:2]
        )
    except SceneError as error:
        raise SceneError(error.cause, ("grid",)) from None
    corners = _project_at([(a, b) for a in latitudes for b in longitudes], origin, ("grid",))
    x, y = np.transpose([np.floor(corners.min(axis=0)), np.ceil(corners.max(axis=0))]).tolist()
    return {"x": x, "y": y, **{key: value for key, value in grid.items() if key not in _KEYS[:2]}}
