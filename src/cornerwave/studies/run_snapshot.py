"""The folder of an earlier run, read back as a snapshot."""

import json
import math
import os
import re
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np
import pandas

from cornerwave.formats.text import read_text
from cornerwave.results.inputs import spelt
from cornerwave.results.links import STATUS_NAMES
from cornerwave.results.record import RECORD_FORMAT
from cornerwave.scene import SceneError
from cornerwave.studies.snapshot import LOSSES, Pair, Section, Snapshot, file_hashes

_NUMBERS = ("x", "y", "z", "power_dbm", *LOSSES)
_LABELS = (*Pair._fields, "status")
_REMEDY = "Write it again with `cornerwave run`."


def read_run(folder: Path) -> Snapshot:
    for name in ("run.json", "results.csv"):
        if not (folder / name).is_file():
            cause = f"the folder has no {name}. Give a scene, a baseline, or a folder from `cornerwave run`."
            raise SceneError(cause, file=folder)
    path = folder / "run.json"
    text = read_text(path).text
    try:
        record = json.loads(text)
        newer = record["format"] > RECORD_FORMAT
        known = {} if newer else _known_inputs(record)
    except (ValueError, KeyError, TypeError, AttributeError):
        raise SceneError(f"the record is damaged. {_REMEDY}", file=path) from None
    if newer:
        raise SceneError("the run has a newer format than this version reads. Upgrade cornerwave.", file=path)
    return Snapshot(_sections(folder / "results.csv"), **known)


def _known_inputs(record: dict[str, Any]) -> dict[str, Any]:
    settings = record["settings"]
    tracing = {f"tracing.{key}": value for key, value in settings["tracing"].items() if value is not None}
    inputs = record.get("scene", {"frequency": settings["frequency"], **tracing})
    # A Windows path splits at either slash, so it serves for a run from any machine.
    sources = [(PureWindowsPath(source["path"]).name, source["sha256"]) for source in record["inputs"]]
    return {
        "inputs": {key: spelt(value) for key, value in inputs.items()},
        "files": file_hashes(sources),
        "all_inputs": "scene" in record,
    }


def _sections(path: Path) -> dict[Pair, Section]:
    types = dict.fromkeys(_LABELS, "category") | dict.fromkeys(_NUMBERS, "float64")
    try:
        table = pandas.read_csv(path, usecols=list(types), dtype=types, na_filter=False)
    except ValueError:
        table = None
    if table is None or not _is_whole(table) or _is_cut_short(path):
        raise SceneError(f"the table is damaged, or was saved by another program. {_REMEDY}", file=path)
    groups = table.groupby(list(Pair._fields), observed=True, sort=False)
    return {Pair(*map(_unmarked, names)): _section(rows) for names, rows in groups}


def _is_whole(table: pandas.DataFrame) -> bool:
    return bool(
        len(table)
        and table["status"].isin(STATUS_NAMES).all()
        and np.isfinite(table[["x", "y", "z"]].to_numpy()).all()
        and (table[list(LOSSES)].to_numpy() > -np.inf).all()
    )


def _is_cut_short(path: Path) -> bool:
    with path.open("rb") as file:
        file.seek(-1, os.SEEK_END)
        return file.read() != b"\n"


def _unmarked(name: str) -> str:
    """Without the mark that keeps a spreadsheet from taking it for a formula."""
    return re.sub(r"^'(?=\s*[=+\-@])", "", name)


def _section(rows: pandas.DataFrame) -> Section:
    losses = {name: rows[name].to_numpy() for name in LOSSES}
    best = losses["mean_loss_db"].argmin()
    loss = float(losses["mean_loss_db"][best])
    power = loss + float(rows["power_dbm"].iloc[best]) if math.isfinite(loss) else math.nan
    status = rows["status"].cat.set_categories(STATUS_NAMES).cat.codes.to_numpy()
    return Section.of_receivers(power, rows[["x", "y", "z"]].to_numpy(), status, losses)
