"""The baseline file: a snapshot as TOML, with one row of numbers on a line."""

import json
import math
import os
import tomllib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cornerwave.formats.text import read_text
from cornerwave.results.folder import OutputError
from cornerwave.results.links import STATUS_NAMES
from cornerwave.scene import SceneError
from cornerwave.studies.snapshot import EXTREMES, LEVEL_DECIMALS, LOSSES, Pair, Section, Snapshot

FORMAT = 1
SUFFIX = ".baseline"
DEFAULT_ROWS = 1000
MOST_STRUCTURES = 100

_MARK = "# cornerwave baseline"
_RECEIVER_COLUMNS = ["index", "x", "y", "z", "status", *LOSSES]
_BLOCK_COLUMNS = ["index", "x", "y", "z", "count", "reached", "los", *LOSSES, *EXTREMES]
_WHOLE = ("index", "count", "reached", "los")
_REMEDY = "Restore it from version control, or write it again with `cornerwave baseline SCENE`."


def is_baseline(path: Path) -> bool:
    """Whether the file is one of ours, even if damaged."""
    if path.suffix.casefold() == SUFFIX:
        return True
    try:
        return any(line.startswith(_MARK) for line in read_text(path).text.split("\n", 5)[:5])
    except SceneError:
        return False


def write_baseline(path: Path, snapshot: Snapshot) -> None:
    """All at once or not at all."""
    draft = path.with_name(f".cornerwave-{os.getpid()}{SUFFIX}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_text(baseline_text(snapshot), encoding="utf-8", newline="\n")
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise OutputError(f"cannot write {path}: {error.strerror}. Name another with --file.") from error


def baseline_text(snapshot: Snapshot) -> str:
    lines = [
        f"{_MARK}: a regression snapshot of computed results, not a measurement.",
        "# Check it with `cornerwave baseline SCENE --check`; refresh it without --check.",
        f"baseline_format = {FORMAT}",
        f"most_rows = {snapshot.most_rows}",
        *_table("inputs", snapshot.inputs),
    ]
    if snapshot.structures is not None and len(snapshot.structures) <= MOST_STRUCTURES:
        lines += _table("structures", snapshot.structures)
    for pair in sorted(snapshot.sections):
        lines += _section_lines(pair, snapshot.sections[pair])
    return "\n".join(lines) + "\n"


def _quoted(value: str | list[str]) -> str:
    return json.dumps(value, ensure_ascii=False)  # JSON's escapes are TOML's too


def _table(name: str, entries: dict[str, str]) -> list[str]:
    return ["", f"[{name}]", *(f"{_quoted(key)} = {_quoted(entries[key])}" for key in sorted(entries))]


def _section_lines(pair: Pair, section: Section) -> Iterator[str]:
    names = _BLOCK_COLUMNS if section.in_blocks else _RECEIVER_COLUMNS
    yield from ("", "[[results]]")
    yield from (f"{key} = {_quoted(name)}" for key, name in pair._asdict().items())
    yield f"power_dbm = {section.power_dbm!r}"
    yield f"columns = {_quoted(names)}"
    yield "rows = ["
    cells = [_cells(name, section.columns[name].tolist()) for name in names]
    yield from (f"[{', '.join(row)}]," for row in zip(*cells, strict=True))
    yield "]"


def _cells(name: str, values: list[Any]) -> list[str]:
    if name == "status":
        return [f'"{STATUS_NAMES[value]}"' for value in values]
    if name.endswith("_db"):
        return [f"{value:.{LEVEL_DECIMALS}f}" for value in values]
    return [repr(value).removesuffix(".0") for value in values]


def read_baseline(path: Path) -> Snapshot:
    text = read_text(path).text
    try:
        return _snapshot(tomllib.loads(text))
    except SceneError as error:
        cause = error.cause
    except (ValueError, TypeError, AttributeError, OverflowError, RecursionError) as error:
        conflict = "\n<<<<<<<" in f"\n{text}"
        fault = "holds a merge conflict" if conflict else f"is damaged ({str(error)[:120]})"
        cause = f"the baseline {fault}. {_REMEDY}"
    except KeyError as error:
        cause = f"this is not a whole baseline: it lacks {error}. {_REMEDY}"
    raise SceneError(cause, file=path)


def _snapshot(document: dict[str, Any]) -> Snapshot:
    version = _count(document, "baseline_format")
    if version > FORMAT:
        raise SceneError(
            f"the baseline has format {version}, newer than format {FORMAT}, which this version reads. "
            "Upgrade cornerwave."
        )
    results = document["results"]
    sections = {Pair(*(str(entry[key]) for key in Pair._fields)): _section(entry) for entry in results}
    if not results or len(sections) < len(results):
        raise ValueError("its results are missing or repeated")
    structures = _texts(document["structures"]) if "structures" in document else None
    most_rows = _count(document, "most_rows")
    return Snapshot(sections, _texts(document["inputs"]), structures, most_rows=most_rows)


def _count(document: dict[str, Any], key: str) -> int:
    if type(document[key]) is not int or document[key] < 1:
        raise ValueError(f"{key} is not a whole number from 1 up")
    return int(document[key])


def _texts(table: dict[str, Any]) -> dict[str, str]:
    return {key: str(value) for key, value in table.items()}


def _section(entry: dict[str, Any]) -> Section:
    names, rows, power = entry["columns"], entry["rows"], float(entry["power_dbm"])
    if names not in (_RECEIVER_COLUMNS, _BLOCK_COLUMNS) or {len(row) for row in rows} != {len(names)}:
        raise ValueError("the rows do not fit the columns")
    if not math.isfinite(power):
        raise ValueError("power_dbm is not finite")
    columns = zip(names, zip(*rows, strict=True), strict=True)
    return Section(power, {name: _column(name, cells) for name, cells in columns})


def _column(name: str, cells: Sequence[Any]) -> NDArray[Any]:
    if name == "status":
        if not set(cells) <= set(STATUS_NAMES):
            raise ValueError("a status is unknown")
        return np.array([STATUS_NAMES.index(cell) for cell in cells], np.uint8)
    values = np.array([float(cell) for cell in cells])
    # A NaN would pass every comparison.
    if not (np.isfinite(values) | (name.endswith("_db") & (values == np.inf))).all():
        raise ValueError(f"{name} holds something other than a number")
    return values.astype(np.int64) if name in _WHOLE else values
