"""Which column of a table of measurements holds what."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cornerwave.formats.measurement_options import MeasurementOptions
from cornerwave.formats.receiver_file import LIKE_A_HEIGHT
from cornerwave.formats.tables import Heading, Table
from cornerwave.formats.units import DEGREES, METRES
from cornerwave.scene import SceneError
from cornerwave.scene.errors import shown, suggestion
from cornerwave.scene.values import FloatArray

EXPECTED = "x,y or latitude,longitude or distance, and loss_db or power_dbm (or say which with --column)"

# Headings without case, spaces or punctuation. Where a table has several for a role, the first here wins.
_NAMES = {
    "x": "x easting east posx xpos",
    "y": "y northing north posy ypos",
    "z": "z height antennaheight agl posz zpos",
    "latitude": "latitude lat",
    "longitude": "longitude lon lng long",
    "distance": "distancealongroute routedistance along chainage distance dist d",
    "loss": "meanloss meanpathloss loss pathloss pl transmissionloss attenuation",
    "level": "rsrp power level signallevel rxlev rscp rssi signalstrength signal prx pr rss fieldstrength",
    "gain": "pathgain channelgain s21 gain",
    "cross_loss": "meancrossloss crossmeanloss crossloss crosspolarloss crosspolloss xpolloss losscross",
    "cross_level": "crosspower crosslevel crosspolarpower crosspolarlevel xpolpower xpollevel powercross",
    "cross": "cross crosspol crosspolar xpol",  # of the same kind as the co-polar column
    "cell": "transmitter tx cell cellname sector site cellid pci psc ci cid eci nci node bssid",
    "receivers": "receivers",
    "technology": "networktech technology tech rat networktype",
}
_ROLES = {name: (role, rank) for role, names in _NAMES.items() for rank, name in enumerate(names.split())}
_QUALIFIER = re.compile(r"(measured|meas|received|receiver|rx|gps|serving|lte|nr|ss|copolar|copol|co)+")
_UNIT = re.compile(r"db.{0,5}|[munp]?w|watts?")
POSITIONS = (("x", "y"), ("latitude", "longitude"), ("distance",))
VALUES = ("loss", "level", "gain")
CROSS_VALUES = ("cross_loss", "cross_level", "cross")
_LARGEST = 1e30  # programs write the largest float for no value
_NO_NUMBER = r"[-+]?(?:inf|infinity|\u221e)|#(?:num!|div/0!|value!|name\?|ref!)"


class Column(NamedTuple):
    number: int
    role: str
    name: str  # as in _NAMES, or "" for a heading that only the user could explain
    unit: str
    heading: str  # quoted, for messages


def _recognised(heading: Heading, number: int) -> Column | None:
    words = heading.name.split()[:8]
    for count in range(len(words), 0, -1):
        name, suffix = "".join(words[:count]), "".join(words[count:]).removeprefix("in")
        if name not in _ROLES and (joined := re.fullmatch(r"(.+?)(db[mw]?)", name)):
            name, suffix = joined[1], joined[2] + suffix
        if name not in _ROLES and (qualifier := _QUALIFIER.match(name)):
            name = name[qualifier.end() :]
        if name in _ROLES and _is_unit(suffix):
            return Column(number, _ROLES[name][0], name, heading.unit or suffix, shown(heading.text))
    return None


def _is_unit(word: str) -> bool:
    return word in METRES or word in DEGREES or bool(_UNIT.fullmatch(word))


def _could_be_taken(heading: Heading) -> bool:
    column = _recognised(heading, 0)
    if column is None:
        return bool(LIKE_A_HEIGHT & set(heading.name.split()))
    return column.role not in ("cell", "receivers", "technology")


def _role(word: str) -> str:
    role = word.strip().casefold().replace("-", "_")
    if role not in _NAMES:
        raise SceneError(f"unknown role {shown(word)}. {suggestion(role, _NAMES)}", ("--column",))
    return role


def is_header(headings: Sequence[Heading], options: MeasurementOptions) -> bool:
    named = {text.strip().casefold() for text in options.columns.values() if text}
    return sum(bool(_recognised(h, 0)) or h.text.casefold() in named for h in headings) >= 2


def with_units_row_merged(table: Table) -> Table:
    """Loggers put the units on a line of their own, under the names."""
    units = [cell.strip(" ()[]").casefold() for cell in table.rows[0].split(table.separator)]
    has_numbers = any(re.fullmatch(r"[-+\u2212]?[\d.,]+", unit) for unit in units)
    if len(table.rows) < 2 or has_numbers or not any(unit and _is_unit(unit) for unit in units):
        return table
    headings = tuple(
        heading._replace(unit=heading.unit or unit.strip("-"))
        for heading, unit in zip(table.headings, units, strict=True)
    )
    return replace(table, headings=headings, rows=table.rows[1:], lines=table.lines[1:])


def column_named(table: Table, text: str) -> int:
    wanted = Heading.parse(text)
    for matches in (
        [number for number, h in enumerate(table.headings) if h.text == wanted.text],
        [number for number, h in enumerate(table.headings) if h.name == wanted.name],
    ):
        if len(matches) == 1:
            return matches[0]
        if matches:
            raise table.header_error(f"{len(matches)} columns are named {shown(text)}. Rename all but one.")
    advice = suggestion(text, (heading.text for heading in table.headings))
    raise table.header_error(f"no column is named {shown(text)}. {advice}")


class Columns:
    """The candidates for each role, best first. What the user names stands alone."""

    def __init__(self, table: Table, options: MeasurementOptions) -> None:
        self.table = table
        given = {_role(role): text for role, text in options.columns.items()}
        self._named = {role: self._as_named(role, text) for role, text in given.items() if text}
        taken = {column.number for column in self._named.values()}
        found = [_recognised(h, number) for number, h in enumerate(table.headings) if number not in taken]
        self._found = sorted((c for c in found if c and c.role not in given), key=lambda c: _ROLES[c.name][1])
        self._drop_unsuited(options.coherent)

    def _as_named(self, role: str, text: str) -> Column:
        number = column_named(self.table, text)
        heading = self.table.headings[number]
        known = _recognised(heading, number)
        last = heading.name.rpartition(" ")[2] if " " in heading.name else ""
        unit = known.unit if known else heading.unit or (last if _is_unit(last) else "")
        name = known.name if known else "rsrp" if "rsrp" in heading.name else ""
        return Column(number, role, name, unit, shown(heading.text))

    def _drop_unsuited(self, coherent: bool) -> None:
        names = {column.name for column in self._found}
        unsuited = set()
        if {"loss", "meanloss"} <= names:  # as in results.csv, whose plain losses are coherent sums
            means = {name for name in names if "mean" in name}
            unsuited = means if coherent else {"loss", "crossloss"}
        if self.all("technology"):  # a phone's "Height" comes from its satellite fix
            unsuited.add("height")
        self._found = [column for column in self._found if column.name not in unsuited]

    def all(self, role: str) -> list[Column]:
        return [self._named[role]] if role in self._named else [c for c in self._found if c.role == role]

    def best(self, role: str) -> Column | None:
        first, second, *_ = *self.all(role), None, None
        if first and second and first.name == second.name:
            raise self.table.header_error(
                f"the columns {first.heading} and {second.heading} could both be the {role}. "
                f"Choose with --column {role}=HEADING.",
            )
        return first

    def first_of(self, kinds: Sequence[Sequence[str]]) -> list[Column]:
        """The columns of the first kind that has all its roles. A kind that the user named comes first."""
        named = [kind for kind in kinds if self._named.keys() & set(kind)]
        for kind in named or kinds:
            if all(map(self.all, kind)):
                return [column for role in kind if (column := self.best(role))]
        return []

    def passed_over(self, used: Sequence[Column]) -> list[str]:
        """The headings that a reader might think had been taken as a position, a height or a value."""
        numbers = {column.number for column in used}
        return [
            shown(heading.text)
            for number, heading in enumerate(self.table.headings)
            if number not in numbers and _could_be_taken(heading)
        ]

    def lacking(self, what: str, remedy: str) -> SceneError:
        headings = ", ".join(shown(heading.text) for heading in self.table.headings[:30])
        return self.table.header_error(f"no {what} is recognised among {headings}. {remedy}")


def numbers_by_role(table: Table, columns: Sequence[Column]) -> Mapping[str, FloatArray]:
    """NaN stands for all that is no finite number: results.csv has inf, and spreadsheets #NUM!."""
    numbers = _numbers(table, [column.number for column in columns])
    numbers[~(np.abs(numbers) < _LARGEST)] = np.nan
    return {column.role: values for column, values in zip(columns, numbers.T, strict=True)}


def _numbers(table: Table, columns: Sequence[int]) -> FloatArray:
    with suppress(SceneError):
        return table.numbers(columns)
    inside = f"[^{re.escape(table.separator)}]"
    no_number = re.compile(rf"(?<!{inside}) *(?:{_NO_NUMBER}) *(?!{inside})", re.IGNORECASE)
    return replace(table, rows=[no_number.sub("nan", row) for row in table.rows]).numbers(columns)
