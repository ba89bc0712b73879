"""The report's file: it changes all at once or not at all, and replaces only an earlier report."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from cornerwave.results.folder import OutputError

_NAME = "report.html"
_MARK = b'<meta name="generator" content="cornerwave '


class ReportFile:
    """`out` is the file's name if it ends in .html, and otherwise its folder."""

    def __init__(self, out: Path) -> None:
        is_named = out.suffix.lower() in (".html", ".htm") and not out.is_dir()
        self.out = out
        self.path = out if is_named else out / _NAME

    def check_writable(self) -> None:
        """Fail now rather than after a long run."""
        with self._draft() as draft:
            draft.touch()

    def write(self, content: bytes) -> None:
        with self._draft() as draft:
            draft.write_bytes(content)
            draft.replace(self.path)

    @contextmanager
    def _draft(self) -> Iterator[Path]:
        draft = self.path.with_name(f".cornerwave-{os.getpid()}.part")
        missing: list[Path] = []
        try:
            missing = [folder for folder in self.path.parents if not folder.exists()]
            self._check_target()
            self.path.parent.mkdir(parents=True, exist_ok=True)
            yield draft
        except OutputError:
            raise
        except OSError as error:
            raise OutputError(
                f"cannot write {self.path}: {error.strerror or error}. Nothing was changed. "
                "Make room, or write elsewhere with --out."
            ) from error
        finally:
            with suppress(OSError):
                draft.unlink()
            for folder in missing:
                with suppress(OSError):
                    folder.rmdir()  # succeeds only if nothing was put there

    def _check_target(self) -> None:
        if self.path.parent.is_file():
            raise OutputError(
                f"{self.path.parent} is a file. Give --out a folder, or a name ending in .html."
            )
        if self.path.exists() and not _is_report(self.path):
            raise OutputError(
                f"{self.path} is not a cornerwave report, and was left alone. Write elsewhere with --out."
            )


def _is_report(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return _MARK in file.read(256)
