"""Tables that may be a sheet of an Excel workbook, read by the same rules as delimited text."""

import io
import warnings
import zipfile
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from cornerwave.formats.tables import HEADER_WITHIN, Heading, Table, table_in
from cornerwave.formats.text import MAX_BYTES, as_text, read_bytes, source_of
from cornerwave.scene import SceneError
from cornerwave.scene.errors import shown, suggestion

_PLAIN = str.maketrans('\t\r\n"', "   '")


def read_table_or_sheet(
    path: Path, is_header: Callable[[Sequence[Heading]], bool], expected: str, sheet: str | None = None
) -> tuple[Table, str | None]:
    """The table, and the name of its sheet if it has one. A row's line is its number in the sheet."""
    data = read_bytes(path)
    if not data.startswith(b"PK\x03\x04"):
        if sheet is not None:
            raise SceneError("this is no workbook, so it has no sheets. Leave out --sheet.", file=path)
        text, source, _ = as_text(data, path)
        return table_in(text, path, source, is_header, expected), None
    sheets = _sheets(data, path)
    name = _chosen(sheets, sheet, is_header, path)
    width = max(map(len, sheets[name]))
    text = "\n".join("\t".join(row + [""] * (width - len(row))) for row in sheets[name])
    return table_in(text, path, source_of(path, data), is_header, expected), name


def _sheets(data: bytes, path: Path) -> dict[str, list[list[str]]]:
    """The cells of each sheet that holds any, as text. A formula gives the value saved with it."""
    import openpyxl  # type: ignore[import-untyped]

    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist()) > MAX_BYTES:
            raise SceneError(f"the workbook unpacks to over {MAX_BYTES >> 30} GiB. Split it.", file=path)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = {sheet.title: _rows(sheet) for sheet in book.worksheets}
    except (SceneError, MemoryError):
        raise
    except Exception:  # a damaged workbook fails in zipfile, zlib, the XML parser or openpyxl
        cause = "this is a damaged workbook, or an archive of another kind. Save the table as xlsx or CSV."
        raise SceneError(cause, file=path) from None
    if not any(map(any, sheets.values())):
        raise SceneError("the workbook is empty. Check that it was saved.", file=path)
    return {name: rows for name, rows in sheets.items() if any(rows)}


def _rows(sheet: Any) -> list[list[str]]:
    sheet.reset_dimensions()  # some programs save wrong ones
    return [_cells(row) for row in sheet.iter_rows(values_only=True)]


def _cells(row: Iterable[object]) -> list[str]:
    cells = ["" if value is None else str(value).translate(_PLAIN).strip() for value in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _chosen(
    sheets: dict[str, list[list[str]]],
    wanted: str | None,
    is_header: Callable[[Sequence[Heading]], bool],
    path: Path,
) -> str:
    if wanted is not None:
        for name in sheets:
            if name.casefold() == wanted.casefold():
                return name
        raise SceneError(
            f"no sheet with data is named {shown(wanted)}. {suggestion(wanted, sheets)}", file=path
        )
    fitting = [
        name
        for name, rows in sheets.items()
        if any(is_header([Heading.parse(cell) for cell in row]) for row in rows[:HEADER_WITHIN])
    ]
    if len(fitting) > 1:
        raise SceneError(
            f"the sheets {shown(fitting)} all hold such a table. Choose with --sheet.", file=path
        )
    return next(iter(fitting or sheets))
