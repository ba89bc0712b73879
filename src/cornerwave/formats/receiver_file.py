"""Receiver files: tables with the columns x, y and, optionally, z."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cornerwave.formats.tables import Heading, Table, read_table
from cornerwave.scene import SceneError, SceneWarning, Source
from cornerwave.scene.errors import shown
from cornerwave.scene.values import FloatArray

_AXES = {
    **dict.fromkeys(("x", "east", "easting"), "x"),
    **dict.fromkeys(("y", "north", "northing"), "y"),
    **dict.fromkeys(("z", "height"), "z"),
}
_METRES = {
    **dict.fromkeys(("", "m", "metre", "metres", "meter", "meters"), 1.0),
    **dict.fromkeys(("ft", "feet"), 0.3048),
    "km": 1e3,
    "cm": 1e-2,
    "mm": 1e-3,
}
_LATITUDES = ("lat", "latitude")
_LIKE_A_HEIGHT = {"z", "h", "height", "alt", "altitude", "elev", "elevation", "agl"}


class ReceiverFile(NamedTuple):
    points: FloatArray  # (n, 3), or (n, 2) if the file gives no heights
    path: Path
    lines: Sequence[int]
    source: Source


def read_receiver_file(path: Path) -> ReceiverFile:
    table = read_table(path, _is_header, "x,y or x,y,z in metres")
    columns = _coordinate_columns(table)
    scales = [_metres_per_unit(table, column) for column in columns]
    points = table.numbers(columns) * scales
    if not np.isfinite(points).all():
        row, axis = np.argwhere(~np.isfinite(points))[0].tolist()
        cell = table.cells(columns[axis])[row]
        cause = f"{shown(cell)} is not a coordinate" if cell else "the cell is empty"
        raise table.error(f"{cause}. Give a finite number, or remove the row.", row, columns[axis])
    return ReceiverFile(points, path, table.lines, table.source)


def _axis_and_unit(heading: Heading) -> tuple[str | None, str]:
    name, _, suffix = heading.name.partition(" ")  # x_m
    if suffix.removeprefix("in ") not in _METRES:
        return None, ""
    return _AXES.get(name), heading.unit or suffix.removeprefix("in ")


def _is_header(headings: Sequence[Heading]) -> bool:
    axes = {_axis_and_unit(heading)[0] for heading in headings}
    return {"x", "y"} <= axes or (len(headings) > 1 and any(h.name in _LATITUDES for h in headings))


def _refuse_header(table: Table, cause: str) -> SceneError:
    return SceneError(cause, file=table.path, line=table.header_line)


def _coordinate_columns(table: Table) -> list[int]:
    found: dict[str, int] = {}
    for column, heading in enumerate(table.headings):
        axis = _axis_and_unit(heading)[0]
        if axis and found.setdefault(axis, column) != column:
            both = f"{shown(table.headings[found[axis]].text)} and {shown(heading.text)}"
            raise _refuse_header(table, f"the columns {both} could both be {axis}. Rename one.")
    if not {"x", "y"} <= found.keys():
        raise _refuse_header(table, "this version reads no latitudes and longitudes. Give x and y in metres.")
    unused = [h.text for h in table.headings if _LIKE_A_HEIGHT & set(h.name.split())]
    if "z" not in found and unused:
        warnings.warn(
            f"{table.path}: column {shown(unused[0])} is ignored, and the set's height is used. "
            'If it is the height above the ground, rename it "z".',
            SceneWarning,
            stacklevel=2,
        )
    return [found[axis] for axis in "xyz" if axis in found]


def _metres_per_unit(table: Table, column: int) -> float:
    heading = table.headings[column]
    unit = _axis_and_unit(heading)[1]
    if unit not in _METRES:
        cause = f"unknown unit in column {shown(heading.text)}. Use m, km, cm, mm or ft."
        raise _refuse_header(table, cause)
    return _METRES[unit]
