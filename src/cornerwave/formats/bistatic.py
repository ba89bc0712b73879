"""Tables of power measured round a patch of ground: a row for each pair of directions."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cornerwave.formats.tables import Heading, Table, read_table
from cornerwave.scene import SceneError, SceneWarning, Source
from cornerwave.scene.errors import shown
from cornerwave.scene.values import FloatArray

MAX_READINGS = 20_000
STEEPEST = 85.0  # degrees from the normal; beyond it a beam's footprint has no end

_SPELLINGS = {
    "incidence": ("incidence", "incidence angle", "incident angle", "theta i"),
    "scattering": ("scattering", "scattering angle", "theta s"),
    "azimuth": ("azimuth", "azimuth angle", "delta phi"),
    "polarization": ("polarization", "polarisation", "pol"),
    "power_dbm": ("power", "co power", "co polar power", "received power", "rx power"),
    "cross_power_dbm": ("cross power", "cross polar power"),
}
_COLUMN_OF = {spelling: column for column, spellings in _SPELLINGS.items() for spelling in spellings}
_REQUIRED = tuple(_SPELLINGS)[:-1]
_DEGREES, _DBM = ("", "deg", "degree", "degrees", "\u00b0"), ("", "dbm")
_UNIT_SUFFIXES = {"deg", "degree", "degrees", "rad", "dbm", "dbw", "db", "mw", "w"}
_RANGES = {
    "incidence": (0, STEEPEST, "degrees from the normal"),
    "scattering": (0, STEEPEST, "degrees from the normal"),
    "azimuth": (-360, 360, "degrees"),
    "power_dbm": (-250, 100, "dBm"),
    "cross_power_dbm": (-250, 100, "dBm"),
}
_IS_VERTICAL = {"v": True, "vertical": True, "h": False, "horizontal": False}


class Readings(NamedTuple):
    """Angles in degrees. `power_dbm` is co-polar, or both polarisations' sum if `is_total`."""

    incidence: FloatArray
    scattering: FloatArray
    azimuth: FloatArray
    vertical: NDArray[np.bool_]  # the transmitter's polarisation
    power_dbm: FloatArray
    is_total: bool = False

    def part(self, rows: NDArray[np.bool_] | NDArray[np.intp]) -> "Readings":
        return self._replace(**{name: getattr(self, name)[rows] for name in self._fields[:-1]})


def read_bistatic(path: Path) -> tuple[Readings, Source]:
    table = read_table(path, _is_header, ", ".join(_REQUIRED))
    if len(table.rows) > MAX_READINGS:
        cause = f"there are {len(table.rows):,} rows, and the limit is {MAX_READINGS:,}. Thin them out."
        raise SceneError(cause, file=path)
    columns = _columns(table)
    numeric = [name for name in _RANGES if name in columns]
    numbers = dict(zip(numeric, table.numbers([columns[name] for name in numeric]).T, strict=True))
    for name, column in numbers.items():
        _check_range(table, columns[name], name, column)
    power, cross = numbers["power_dbm"], numbers.get("cross_power_dbm", np.nan)
    is_total = not np.isnan(cross).all()
    if is_total:
        power = 10 * np.log10(10 ** (power / 10) + 10 ** (cross / 10))
    vertical = _polarizations(table, columns["polarization"])
    readings = Readings(
        numbers["incidence"], numbers["scattering"], numbers["azimuth"], vertical, power, is_total
    )
    if (missing := np.isnan(power)).any():
        first = table.lines[int(missing.argmax())]
        cause = f"{missing.sum():,} of {len(power):,} rows lack a power and are left out"
        warnings.warn(f"{path}: {cause}, the first on line {first}.", SceneWarning, stacklevel=2)
    return readings.part(~missing), table.source


def _column_and_unit(heading: Heading) -> tuple[str | None, str]:
    name, _, suffix = heading.name.rpartition(" ")
    if suffix in _UNIT_SUFFIXES:
        return _COLUMN_OF.get(name), heading.unit or suffix
    return _COLUMN_OF.get(heading.name), heading.unit


def _is_header(headings: Sequence[Heading]) -> bool:
    return len({_column_and_unit(heading)[0] for heading in headings} - {None}) >= 3


def _columns(table: Table) -> dict[str, int]:
    found: dict[str, int] = {}
    for index, heading in enumerate(table.headings):
        name, unit = _column_and_unit(heading)
        if name is None:
            continue
        if found.setdefault(name, index) != index:
            raise table.header_error(f"two columns could both be {name}. Rename {shown(heading.text)}.")
        if name in _RANGES and unit not in (_DBM if name.endswith("dbm") else _DEGREES):
            raise table.header_error(
                f"column {shown(heading.text)} has another unit. Give it in {_RANGES[name][2]}."
            )
    if missing := [name for name in _REQUIRED if name not in found]:
        raise table.header_error(
            f"there is no column named {' or '.join(missing)}. Name all of {', '.join(_REQUIRED)}."
        )
    return found


def _check_range(table: Table, column: int, name: str, numbers: FloatArray) -> None:
    low, high, unit = _RANGES[name]
    wrong = ~((numbers >= low) & (numbers <= high))
    if name.endswith("dbm"):
        wrong &= ~np.isnan(numbers)
    if wrong.any():
        row = int(wrong.argmax())
        cause = f"expected {low:g} to {high:g} {unit}, got {shown(table.cells(column)[row])}."
        raise table.error(f"{cause} Correct it, or remove the row.", row, column)


def _polarizations(table: Table, column: int) -> NDArray[np.bool_]:
    cells = table.cells(column)
    for row, cell in enumerate(cells):
        if cell.casefold() not in _IS_VERTICAL:
            raise table.error(f"expected the transmitter's V or H, got {shown(cell)}.", row, column)
    return np.array([_IS_VERTICAL[cell.casefold()] for cell in cells])
