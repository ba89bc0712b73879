"""The scene file: TOML in, a checked Scene out."""

import os
import re
import tomllib
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from cornerwave.formats.references import References
from cornerwave.formats.text import TextFile, read_text
from cornerwave.scene import Scene, SceneError, SceneWarning
from cornerwave.scene.errors import shown

Document = dict[str, Any]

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


def load_scene(path: str | os.PathLike[str]) -> Scene:
    """Read and check a scene file. Anything wrong with it raises `SceneError`."""
    if not isinstance(path, str | os.PathLike):
        raise SceneError(f"expected the name of a scene file, got {shown(path)}.")
    path = Path(path)
    file = read_text(path)
    # No-break spaces come with text pasted from a web page; only a quoted one is meant.
    text = re.sub(r"""("[^"\n]*"|'[^'\n]*')|\xa0""", lambda found: found[1] or " ", file.text)
    document = _parse(text, path)
    _warn_of_guessed_encoding(file, document, path)
    references = References({}, path.parent)
    expanded = False
    try:
        document = _migrate(document)
        if "sources" in document:
            raise SceneError('unknown key "sources". Did you mean "transmitters"?', ("sources",))
        if "imports" in document:
            raise SceneError('unknown key "imports". Give a map as file = under [[buildings]].', ("imports",))
        references = References(document, path.parent)
        sources = [file.source, *references.resolve()]
        expanded = True
        return Scene(**document, sources=tuple(dict.fromkeys(sources)))
    except SceneError as error:
        if expanded:
            error.place = references.as_written(error.place)
        raise _located(error, path, text, references) from None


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


def _warn_of_guessed_encoding(file: TextFile, document: Document, path: Path) -> None:
    if file.guessed_encoding and not repr(document).isascii():
        warnings.warn(
            f"{path} is not UTF-8 and was read as {file.guessed_encoding}. "
            "If its names look wrong, save it as UTF-8.",
            SceneWarning,
            stacklevel=3,
        )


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


def _located(error: SceneError, path: Path, text: str, references: References) -> SceneError:
    """The same error with the file and line that its place came from."""
    from cornerwave.formats.toml_lines import line_of

    if error.file:
        return error
    match error.place:
        case ("receivers", int(index), "points", int(row)) if index in references.receiver_files:
            read = references.receiver_files[index]
            return SceneError(error.cause, (), read.path, read.lines[row])
    return SceneError(error.cause, error.place, path, line_of(text, error.place))
