"""Tables of the power received over open ground at several heights, in both polarisations."""

import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cornerwave.formats.tables import Heading, Table, read_table
from cornerwave.formats.units import METRES
from cornerwave.scene import SceneError, SceneWarning, Source
from cornerwave.scene.errors import shown
from cornerwave.scene.values import FloatArray

MAX_LENGTH = 1e5  # metres

_TO_DBM: dict[str, Callable[[FloatArray], FloatArray]] = {
    "dbm": lambda level: level,
    "dbw": lambda level: level + 30,
    "mw": lambda level: 10 * np.log10(level),
    "w": lambda level: 10 * np.log10(level) + 30,
}
_UNITS = {*METRES, *_TO_DBM, "db"}
_VERTICAL = {"v", "vv", "pv", "vert", "vertical", "vpol"}
_HORIZONTAL = {"h", "hh", "ph", "hor", "horiz", "horizontal", "hpol"}
_POLARIZATION = {"pol", "polarization", "polarisation"}
_TRANSMITTER = {"tx", "t", "transmit", "transmitter", "transmitted"}
_RECEIVER = {"rx", "r", "receive", "receiver", "received"}
_POWER = {"power", "p", "pr", "prx", "level", "rssi", "signal"}
_LOSS = {"loss", "pathloss", "pl"}
_FILLERS = {"in", "antenna", "antennas", "average", "mean", "measured", "path", "ground"}
_EXPECTED = "distance,height,v_dbm,h_dbm or distance,height,polarization,power_dbm"


class HeightPowers(NamedTuple):
    """An entry for each reading."""

    geometry: FloatArray  # (n, 3): distance, transmitter's height, receiver's height
    vertical: NDArray[np.bool_]
    level_db: FloatArray  # received power in dBm, or else the negative of a loss
    is_power: bool
    tx_power_dbm: FloatArray | None
    columns: dict[str, str]  # what each heading was taken for
    source: Source


class _Column(NamedTuple):
    number: int
    role: str | None
    words: set[str]
    unit: str


def read_height_powers(path: Path) -> HeightPowers:
    table = read_table(path, _is_header, _EXPECTED)
    columns = _columns(table)
    numeric = [role for role in columns if role != "polarization"]
    numbers = dict(zip(numeric, table.numbers([columns[role].number for role in numeric]).T, strict=True))
    lengths = ("distance", *(role if role in columns else "height" for role in ("tx height", "rx height")))
    geometry = np.column_stack([_metres(table, columns[role], numbers[role]) for role in lengths])

    readings = ["level"] if "level" in columns else ["vertical", "horizontal"]
    is_power = {not _is_loss(columns[role]) for role in readings}
    if len(is_power) > 1:
        raise table.header_error("one polarisation is a power and the other a loss. Give both alike.")
    levels = np.concatenate([_decibels(table, columns[role], numbers[role]) for role in readings])
    vertical = np.repeat([True, False], len(geometry))
    if "level" in columns:
        vertical = _verticals(table, columns["polarization"].number)
    usable = ~np.isnan(levels)
    _report_missing(table, usable)
    rows = np.tile(np.arange(len(geometry)), len(readings))[usable]
    sent = None
    if column := columns.get("tx power"):
        sent = _decibels(table, column, numbers["tx power"])
        _require(table, column, ~np.isnan(sent), "a transmitted power")
        sent = sent[rows]
    taken = {table.headings[column.number].text: role for role, column in columns.items()}
    return HeightPowers(
        geometry[rows], vertical[usable], levels[usable], is_power.pop(), sent, taken, table.source
    )


def _classified(number: int, heading: Heading) -> _Column:
    words, unit = heading.name.split(), heading.unit
    if not unit and len(words) > 1 and (words[-1] in _UNITS or words[-1].startswith("db")):
        unit = words.pop()
    named = set(words) - _FILLERS
    return _Column(number, _role(named, unit), named, unit)


def _role(words: set[str], unit: str) -> str | None:
    is_length = bool(unit) and unit in METRES
    if words & {"distance", "dist", "range", "separation"} or words == {"d"}:
        return "distance"
    if words & {"height", "heights", "ht", "hr", "htx", "hrx"} or ("h" in words and is_length):
        if words & (_TRANSMITTER | {"ht", "htx"}):
            return "tx height"
        return "rx height" if words & (_RECEIVER | {"hr", "hrx"}) else "height"
    if words & _TRANSMITTER or words in ({"pt"}, {"ptx"}):
        return "tx power" if words & {*_POWER, "pt", "ptx"} or unit in _TO_DBM else None
    # Any other word, as in "cable loss", makes it some other column.
    rest = words - _POWER - _LOSS - _RECEIVER - _POLARIZATION
    if rest:
        return "vertical" if rest <= _VERTICAL else "horizontal" if rest <= _HORIZONTAL else None
    return "polarization" if words & _POLARIZATION else "level" if words else None


