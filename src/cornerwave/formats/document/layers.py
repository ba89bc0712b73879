"""One scene file as TOML in today's format, and the files that it includes."""

import re
import tomllib
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from cornerwave.formats.document.tables import tables_in
from cornerwave.formats.text import read_text
from cornerwave.formats.toml_lines import line_of
from cornerwave.scene import SceneError, Source, values
from cornerwave.scene.antennas import BUILT_IN_ANTENNAS
from cornerwave.scene.errors import Place, shown

Document = dict[str, Any]

MAX_DEPTH = 32
MAX_FILES = 1000

FORMAT = 1
# MIGRATIONS[n] rewrites a document of format n as one of format n + 1. Raising FORMAT takes an
# entry here, so that every file ever saved still opens.
MIGRATIONS: dict[int, Callable[[Document], Document]] = {}

# The first pattern found in a line that is not TOML gives the remedy.
_SYNTAX_ADVICE = {
    "[\u201c\u201d\u201e\u2018\u2019]": 'Replace the curly quotes with straight ones (").',
    "[\u2212\u2013]": "Replace the typographic dash with a minus sign (-).",
    r"^[^#]*\\": "In a file name, write / in place of a backslash.",
    "^```": "Remove the code fence.",
    r"^(<{7}|={7}|>{7})": "Resolve the merge conflict.",
    r"=\s*[-+]?\d+,\d+\s*(#|$)": "Write decimals with a point.",
    r"[=\[,]\s*-?(\.\d|\d+\.(?!\d))": "Put a digit on each side of the decimal point.",
    r"=\s*(True|False|TRUE|FALSE|Inf|INF)\b": "Write true, false and inf in lower case.",
    r"[=\[,]\s*\(": "Write lists and points in square brackets.",
    r"=\s*[-\d.]+\s*(m|cm|mm|km|dBm?|deg)\b": "Write the number without its unit.",
    r"=\s*[^\s\"'\[{#][^\"'#]*[A-Za-z]": 'Put text in quotes, as in frequency = "1.9 GHz".',
    r"^\s*\w+\s*:": "Write key = value, with an equals sign.",
}


@dataclass(frozen=True, eq=False)
class Layer:
    """One file of a scene. Its `document` has neither `format` nor `include`."""

    path: Path
    text: str = field(repr=False)
    source: Source | None
    document: Document = field(default_factory=dict, repr=False)
    includes: list[tuple[Place, str]] = field(default_factory=list)

    def error(self, cause: str, place: Place) -> SceneError:
        return SceneError(cause, place, self.path, line_of(self.text, place))


def read_layer(path: Path) -> Layer:
    file = read_text(path)
    # No-break spaces come with text pasted from a web page; only a quoted one is meant.
    text = re.sub(r"""("[^"\n]*"|'[^'\n]*')|\xa0""", lambda found: found[1] or " ", file.text)
    layer = layer_of(text, path, file.source)
    if file.guessed_encoding and not repr(layer.document).isascii():
        file.warn_if_guessed(path)
    return layer


def layer_of(text: str, path: Path, source: Source | None = None) -> Layer:
    document = _parse(text, path)
    try:
        document = _migrate(document)
        return Layer(path, text, source, document, names_under("include", document.pop("include", [])))
    except SceneError as error:
        raise Layer(path, text, source).error(error.cause, error.place) from None


def names_under(key: str, given: Any) -> list[tuple[Place, str]]:
    """One piece of text or a list of them, each with its place."""
    listed = enumerate(given) if isinstance(given, list) else ()
    names: list[tuple[Place, Any]] = [((key, index), name) for index, name in listed]
    for place, name in names if isinstance(given, list) else (names := [((key,), given)]):
        if not isinstance(name, str) or not name.strip():
            raise SceneError(f"expected text in quotes, or a list of such, got {shown(name)}.", place)
    return names


