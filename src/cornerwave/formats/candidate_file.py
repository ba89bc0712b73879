"""Candidate sites in a table: placed like receivers, and perhaps named, pointed and powered."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cornerwave.formats.receiver_file import points_in, read_point_table
from cornerwave.formats.tables import Table
from cornerwave.formats.text import read_text
from cornerwave.formats.units import DEGREES
from cornerwave.scene import Origin, SceneError, Source
from cornerwave.scene.errors import shown
from cornerwave.scene.planning import MAX_CANDIDATES, Candidate

_KEYS = {
    **dict.fromkeys(("name", "site", "site name", "id", "site id", "transmitter"), "name"),
    **dict.fromkeys(("azimuth", "bearing"), "azimuth"),
    **dict.fromkeys(("downtilt", "tilt"), "downtilt"),
    **dict.fromkeys(("power", "tx power"), "power_dbm"),
    **dict.fromkeys(("frequency", "freq"), "frequency"),
}
_UNITS = {
    "azimuth": dict.fromkeys(DEGREES, 1.0),
    "downtilt": dict.fromkeys(DEGREES, 1.0),
    "power_dbm": {"dbm": 1.0},
    "frequency": {"": 1.0, "hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9},
}
_EXAMPLES = {"power_dbm": "power_dbm", "frequency": "frequency (MHz)"}


class CandidateFile(NamedTuple):
    candidates: list[Candidate]
    lines: Sequence[int]
    source: Source


def read_candidate_file(path: Path, origin: Origin | None) -> CandidateFile:
    table = read_point_table(path)
    if len(table.lines) > MAX_CANDIDATES:
        cause = f"there are {len(table.lines):,} candidates, and the limit is {MAX_CANDIDATES:,}. Give fewer."
        raise SceneError(cause, file=path)
    columns = _columns(table)
    if not all(name.isascii() for name in columns.get("name", ()) if name):
        read_text(path).warn_if_guessed(path)
    candidates = []
    for row, position in enumerate(points_in(table, origin).round(3)):
        given = {key: cells[row] for key, cells in columns.items() if cells[row] is not None}
        try:
            candidates.append(Candidate(position=position, **given))
        except SceneError as error:
            raise SceneError(error.cause, error.place, path, table.lines[row]) from None
    return CandidateFile(candidates, table.lines, table.source)


def _columns(table: Table) -> dict[str, list[Any]]:
    """By key, with None where a cell is empty. Other columns are the user's own."""
    found: dict[str, tuple[int, str]] = {}
    for column, heading in enumerate(table.headings):
        name, unit = heading.name, heading.unit
        if name not in _KEYS:
            name, _, unit = name.rpartition(" ")  # power_dbm
        key = _KEYS.get(name)
        if key is None or (key == "name" and (name != heading.name or (key in found and name != "name"))):
            continue
        if key in found and key != "name":
            both = f"{shown(table.headings[found[key][0]].text)} and {shown(heading.text)}"
            raise table.header_error(f"the columns {both} could both be {key}. Rename one.")
        if key != "name" and unit not in _UNITS[key]:
            example = _EXAMPLES.get(key, f"{key} (degrees)")
            raise table.header_error(
                f'the unit of column {shown(heading.text)} is unclear. Give "{example}".'
            )
        found[key] = column, unit
    return {key: _cells(table, key, *place) for key, place in found.items()}


def _cells(table: Table, key: str, column: int, unit: str) -> list[Any]:
    if key == "name":
        return [cell or None for cell in table.cells(column)]
    if key == "frequency" and not unit:  # each cell may have its own
        return [cell or None for cell in table.cells(column)]
    numbers = (table.numbers([column])[:, 0] * _UNITS[key][unit]).round(6)
    return [None if np.isnan(number) else number for number in numbers.tolist()]
