"""MSI/Planet antenna files: a header, and then a horizontal and a vertical cut."""

import os
import re
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cornerwave.formats.text import read_text
from cornerwave.scene import Pattern, SceneError, SceneWarning, Source
from cornerwave.scene.errors import shown
from cornerwave.scene.values import FloatArray, file_name

DIPOLE_GAIN_DBI = 2.15

_CUTS = ("HORIZONTAL", "VERTICAL")
_NUMBER = r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d{1,2})?"
_SAMPLE = re.compile(rf"({_NUMBER})(?:\s*;\s*|,?\s+)({_NUMBER})|([-+]?[\d.]*\d),([-+]?[\d.]*\d)")
_ENTRY = re.compile(r"([^\s:=;,]*)[\s:=;,]*(.*)")


class PatternFile(NamedTuple):
    pattern: Pattern
    source: Source
    frequency: float | None  # Hz, where the file gives a single one


class _Entry(NamedTuple):
    value: str
    line: int
    samples: list[tuple[float, float]]


def read_pattern(file: str | os.PathLike[str]) -> Pattern:
    """Read an MSI/Planet file, for use as an `antenna`."""
    return read_pattern_file(Path(file_name(file))).pattern


def read_pattern_file(path: Path) -> PatternFile:
    text, source, _ = read_text(path)
    try:
        entries = _entries(text)
        if not entries.keys() & set(_CUTS):
            raise SceneError("found no HORIZONTAL or VERTICAL cut. Give a whole MSI/Planet antenna file.")
        horizontal, vertical = (_cut(name, entries) for name in _CUTS)
        name = entries["NAME"].value if "NAME" in entries else ""
        pattern = Pattern(
            name="".join(filter(str.isprintable, name))[:200].strip() or "pattern",
            gain_dbi=_gain(entries, path),
            horizontal=horizontal,
            vertical=vertical,
        )
    except SceneError as error:
        raise SceneError(error.cause, error.place, path, error.line) from None
    stated = entries["FREQUENCY"].value if "FREQUENCY" in entries else ""
    match = re.fullmatch(rf"({_NUMBER})\s*(mhz|ghz)?", stated, re.IGNORECASE)
    frequency = _number(match[1]) * (1e9 if "g" in stated.casefold() else 1e6) if match else None
    return PatternFile(pattern, source, frequency)


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def _entries(text: str) -> dict[str, _Entry]:
    entries: dict[str, _Entry] = {}
    cut: _Entry | None = None
    for number, raw in enumerate(text.replace("\u2212", "-").split("\n"), start=1):
        line = raw[:500].replace('"', "").strip().rstrip(";,")
        if not line or line.startswith(("#", "//")):
            continue
        if cut and not line[0].isalpha():
            sample = _SAMPLE.fullmatch(line)
            if not sample or any(part.count(".") > 1 for part in sample.groups("")):
                cause = f"{shown(line)} is not an angle and an attenuation. The file may be truncated."
                raise SceneError(cause, line=number)
            cut.samples.append((_number(sample[1] or sample[3]), _number(sample[2] or sample[4])))
        elif match := _ENTRY.match(line):
            key, entry = match[1].upper(), _Entry(match[2], number, [])
            if key in entries and key in (*_CUTS, "GAIN"):
                raise SceneError(f"{key} comes twice. Keep one pattern in a file.", line=number)
            entries[key], cut = entry, entry if key in _CUTS else None
    return entries


def _gain(entries: dict[str, _Entry], path: Path) -> float:
    if "GAIN" not in entries:
        raise SceneError("the file gives no GAIN. Add a line such as GAIN 17.5 dBi.")
    value, line, _ = entries["GAIN"]
    plain = re.sub(r"[()\[\];]", " ", value.casefold()).strip()
    match = re.fullmatch(rf"(db[id])?\s*({_NUMBER})\s*(db[id])?", plain)
    if not match:
        raise SceneError(f"cannot read the gain {shown(value)}. Write a number and dBi or dBd.", line=line)
    unit = match[1] or match[3]
    if not unit:
        warnings.warn(
            f"{path}: GAIN has no unit and is read as dBd, as the format prescribes. Add dBi or dBd to it.",
            SceneWarning,
            stacklevel=2,
        )
    return _number(match[2]) + (0 if unit == "dbi" else DIPOLE_GAIN_DBI)


def _cut(name: str, entries: dict[str, _Entry]) -> FloatArray:
    if name not in entries:
        raise SceneError(f"the {name} cut is missing, so the file looks truncated. Get it again.")
    declared, line, samples = entries[name]
    promised = int(declared) if declared.isdecimal() else 360
    if len(samples) < max(promised, 1):
        cause = f"the {name} cut has {len(samples)} of its {promised} rows, so the file looks truncated."
        raise SceneError(f"{cause} Get it again.", line=line)
    angles, losses = np.array(samples).T
    turned = np.unique(angles % 360)
    if len(turned) < len(angles) - 1 or np.diff(turned, append=turned[0] + 360).max() > 45:
        raise SceneError(f"the {name} cut must go once round the circle. Check its angles.", line=line)
    if losses.max() <= 0:  # some makers write relative gain
        losses = -losses
    if losses.min() < -0.5:
        cause = f"the {name} cut has values of both signs. Give attenuations in dB below the peak gain."
        raise SceneError(cause, line=line)
    return np.interp(np.arange(360), angles, np.maximum(losses, 0), period=360)
