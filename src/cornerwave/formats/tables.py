"""Delimited tables as people save them: any separator, titles, blank rows, decimal commas."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import repeat
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cornerwave.formats.numerals import evident_mark, parse_numbers
from cornerwave.formats.text import read_text
from cornerwave.scene import SceneError, Source
from cornerwave.scene.errors import shown
from cornerwave.scene.values import FloatArray

HEADER_WITHIN = 200  # lines
_DELIMITERS = ("\t", ";", ",", "|", " ")
_SEPARATOR = "\x1f"  # joins the cells of tidied rows, which may hold any of the delimiters
_SUMMARY = re.compile(r"(grand |sub)?(totals?|sum|summe|gesamt|average|mean):?", re.IGNORECASE)
_BRACKETED = re.compile(r"(.*?)[(\[]([^()\[\]]*)[)\]]")


class Heading(NamedTuple):
    """A column's heading. "Path_Loss [dB]" has the name "path loss" and the unit "db"."""

    text: str
    name: str
    unit: str

    @classmethod
    def parse(cls, text: str) -> "Heading":
        name, unit = text.strip().casefold(), ""
        if match := _BRACKETED.fullmatch(name[:200]):
            name, unit = match.groups()
        return cls(text.strip(), " ".join(re.findall(r"[^\W_]+", name)), unit.strip())


@dataclass(frozen=True)
class Table:
    """Rows of equal width, whose columns are converted when they are asked for."""

    path: Path
    source: Source
    headings: tuple[Heading, ...]
    header_line: int
    lines: Sequence[int]  # where each row is in the file, counting from 1
    rows: list[str]
    separator: str
    comma_is_decimal: bool  # what a comma means if the numbers themselves do not tell

    def cells(self, column: int) -> list[str]:
        return [row.split(self.separator)[column].strip() for row in self.rows]

    def numbers(self, columns: Sequence[int]) -> FloatArray:
        """(rows, columns), with NaN where a cell is empty or marked missing."""
        if (rows := self._plainly_spelt(columns)) is not None:
            with suppress(ValueError):
                return np.loadtxt(rows, delimiter=self.separator, usecols=columns, comments=None, ndmin=2)
        try:
            return parse_numbers(self._cells_by_row(self.rows, columns), self.comma_is_decimal).reshape(
                -1, len(columns)
            )
        except SceneError as error:
            row, column = divmod(int(error.place[0]), len(columns))
            raise self.error(error.cause, row, columns[column]) from None

    def _cells_by_row(self, rows: list[str], columns: Sequence[int]) -> list[str]:
        return [row[column] for row in map(str.split, rows, repeat(self.separator)) for column in columns]

    def _plainly_spelt(self, columns: Sequence[int]) -> Iterable[str] | None:
        """The rows as numpy's fast reader may take them, if the first ones leave no doubt."""
        mark = evident_mark(self._cells_by_row(self.rows[:1000], columns))
        if mark == ",":  # a point among commas must fail, and go to the careful reader
            return (row.replace(".", "?").replace(",", ".") for row in self.rows)
        return self.rows if mark == "." or not self.comma_is_decimal else None

    def error(self, cause: str, row: int, column: int) -> SceneError:
        place = (f"column {shown(self.headings[column].text)}",)
        return SceneError(cause, place, self.path, self.lines[row])

    def header_error(self, cause: str) -> SceneError:
        return SceneError(cause, file=self.path, line=self.header_line)


def read_table(path: Path, is_header: Callable[[Sequence[Heading]], bool], expected: str) -> Table:
    """The table under the first line that `is_header` accepts; `expected` describes that line."""
    text, source, _ = read_text(path)
    return table_in(text, path, source, is_header, expected)


def table_in(
    text: str, path: Path, source: Source, is_header: Callable[[Sequence[Heading]], bool], expected: str
) -> Table:
    """As `read_table`, for text that is already at hand."""
    lines = text.rstrip("\n").split("\n")
    found = _find_header(lines, is_header)
    if found is None:
        raise SceneError(
            f"found no header row (the file begins {shown(text.lstrip()[:80].splitlines()[0])}). "
            f"Put a line above the data that names the columns: {expected}.",
            file=path,
        )
    header_line, delimiter, header = found
    rows = lines[header_line:]
    numbers: Sequence[int] = range(header_line + 1, len(lines) + 1)
    separator = delimiter
    if not _is_tidy(rows, delimiter, header):
        separator = _SEPARATOR
        numbers, rows = _tidy(rows, delimiter, header, path, header_line)
    if not rows:
        raise SceneError("there are no rows under the header. Add some.", (), path, header_line)
    if _SUMMARY.fullmatch(label := rows[-1].split(separator)[0].strip()):
        cause = f"the row {shown(label)} looks like a summary of the others. Remove it, or rename it."
        raise SceneError(cause, (), path, numbers[-1])
    headings = tuple(map(Heading.parse, header))
    return Table(path, source, headings, header_line, numbers, rows, separator, delimiter == ";")


