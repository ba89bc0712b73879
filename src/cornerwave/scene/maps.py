"""The buildings of one file, and the account of what reading them involved."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from cornerwave.scene.settings import Origin
from cornerwave.scene.structures import Building

Counts = tuple[tuple[str, int], ...]


class Source(NamedTuple):
    """A file that a scene was read from."""

    path: Path
    sha256: str


@dataclass(frozen=True)
class ImportReport:
    """What was read from a building file, what was repaired, and what was skipped."""

    path: Path
    format: str
    read: int  # outlines in the file
    buildings: int  # prisms made of them
    heights: Counts = ()
    repaired: Counts = ()
    skipped: Counts = ()
    notes: tuple[str, ...] = ()

    def summary(self) -> list[str]:
        lines = [
            f"{self.path.name} ({self.format}): outlines read {self.read:,}, buildings {self.buildings:,}"
        ]
        for title in ("heights", "repaired", "skipped"):
            if counts := getattr(self, title):
                lines.append(f"{title}: " + "; ".join(f"{what} {count:,}" for what, count in counts))
        return [*lines, *self.notes]

    def as_dict(self) -> dict[str, Any]:
        counts = {title: dict(getattr(self, title)) for title in ("heights", "repaired", "skipped")}
        return {**vars(self), **counts, "path": str(self.path), "notes": list(self.notes)}


@dataclass(frozen=True)
class BuildingMap:
    """A building file, repaired and in metres. It may stand among a Scene's `buildings`."""

    buildings: tuple[Building, ...] = field(repr=False)
    origin: Origin | None  # None for a file in plain metres
    report: ImportReport
    sources: tuple[Source, ...] = field(default=(), repr=False)
