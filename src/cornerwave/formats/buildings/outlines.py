"""What every reader gives: polygons as the file has them, with their attributes."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from cornerwave.scene import SceneError, Source
from cornerwave.scene.placement import Shapes

LONGITUDE_LATITUDE = "OGC:CRS84"

Ring = Sequence[Sequence[float]]
Tags = Mapping[str, Any]


@dataclass
class Outlines:
    """`shapes`, `tags` and `names` run in step. The shapes may be invalid."""

    path: Path
    format: str
    sources: list[Source]
    crs: str | None  # None if the file does not say
    shapes: Shapes = field(default_factory=lambda: np.empty(0, object))
    tags: list[Tags] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    repaired: Counter[str] = field(default_factory=Counter)
    skipped: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)

    def error(self, cause: str, line: int | None = None) -> SceneError:
        return SceneError(cause, file=self.path, line=line)


class Collector:
    """Gathers polygons one at a time, and makes their geometry all at once."""

    def __init__(self, outlines: Outlines) -> None:
        self.outlines = outlines
        self._rings: list[Ring] = []
        self._owners: list[int] = []

    def add(self, rings: Sequence[Ring], tags: Tags, name: str) -> None:
        """The first ring is the outline, and the others are holes."""
        if not rings or len(rings[0]) < 3:
            self.outlines.skipped["fewer than three corners"] += 1
            return
        usable = [ring for ring in rings if len(ring) >= 3]
        self._rings += usable
        self._owners += [len(self.outlines.tags)] * len(usable)
        self.outlines.tags.append(tags)
        self.outlines.names.append(name)

    def finish(self) -> Outlines:
        if not self._rings:
            return self.outlines
        ring_of = np.repeat(np.arange(len(self._rings)), list(map(len, self._rings)))
        points = np.array([(point[0], point[1]) for point in chain.from_iterable(self._rings)], np.float64)
        if not (finite := np.isfinite(points).all(axis=1)).all():
            name = self.outlines.names[self._owners[ring_of[finite.argmin()]]]
            raise self.outlines.error(f"{name} has a coordinate that is not a number. Correct or remove it.")
        rings = shapely.linearrings(points, indices=ring_of)
        self.outlines.shapes = shapely.polygons(rings, indices=self._owners)
        return self.outlines


def is_set(value: Any) -> bool:
    """Whether a tag such as `building` is present and not denied."""
    return value is not None and str(value).strip().casefold() not in ("", "no", "false", "nan")


def is_tagged_building(tags: Tags) -> bool:
    return is_set(tags.get("building")) or is_set(tags.get("building:part"))
