"""The one place where an input file becomes text, however it was saved."""

import codecs
import hashlib
import re
import stat
import warnings
from pathlib import Path
from typing import NamedTuple

from cornerwave.scene import SceneError, SceneWarning, Source
from cornerwave.scene.errors import suggestion

MAX_BYTES = 2**30

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or zip archive",
    b"\xd0\xcf\x11\xe0": "an Office document",
    b"\x1f\x8b": "a gzip archive",
    b"{\\rtf": "a rich-text document",
    b"%PDF": "a PDF document",
}


class TextFile(NamedTuple):
    text: str  # with no byte-order mark, and "\n" ending its lines
    source: Source
    guessed_encoding: str | None  # the code page taken for a file that is not Unicode

    def warn_if_guessed(self, path: Path) -> None:
        """For a file with names that are not ASCII."""
        if page := self.guessed_encoding:
            cause = f"{path} is not UTF-8 and was read as {page}. If its names look wrong, save it as UTF-8."
            warnings.warn(cause, SceneWarning, stacklevel=3)


def read_text(path: Path) -> TextFile:
    return as_text(read_bytes(path), path)


def source_of(path: Path, data: bytes) -> Source:
    return Source(path.absolute(), hashlib.sha256(data).hexdigest())


def as_text(data: bytes, path: Path) -> TextFile:
    for signature, kind in _NOT_TEXT.items():
        if data.startswith(signature):
            raise SceneError(f"this is {kind}. Save it as plain text (CSV for a table).", file=path)
    text, guessed = _decode(data, path)
    if "\0" in text:
        raise SceneError("the file is binary or damaged. Save it as UTF-8 text.", file=path)
    text = text.lstrip("\ufeff").rstrip("\x1a")  # DOS programs end a file with Ctrl-Z
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if not text or text.isspace():
        raise SceneError("the file is empty. Check that it was saved.", file=path)
    if text.startswith("version https://git-lfs"):
        raise SceneError("this is only a Git LFS pointer. Run `git lfs pull`.", file=path)
    return TextFile(text, source_of(path, data), guessed)


def read_bytes(path: Path) -> bytes:
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            cause = "this is a directory. Give the name of a file in it."
        elif not stat.S_ISREG(status.st_mode):
            cause = "this is a pipe or a device. Save its content to a file and give that."
        elif status.st_size > MAX_BYTES:
            cause = f"the file is larger than the limit of {MAX_BYTES >> 30} GiB. Split it."
        else:
            return path.read_bytes()
    except (FileNotFoundError, NotADirectoryError):
        cause = f"there is no such file. {_nearest_file(path)}"
    except OSError as error:
        cause = f"cannot read the file ({error.strerror}). Check its name and permissions."
    except ValueError:
        cause = "this is not a possible file name. Remove its control characters."
    raise SceneError(cause, file=path)


def _nearest_file(path: Path) -> str:
    try:
        advice = suggestion(path.name, (neighbour.name for neighbour in path.parent.iterdir()))
    except OSError:
        return "Its folder does not exist: check the path."
    return advice if advice.startswith("Did you mean") else "Check its name and folder."


def _decode(data: bytes, path: Path) -> tuple[str, str | None]:
    wide = _wide_encoding(data)
    try:
        return data.decode(wide or "utf-8"), None
    except UnicodeDecodeError:
        if not wide and not data.startswith(codecs.BOM_UTF8):
            page = _code_page(data)
            return data.decode(page, errors="replace"), page
    raise SceneError(
        "the file is cut short, damaged or in mixed encodings. Save it again as UTF-8.", file=path
    )


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows in the zero half of its digits and Latin letters.
    head = data[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > max(len(head) // 4, 8 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _code_page(data: bytes) -> str:
    """Scattered accents are taken as Western European; detection needs whole foreign words."""
    if not re.search(rb"[\x80-\xff]{3}", data):
        return "cp1252"
    from charset_normalizer import from_bytes

    # Only pages that keep ASCII as it is, so that a wrong guess cannot change a number.
    pages = ["cp1252", "cp1250", "cp1251", "cp1253", "cp932", "gb18030", "big5", "cp949"]
    best = from_bytes(data, cp_isolation=pages).best()
    return best.encoding if best else "cp1252"
