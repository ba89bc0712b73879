"""Receiver files: tables with the columns x, y or latitude, longitude and, optionally, a height."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cornerwave.formats.geographic import project
from cornerwave.formats.tables import Heading, Table, read_table
from cornerwave.formats.units import DEGREES, METRES
from cornerwave.scene import Origin, SceneError, SceneWarning, Source
from cornerwave.scene.errors import shown
from cornerwave.scene.values import FloatArray

_AXES = {
    **dict.fromkeys(("x", "east", "easting"), "x"),
    **dict.fromkeys(("y", "north", "northing"), "y"),
    **dict.fromkeys(("z", "height"), "z"),
}
_ANGLES = {
    **dict.fromkeys(("lat", "latitude"), "latitude"),
    **dict.fromkeys(("lon", "long", "lng", "longitude"), "longitude"),
}
LIKE_A_HEIGHT = {"z", "h", "height", "alt", "altitude", "elev", "elevation", "agl"}


class ReceiverFile(NamedTuple):
    points: FloatArray  # (n, 3), or (n, 2) if the file gives no heights
    path: Path
    lines: Sequence[int]
    source: Source


def read_receiver_file(path: Path, origin: Origin | None = None) -> ReceiverFile:
    table = read_point_table(path)
    return ReceiverFile(points_in(table, origin), path, table.lines, table.source)


def read_point_table(path: Path) -> Table:
    return read_table(path, _is_header, "x,y or x,y,z in metres, or latitude,longitude")


def points_in(table: Table, origin: Origin | None) -> FloatArray:
    columns = _coordinate_columns(table, has_origin=origin is not None)
    scales = [_metres_per_unit(table, column) for column in columns]
    points = table.numbers(columns) * scales
    if not np.isfinite(points).all():
        row, axis = np.argwhere(~np.isfinite(points))[0].tolist()
        cell = table.cells(columns[axis])[row]
        cause = f"{shown(cell)} is not a coordinate" if cell else "the cell is empty"
        raise table.error(f"{cause}. Give a finite number, or remove the row.", row, columns[axis])
    if _axis_and_unit(table.headings[columns[0]])[0] == "latitude":
        try:
            points = project(points, origin)
        except SceneError as error:
            if origin is None:
                raise SceneError(error.cause, file=table.path) from None
            raise table.error(error.cause, int(error.place[0]), columns[0]) from None
    return points


def _axis_and_unit(heading: Heading) -> tuple[str | None, str]:
    name, _, suffix = heading.name.partition(" ")  # x_m
    if name in _ANGLES and suffix.removeprefix("in ") in DEGREES:
        return _ANGLES[name], heading.unit
    if suffix.removeprefix("in ") not in METRES:
        return None, ""
    return _AXES.get(name), heading.unit or suffix.removeprefix("in ")


def _is_header(headings: Sequence[Heading]) -> bool:
    axes = {_axis_and_unit(heading)[0] for heading in headings}
    return {"x", "y"} <= axes or (len(headings) > 1 and "latitude" in axes)


def _coordinate_columns(table: Table, has_origin: bool) -> list[int]:
    found: dict[str, int] = {}
    axes = [_axis_and_unit(heading)[0] for heading in table.headings]
    plan = ("x", "y") if {"x", "y"} <= set(axes) else ("latitude", "longitude")
    for column, (heading, axis) in enumerate(zip(table.headings, axes, strict=True)):
        if axis and axis in (*plan, "z") and found.setdefault(axis, column) != column:
            both = f"{shown(table.headings[found[axis]].text)} and {shown(heading.text)}"
            raise table.header_error(f"the columns {both} could both be {axis}. Rename one.")
    if not set(plan) <= found.keys():
        raise table.header_error('there is a latitude but no longitude. Name that column "longitude".')
    if has_origin and {"x", "y", "latitude", "longitude"} <= set(axes):
        warnings.warn(
            f"{table.path}: x and y are used, and latitude and longitude are ignored. "
            "To use those instead, rename x and y.",
            SceneWarning,
            stacklevel=2,
        )
    unused = [h.text for h in table.headings if LIKE_A_HEIGHT & set(h.name.split())]
    if "z" not in found and unused:
        warnings.warn(
            f"{table.path}: column {shown(unused[0])} is ignored, and the set's height is used. "
            'If it is the height above the ground, rename it "z".',
            SceneWarning,
            stacklevel=2,
        )
    return [found[axis] for axis in (*plan, "z") if axis in found]


def _metres_per_unit(table: Table, column: int) -> float:
    heading = table.headings[column]
    axis, unit = _axis_and_unit(heading)
    if axis in _ANGLES:
        if unit not in DEGREES:
            raise table.header_error(f"unknown unit in column {shown(heading.text)}. Use decimal degrees.")
        return 1.0
    if unit not in METRES:
        cause = f"unknown unit in column {shown(heading.text)}. Use m, km, cm, mm or ft."
        raise table.header_error(cause)
    return METRES[unit]
