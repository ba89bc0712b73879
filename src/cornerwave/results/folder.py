"""An output folder that changes all at once or not at all.

New files are written in a hidden folder and moved into place together. A JSON record lists them with their
hashes, which is how the next run tells what it may remove from what is the user's.
"""

import hashlib
import json
import os
import shutil
import signal
import tempfile
import threading
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

_STAGING_PREFIX = ".cornerwave-"


class OutputError(OSError):
    """The folder cannot take the results. The message is for the user."""


class NewFiles:
    """The files of one run, before they are moved into place."""

    def __init__(self, staging: Path) -> None:
        self.staging = staging
        self.hashes: dict[str, str] = {}

    def write(self, name: str, pieces: Iterable[bytes]) -> None:
        digest = hashlib.sha256()
        with (self.staging / name).open("xb") as file:
            for piece in pieces:
                file.write(piece)
                digest.update(piece)
        self.hashes[name] = digest.hexdigest()


class OutputFolder:
    """`record_name` is the command's JSON record; `inputs` are files that must stay where they are."""

    def __init__(self, path: Path, record_name: str, inputs: Iterable[Path] = ()) -> None:
        self.path = path
        self._record_name = record_name
        self._inputs = {file.resolve() for file in inputs}

    def check_writable(self, names: Iterable[str] = ()) -> None:
        """Fail now rather than after a long run."""
        with self._staging():
            self._check_targets([*names, self._record_name])

    @contextmanager
    def replacing(self, record: Mapping[str, Any]) -> Iterator[NewFiles]:
        """Collect files, then put them and `record`, as it stands by then, in place of the last run's."""
        with self._staging() as staging:
            files = NewFiles(staging)
            yield files
            content = json.dumps({**record, "outputs": files.hashes}, indent=2, allow_nan=False)
            files.write(self._record_name, [content.encode(), b"\n"])
            self._move_into_place(files)

    @contextmanager
    def _staging(self) -> Iterator[Path]:
        missing: list[Path] = []
        staging = None
        try:
            missing = [folder for folder in (self.path, *self.path.parents) if not folder.exists()]
            if not missing and not self.path.is_dir():
                raise OutputError(f"{self.path} is a file, not a folder. Choose another with --out.")
            self.path.mkdir(parents=True, exist_ok=True)
            staging = Path(tempfile.mkdtemp(prefix=_STAGING_PREFIX, dir=self.path))
            yield staging
        except OutputError:
            raise
        except OSError as error:
            raise OutputError(
                f"cannot write to {self.path}: {error.strerror or error}. Nothing in it was changed. "
                "Close any program that has its files open, make room, or choose another folder with --out."
            ) from error
        finally:
            if staging:
                shutil.rmtree(staging, ignore_errors=True)
            for folder in missing:
                with suppress(OSError):
                    folder.rmdir()  # succeeds only if nothing was put there

    def _check_targets(self, names: Iterable[str]) -> None:
        for target in (self.path / name for name in names):
            if target.is_dir():
                raise OutputError(f"{target} is a folder. Move it, or write elsewhere with --out.")
            if target.resolve() in self._inputs:
                raise OutputError(f"{target} is an input of the scene. Write elsewhere with --out.")

    def _move_into_place(self, files: NewFiles) -> None:
        self._check_targets(files.hashes)
        earlier = self._earlier_outputs()
        discarded = Path(tempfile.mkdtemp(dir=files.staging))
        moves, kept = [], []
        # The record leaves first and arrives last: while there is one, the folder is complete.
        for name in dict.fromkeys([self._record_name, *files.hashes, *(earlier or ())]):
            old = self.path / name
            if not old.is_file() or old.resolve() in self._inputs:
                continue
            if earlier is not None and (name == self._record_name or earlier.get(name) == _sha256(old)):
                moves.append((old, discarded / name))
            else:
                kept.append((old, _unused_name(old)))
        moves += kept + [(files.staging / name, self.path / name) for name in files.hashes]
        with _uninterrupted():
            _move_all(moves)
        for old, new in kept:
            warnings.warn(f"{old} is not as cornerwave wrote it, so it is kept as {new.name}", stacklevel=1)

    def _earlier_outputs(self) -> dict[str, Any] | None:
        """Hashes by file name, or None if there is no record of ours."""
        try:
            outputs = json.loads((self.path / self._record_name).read_bytes())["outputs"]
            return {name: digest for name, digest in outputs.items() if Path(name).name == name}
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            return None


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _unused_name(path: Path) -> Path:
    candidates = (path.with_stem(f"{path.stem}.kept-{number}") for number in count(1))
    return next(candidate for candidate in candidates if not os.path.lexists(candidate))


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    done: list[tuple[Path, Path]] = []
    try:
        for source, target in moves:
            source.replace(target)
            done.append((source, target))
    except OSError:
        for source, target in reversed(done):
            target.replace(source)
        raise


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Ignore requests to stop: what remains is a few renames, and stopping among them would mix two runs."""
    on_main_thread = threading.current_thread() is threading.main_thread()
    stops = (signal.SIGINT, signal.SIGTERM) if on_main_thread else ()
    handlers = {stop: signal.signal(stop, signal.SIG_IGN) for stop in stops}
    try:
        yield
    finally:
        for stop, handler in handlers.items():
            signal.signal(stop, handler)