def with_included(root: Layer) -> list[Layer]:
    """Every file after those that it includes. One that is reached twice counts the first time only."""
    done: dict[Path, Layer] = {}

    def visit(layer: Layer, chain: dict[Path, Layer]) -> None:
        for place, name in layer.includes:
            try:
                path = _included_path(layer, name)
                if (real := _real(path)) in done:
                    continue
                _check_chain(chain, path, len(done))
                included = read_layer(path)
            except SceneError as error:
                raise (error if error.line else layer.error(str(error), place)) from None
            visit(included, chain | {real: included})
        done[_real(layer.path)] = layer

    visit(root, {_real(root.path): root})
    return list(done.values())


def _included_path(layer: Layer, name: str) -> Path:
    if re.match(r"\s*[A-Za-z][\w+.-]+://", name):
        raise SceneError("a scene opens no URL. Download the file, and give its name.")
    return layer.path.parent / name.replace("\\", "/")


def _real(path: Path) -> Path:
    with suppress(OSError, ValueError, RuntimeError):  # reading it will say what is wrong
        return path.resolve()
    return path


def _check_chain(chain: dict[Path, Layer], path: Path, finished: int) -> None:
    if _real(path) in chain:
        cycle = [layer.path for layer in chain.values()][list(chain).index(_real(path)) :]
        circle = " -> ".join(each.name for each in (*cycle, path))
        raise SceneError(f"the includes form a cycle: {circle}. Remove one of them.")
    if len(chain) > MAX_DEPTH:
        raise SceneError(f"includes are nested deeper than the limit of {MAX_DEPTH}. Merge some files.")
    if len(chain) + finished > MAX_FILES:
        raise SceneError(f"the scene includes more than the limit of {MAX_FILES:,} files. Merge some.")


def file_names(document: Document, folder: Path) -> Iterator[tuple[Place, dict[str, Any], str]]:
    """The place, table and key of each name of a map, a raster, a receiver file or an antenna file."""
    for place, table in tables_in(document):
        for key in ("file", "land_use", "antenna") if "materials" not in place else ():
            name = table.get(key)
            if isinstance(name, str) and name.strip() and (key != "antenna" or names_pattern(name, folder)):
                yield (*place, key), table, key


def names_pattern(antenna: str, folder: Path) -> bool:
    """Whether it is a file's name. If not it is a built-in, or a misspelt one that the Scene explains."""
    if values.keyword(antenna) in BUILT_IN_ANTENNAS:
        return False
    with suppress(OSError):
        return bool(set(antenna) & set("./\\")) or (folder / antenna).is_file()
    return False


def _parse(text: str, path: Path) -> Document:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise _syntax_error(str(error), text, path) from None
    except (RecursionError, ValueError):
        cause = "a value is too long or too deeply nested to be part of a scene. Remove it."
        raise SceneError(cause, file=path) from None


def _syntax_error(complaint: str, text: str, path: Path) -> SceneError:
    lines = text.rstrip().split("\n")
    position = re.search(r"\(at line (\d+)", complaint)
    number = min(int(position[1]), len(lines)) if position else len(lines)
    line = lines[number - 1].strip()[:500]
    advice = next(
        (advice for pattern, advice in _SYNTAX_ADVICE.items() if re.search(pattern, line)),
        "Check the brackets, commas and quotes here and on the line above.",
    )
    if re.search("overwrite|twice|Duplicate", complaint):
        advice = "Give each key once, and start each entry of a list with its own [[header]]."
    if path.suffix.casefold() != ".toml" and number == 1:
        advice = "Give the scene file, whose name usually ends in .toml."
    reason = complaint.partition(" (at ")[0]
    return SceneError(f"{shown(line)} is not valid TOML ({reason}). {advice}", (), path, number)


def _migrate(document: Document) -> Document:
    version = document.pop("format", 1)
    if type(version) is not int or version < 1:
        cause = f"{shown(version)} is not a format version. Write format = {FORMAT}."
        raise SceneError(cause, ("format",))
    if version > FORMAT:
        raise SceneError(
            f"the file has format {shown(version)}, newer than format {FORMAT}, which this "
            "version reads. Upgrade cornerwave.",
            ("format",),
        )
    for older in range(version, FORMAT):
        document = MIGRATIONS[older](document)
    return document
