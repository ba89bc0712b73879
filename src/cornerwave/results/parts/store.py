"""Finished parts on disk: a NumPy archive for each, which appears whole or not at all."""

import hashlib
import json
import os
import re
import time
import uuid
import warnings
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import Self

import numpy as np

from cornerwave.results.parts.notices import Notice
from cornerwave.results.parts.work import Part

PART_FORMAT = 1
SPARE_BYTES = 2 * 10**9  # of parts that the work in hand does not use
MOST_STUDIES = 100
MOST_IDLE_SECONDS = 30 * 24 * 3600
_ABANDONED_SECONDS = 3600
_PART_NAME = re.compile(r"[0-9a-f]{32}-\d+\.npz(\.[0-9a-f]{32}\.tmp)?")
_STUDY_NAME = re.compile(r"study-[0-9a-f]{16}")


class PartStore:
    """A folder of parts. Nothing else in it is touched, and a failure to use it never fails a run."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._used: set[str] = set()
        self._has_warned = False

    @classmethod
    def for_output(cls, out: Path) -> Self | None:
        """The place of the parts behind an output folder, which is outside it. None if there is none."""
        from cornerwave.jit import cache_root

        if chosen := os.environ.get("CORNERWAVE_PARTS_DIR"):
            root = Path(chosen)
        elif cache := cache_root():
            root = cache / "parts"
        else:
            return None
        return cls(root / f"study-{hashlib.sha256(os.fsencode(out.resolve())).hexdigest()[:16]}")

    @property
    def in_use(self) -> int:
        """How many parts have been read or written."""
        return len(self._used)

    def load(self, name: str) -> Part | None:
        """None if it is missing or damaged. The archive's checksums are verified as it is read."""
        path = self.folder / f"{name}.npz"
        try:
            with zipfile.ZipFile(path) as archive:
                about = json.loads(archive.read("about.json"))
                if (about["format"], about["name"]) != (PART_FORMAT, name) or archive.testzip():
                    return None
                with archive.open("rows.npy") as file:
                    rows = np.lib.format.read_array(file, allow_pickle=False)
            part = Part(rows, tuple(Notice(*notice) for notice in about["warnings"]))
        except Exception:  # damage shows as many kinds of error, and all have the same cure
            return None
        self._used.add(path.name)
        with suppress(OSError):
            os.utime(path)
        return part

    def save(self, name: str, part: Part) -> None:
        path = self.folder / f"{name}.npz"
        unfinished = self.folder / f"{path.name}.{uuid.uuid4().hex}.tmp"
        about = {"format": PART_FORMAT, "name": name, "warnings": part.notices}
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            with zipfile.ZipFile(unfinished, "x") as archive:
                archive.writestr("about.json", json.dumps(about))
                with archive.open("rows.npy", "w") as file:
                    np.lib.format.write_array(file, part.rows, allow_pickle=False)
            unfinished.replace(path)
            self._used.add(path.name)
        except OSError as error:
            self._warn_once(error)
        finally:
            with suppress(OSError):
                unfinished.unlink()

    def _warn_once(self, error: OSError) -> None:
        if not self._has_warned:
            self._has_warned = True
            warnings.warn(
                f"cannot keep finished parts in {self.folder}: {error.strerror or error}. The results are "
                "not affected, but the next run will trace those parts again.",
                RuntimeWarning,
                stacklevel=2,
            )

    def tidy(self, spare_bytes: int | None = None) -> None:
        """Remove the oldest unused parts beyond `spare_bytes`: by default, the size of those in use."""
        files = _parts_in(self.folder)
        if spare_bytes is None:
            spare_bytes = sum(status.st_size for path, status in files if path.name in self._used)
        for path, status in files:
            if path.name in self._used:
                continue
            if path.suffix == ".tmp":  # another process may be writing it
                stale = time.time() - status.st_mtime > _ABANDONED_SECONDS
            else:
                spare_bytes -= status.st_size
                stale = spare_bytes < 0
            if stale:
                with suppress(OSError):
                    path.unlink()

    def tidy_other_studies(self) -> None:
        """Of the folders that `for_output` makes, remove those idle longest until the limits hold."""
        studies = []
        with suppress(OSError):
            for folder in self.folder.parent.iterdir():
                if folder != self.folder and _STUDY_NAME.fullmatch(folder.name):
                    files = _parts_in(folder)
                    studies.append((files[0][1].st_mtime if files else 0.0, folder, files))
        room = SPARE_BYTES
        for rank, (last_used, folder, files) in enumerate(sorted(studies, reverse=True)):
            size = sum(status.st_size for _, status in files)
            if size <= room and rank < MOST_STUDIES and time.time() - last_used < MOST_IDLE_SECONDS:
                room -= size
                continue
            with suppress(OSError):
                for path, _ in files:
                    path.unlink()
                folder.rmdir()


def _parts_in(folder: Path) -> list[tuple[Path, os.stat_result]]:
    """The last used comes first."""
    files = []
    with suppress(OSError):
        for path in folder.iterdir():
            if _PART_NAME.fullmatch(path.name):
                with suppress(OSError):
                    files.append((path, path.stat()))
    return sorted(files, key=lambda file: -file[1].st_mtime)
