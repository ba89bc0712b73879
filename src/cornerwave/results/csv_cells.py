"""CSV text for whole columns at once.

A column of cells is a byte matrix with a row per cell, filled out with a byte that UTF-8 never uses.
Setting columns side by side and deleting that byte gives the lines with no Python work per cell, which
is what lets a map of millions of cells be saved in seconds without importing pandas.
"""

import re
from collections.abc import Iterable, Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

Cells = NDArray[np.uint8]

ROWS_PER_CHUNK = 16_384

_FILL = b"\xff"
_GROUP_DIGITS = 3
_GROUP = 10**_GROUP_DIGITS
_LARGEST_EXACT_INTEGER = 2.0**53
_PLAIN_NUMBER = re.compile(r"[+-]?[0-9]+(\.[0-9]+)?")


def verbatim(strings: Iterable[str]) -> Cells:
    encoded = [string.encode() for string in strings]
    width = max(map(len, encoded), default=0)
    padded = b"".join(string.ljust(width, _FILL) for string in encoded)
    return np.frombuffer(padded, np.uint8).reshape(len(encoded), width)


def text(strings: Iterable[str]) -> Cells:
    """Users' text, quoted as RFC 4180 asks and marked so that a spreadsheet takes none of it as a formula."""
    return verbatim(map(_escaped, strings))


def _escaped(string: str) -> str:
    if string.lstrip().startswith(("=", "+", "-", "@")) and not _PLAIN_NUMBER.fullmatch(string):
        string = "'" + string
    # Spreadsheets in many locales split at a semicolon or a tab as well.
    if any(special in string for special in ',";\t\r\n'):
        string = '"' + string.replace('"', '""') + '"'
    return string


def integers(values: NDArray[np.integer]) -> Cells:
    """Counts and indices: nothing negative."""
    groups: list[NDArray[np.uint32]] = []
    rest = values.astype(np.int64)
    while True:
        rest, group = _split_group(rest)
        padded, leading, units = _whole_digits()
        groups.append(np.where(rest > 0, padded[group], (leading if groups else units)[group]))
        if not rest.any():
            return np.stack(groups[::-1], axis=1).view(np.uint8)


def decimals(values: NDArray[np.float64], places: int) -> Cells:
    """Numbers rounded to `places`, without trailing zeros beyond the first decimal; infinity is `inf`."""
    sizes = np.abs(values)
    ordinary = sizes < _LARGEST_EXACT_INTEGER / 10**places
    rounded = np.rint(np.where(ordinary, sizes, 0.0) * 10**places).astype(np.int64)
    whole = rounded // 10**places
    sign = np.where((values < 0) & (rounded > 0), ord("-"), _FILL[0]).astype(np.uint8)
    cells = beside(sign[:, None], integers(whole), _fraction(rounded - whole * 10**places, places))
    if ordinary.all():
        return cells
    distinct, which = np.unique(values[~ordinary], return_inverse=True)
    spelt = verbatim(map(repr, distinct.tolist()))
    cells = _widened(cells, spelt.shape[1])
    cells[~ordinary] = _widened(spelt, cells.shape[1])[which]
    return cells


def _fraction(digits: NDArray[np.int64], places: int) -> Cells:
    count = -(-places // _GROUP_DIGITS)
    rest = digits * 10 ** (count * _GROUP_DIGITS - places)
    zeros_follow = np.ones(len(digits), dtype=bool)
    groups = []
    for position in reversed(range(count)):
        rest, group = _split_group(rest)
        padded, trimmed = _fraction_digits(first=position == 0)
        groups.append(np.where(zeros_follow, trimmed[group], padded[group]))
        zeros_follow &= group == 0
    return np.stack(groups[::-1], axis=1).view(np.uint8)


def _split_group(values: NDArray[np.int64]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    rest = values // _GROUP  # numpy vectorises this, but not divmod
    return rest, values - rest * _GROUP


def _words(strings: Iterable[str]) -> NDArray[np.uint32]:
    """Short strings as one machine word each, which makes looking them up a single gather."""
    return _widened(verbatim(strings), 4).view(np.uint32).ravel()


@cache
def _whole_digits() -> tuple[NDArray[np.uint32], ...]:
    """Every group of digits: with its leading zeros, without them, and without them but for a lone 0."""
    padded = [f"{group:0{_GROUP_DIGITS}}" for group in range(_GROUP)]
    return _words(padded), _words(group.lstrip("0") for group in padded), _words(map(str, range(_GROUP)))


@cache
def _fraction_digits(first: bool) -> tuple[NDArray[np.uint32], ...]:
    """Every group of decimals, with and without its trailing zeros; the first group brings the point."""
    point, zero = (".", "0") if first else ("", "")
    padded = [f"{group:0{_GROUP_DIGITS}}" for group in range(_GROUP)]
    trimmed = [group.rstrip("0") or zero for group in padded]
    return _words(point + group for group in padded), _words(point + group for group in trimmed)


def _widened(cells: Cells, width: int) -> Cells:
    return np.pad(cells, ((0, 0), (0, max(width - cells.shape[1], 0))), constant_values=_FILL[0])


def beside(*parts: Cells | str) -> Cells:
    """Cells joined end to end. A string, or a column of one cell, is repeated on every row."""
    columns = [verbatim([part]) if isinstance(part, str) else part for part in parts]
    (rows,) = np.broadcast_shapes(*(column.shape[:1] for column in columns))
    return np.concatenate([np.broadcast_to(column, (rows, column.shape[1])) for column in columns], axis=1)


def lists(items: Cells, counts: NDArray[np.int64], separator: str) -> Cells:
    """One cell for each count, holding that many consecutive items."""
    items = beside(separator, items)
    longest = max(int(counts.max(initial=0)), 1)
    slots = np.full((len(counts), longest, items.shape[1]), _FILL[0], np.uint8)
    slots[np.arange(longest) < counts[:, None]] = items
    slots[:, 0, : len(separator)] = _FILL[0]
    return slots.reshape(len(counts), longest * items.shape[1])


def replaced(cells: Cells, where: NDArray[np.bool_], string: str) -> Cells:
    if not where.any():
        return cells
    word = _widened(verbatim([string]), cells.shape[1])
    return np.where(where[:, None], word, _widened(cells, word.shape[1]))


def joined(*parts: Cells | str) -> bytes:
    """The text of every row, with nothing put between the parts or the rows."""
    return beside(*parts).tobytes().translate(None, _FILL)


def header(names: Iterable[str]) -> bytes:
    return (",".join(names) + "\n").encode()


def lines(columns: Sequence[Cells]) -> bytes:
    parts: list[Cells | str] = []
    for column in columns:
        parts += [column, ","]
    return joined(*parts[:-1], "\n")
