"""HTML from text. Everything that is not already `Markup` is escaped on its way in."""

import html
import math
from collections.abc import Collection, Iterable, Sequence


class Markup(str):
    """Text that is HTML already."""


def joined(parts: Iterable[str]) -> Markup:
    return Markup("".join(part if isinstance(part, Markup) else html.escape(part) for part in parts))


def tag(name: str, *content: str, **attributes: str) -> Markup:
    """`class_` stands for class, and `data_link` for data-link."""
    written = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{html.escape(value)}"'
        for key, value in attributes.items()
        if value
    )
    return Markup(f"<{name}{written}>{joined(content)}</{name}>")


def table(
    header: Sequence[str], rows: Iterable[Sequence[str]], words: Collection[int] = (0,), id: str = ""
) -> Markup:
    """The columns in `words` are set flush left and may wrap; the rest are numbers."""

    def row(cell: str, texts: Sequence[str]) -> Markup:
        cells = (tag(cell, text, class_="words" * (column in words)) for column, text in enumerate(texts))
        return tag("tr", *cells)

    head, body = tag("thead", row("th", header)), tag("tbody", *(row("td", texts) for texts in rows))
    return tag("div", tag("table", head, body, id=id), class_="scrolls")


def remark(text: str) -> Markup:
    return tag("p", text, class_="remark")


def swatch(colour: str) -> Markup:
    return tag("span", class_="swatch", style=f"background:{colour}")


def number(value: float, decimals: int = 1, unit: str = "") -> str:
    return f"{round(value, decimals) + 0.0:.{decimals}f}{unit}" if math.isfinite(value) else "none"


def percent(share: float) -> str:
    """Rounding never turns nearly all into all, or a few into none."""
    return number(min(max(100 * share, 0.1), 99.9) if 0 < share < 1 else 100 * share, 1, "%")