def _is_header(headings: Sequence[Heading]) -> bool:
    roles = {_classified(0, heading).role for heading in headings} - {None}
    return "distance" in roles and len(roles) > 1


def _columns(table: Table) -> dict[str, _Column]:
    classified = [_classified(number, heading) for number, heading in enumerate(table.headings)]
    has_height = any("height" in (column.role or "") for column in classified)
    columns: dict[str, _Column] = {}
    for column in classified:
        # A bare "h" is the height unless that has a column of its own.
        role = "height" if (column.words, column.unit, has_height) == ({"h"}, "", False) else column.role
        if role and columns.setdefault(role, column) is not column:
            both = " and ".join(shown(table.headings[c.number].text) for c in (columns[role], column))
            raise table.header_error(f"the columns {both} could both be the {role} column. Rename one.")
    layouts = (
        ("heights", ({"height"}, {"tx height", "rx height"}), "height, or tx_height and rx_height"),
        (
            "levels",
            ({"vertical", "horizontal"}, {"polarization", "level"}),
            "v_dbm and h_dbm, or polarization and power_dbm. Both polarisations are needed",
        ),
    )
    for what, (first, second), advice in layouts:
        if columns.keys() & (first | second) not in (first, second):
            raise table.header_error(f"cannot tell which columns hold the {what}. Name them {advice}.")
    return columns


def _unknown_unit(table: Table, column: _Column, advice: str) -> SceneError:
    fault = "unknown unit" if column.unit else "no unit"
    return table.header_error(f"{fault} in column {shown(table.headings[column.number].text)}. {advice}")


def _require(table: Table, column: _Column, valid: NDArray[np.bool_], what: str) -> None:
    if not valid.all():
        row = int(valid.argmin())
        cell = shown(table.cells(column.number)[row])
        raise table.error(f"{cell} is not {what}. Correct it, or remove the row.", row, column.number)


def _metres(table: Table, column: _Column, numbers: FloatArray) -> FloatArray:
    # In "height_yd" or "distance miles" the last word can only be a unit.
    last = table.headings[column.number].name.split()[-1]
    stray = not column.unit and len(column.words) > 1 and _role({last}, "m") is None
    if column.unit not in METRES or (stray and last not in _TRANSMITTER | _RECEIVER):
        raise _unknown_unit(table, column._replace(unit=last), "Use m, km, cm, mm or ft.")
    metres = numbers * METRES[column.unit]
    _require(table, column, (metres >= 1e-3) & (metres <= MAX_LENGTH), "a length from 1 mm to 100 km")
    return metres


def _is_loss(column: _Column) -> bool:
    return bool(column.words & _LOSS)


def _decibels(table: Table, column: _Column, numbers: FloatArray) -> FloatArray:
    missing = np.isnan(numbers)
    if _is_loss(column):
        if column.unit not in ("", "db"):
            raise _unknown_unit(table, column, "Give a loss in dB.")
        _require(table, column, missing | ((numbers > 0) & (numbers < 300)), "a loss from 0 to 300 dB")
        return -numbers
    # Without a unit, only dBm is usual for numbers that are all negative.
    unit = column.unit or ("" if (numbers >= 0).any() else "dbm")
    if unit not in _TO_DBM:
        raise _unknown_unit(
            table, column, 'Use dBm, dBW, mW or W, or name it as a loss, such as "loss_v_db".'
        )
    with np.errstate(divide="ignore", invalid="ignore"):
        level = _TO_DBM[unit](numbers)
    _require(table, column, missing | (np.abs(level) < 300), "a power from -300 to 300 dBm")
    return level


def _verticals(table: Table, column: int) -> NDArray[np.bool_]:
    cells = table.cells(column)
    for row, cell in enumerate(cells):
        if cell.casefold() not in _VERTICAL | _HORIZONTAL:
            raise table.error(f"{shown(cell)} is not a polarisation. Write V or H.", row, column)
    return np.array([cell.casefold() in _VERTICAL for cell in cells])


def _report_missing(table: Table, usable: NDArray[np.bool_]) -> None:
    if not usable.any():
        raise SceneError("there are no usable rows: every level is missing. Fill them in.", file=table.path)
    if not usable.all():
        line = table.lines[int(usable.argmin()) % len(table.lines)]
        count = int((~usable).sum())
        message = f"{table.path}: missing levels are left out ({count} in all, one on line {line})"
        warnings.warn(message, SceneWarning, stacklevel=2)