def _split(lines: Iterable[str], delimiter: str, strict: bool = False) -> Iterator[list[str]]:
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _find_header(
    lines: list[str], is_header: Callable[[Sequence[Heading]], bool]
) -> tuple[int, str, list[str]] | None:
    """The header's line number, the delimiter, and the header's cells."""
    # Spaces are the last resort, and then a title in words must not pass for a header.
    for delimiters in (_DELIMITERS[:-1], _DELIMITERS[-1:]):
        candidates = [
            (number, delimiter, cells)
            for number, line in enumerate(lines[:HEADER_WITHIN], start=1)
            for delimiter in delimiters
            for cells in _split([line[:50_000].lstrip("#% ")], delimiter)
            if is_header([Heading.parse(cell) for cell in cells])
        ]
        if candidates:
            # A title or comment can name the columns too; the header is the one above the data.
            above_data = (c for c in candidates if _data_follows(lines, c[0], c[1]))
            return next(above_data, candidates[0])
    return None


def _data_follows(lines: list[str], start: int, delimiter: str) -> bool:
    for line in lines[start : start + HEADER_WITHIN]:
        if line.strip(f' \t"{delimiter}'):
            cells = next(_split([line[:50_000]], delimiter))
            return any(re.fullmatch(r"[-+\u2212]?[\d.,]*\d(e[-+]?\d+)?", c.strip(), re.I) for c in cells)
    return False


def _is_tidy(rows: list[str], delimiter: str, header: list[str]) -> bool:
    """Whether splitting at the delimiter is all that the rows need."""
    if delimiter == " " or set(map(str.count, rows, repeat(delimiter))) != {len(header) - 1}:
        return False
    body = "\n" + "\n".join(rows)
    return (
        all(header)
        and '"' not in body
        and not re.search(rf"\n(?:[#\s{delimiter}]|{re.escape(header[0])})", body)
    )


def _tidy(
    rows: list[str], delimiter: str, header: list[str], path: Path, header_line: int
) -> tuple[list[int], list[str]]:
    """Line numbers and unquoted rows, without blank rows, comments and repeated headers."""
    width = len(header)
    named = max(index for index, cell in enumerate(header, start=1) if cell.strip())
    # Comments go before the csv module sees them, since a quote in one would swallow rows.
    rows = ["" if row.lstrip().startswith("# ") else row.replace(_SEPARATOR, " ") for row in rows]
    reader = _split([*rows, ""], delimiter)
    numbers, tidied = [], []
    start = 0
    try:
        for cells in reader:
            end = reader.line_num  # type: ignore[attr-defined]
            if end > start + 1:  # a cell of several lines, or a stray quote that ate the next rows
                list(_split(rows[start:end], delimiter, strict=True))
            if "".join(cells).strip() and cells != header and not _is_comment(cells, width):
                line = header_line + start + 1
                if len(cells) < named or "".join(cells[named:]).strip():
                    raise SceneError(_wrong_width(len(cells), named, delimiter), (), path, line)
                numbers.append(line)
                tidied.append(_SEPARATOR.join(cells + [""] * (width - len(cells))))
            start = end
    except csv.Error:
        cause = "a quotation mark is never closed. Close it, or remove it."
        raise SceneError(cause, (), path, header_line + start + 1) from None
    return numbers, tidied


def _is_comment(cells: list[str], width: int) -> bool:
    return cells[0].startswith("#") and len(cells) != width


def _wrong_width(found: int, width: int, delimiter: str) -> str:
    remedy = "Complete the row, or remove it."
    if found > width:
        remedy = "Name every column."
        if delimiter == ",":
            remedy += " With decimal commas, separate the columns by semicolons."
    return f"the header names {width} columns, but this row has {found}. {remedy}"
