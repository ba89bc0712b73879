"""Numbers as tables spell them: decimal commas, grouped thousands and typographic signs."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from cornerwave.scene.errors import SceneError, shown
from cornerwave.scene.values import FloatArray

MISSING = frozenset({"", "-", "--", "na", "n/a", "#n/a", "nan", "null", "none"})


def _style(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{group} '\u2019\xa0\u202f\u2009]\d{{3}})+)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?")


_STYLES = {".": _style(".", ","), ",": _style(",", ".")}
_GROUPING = " '\u2019\xa0\u202f\u2009"
_TO_PLAIN = {
    ".": str.maketrans("", "", "," + _GROUPING),
    ",": str.maketrans(",", ".", "." + _GROUPING),
}


def parse_numbers(cells: Sequence[str], comma_is_usual: bool) -> FloatArray:
    """Cells that share one decimal mark, with NaN for those marked missing.

    An error's place is the index of the cell at fault.
    """
    cells = [cell.strip().lstrip("'").replace("\u2212", "-").replace("\u2013", "-") for cell in cells]
    mark = evident_mark(cells) or _usual_mark(cells, comma_is_usual)
    fits, to_plain = _STYLES[mark].fullmatch, _TO_PLAIN[mark]
    numbers = np.full(len(cells), np.nan)
    for index, cell in enumerate(cells):
        if fits(cell):
            numbers[index] = float(cell.translate(to_plain))
        elif any(style.fullmatch(cell) for style in _STYLES.values()):
            raise SceneError(
                f'{shown(cell)} does not use the decimal mark "{mark}" of the other numbers. '
                "Use one mark throughout.",
                (index,),
            )
        elif cell.casefold() not in MISSING:
            raise SceneError(f"{shown(cell)} is not a number. Correct it, or remove the row.", (index,))
    return numbers


def evident_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark of the first cell that can be read in only one way."""
    for cell in cells:
        if "," in cell or "." in cell:
            marks = [mark for mark, style in _STYLES.items() if style.fullmatch(cell.strip())]
            if len(marks) == 1:
                return marks[0]
    return None


def _usual_mark(cells: Sequence[str], comma_is_usual: bool) -> str:
    """The decimal mark when every number is whole or looks like 1,234 or 1.234."""
    first: dict[str, int] = {}
    for index, cell in enumerate(cells):
        if _STYLES["."].fullmatch(cell):
            first.setdefault("," if "," in cell else "." if "." in cell else "whole", index)
    if comma_is_usual and "." not in first:
        return ","
    # Between semicolons, 1.050 beside 950 may well be a thousand and fifty.
    doubtful = first.get(",", first["."] if comma_is_usual and "whole" in first else None)
    if doubtful is None:
        return "."
    raise SceneError(
        f"the mark in {shown(cells[doubtful])} could separate decimals or thousands. "
        "Save the table with commas between columns, decimal points and no grouping.",
        (doubtful,),
    )
