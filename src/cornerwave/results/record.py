"""The record of a run: what went in, with which settings, and how long it took."""

import math
import platform
import sys
from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from cornerwave import __version__
from cornerwave.scene import Scene

RECORD_FORMAT = 1


def record_head(sources: Iterable[tuple[Path, str]]) -> dict[str, Any]:
    """What every command's record holds."""
    libraries = {name: sys.modules[name].__version__ for name in ("numpy", "numba") if name in sys.modules}
    return {
        "format": RECORD_FORMAT,
        "version": __version__,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "environment": {"python": platform.python_version(), **libraries},
        "inputs": [{"path": str(path), "sha256": sha256} for path, sha256 in sources],
    }


def new_record(scene: Scene) -> dict[str, Any]:
    """The head, and what a scene adds to it."""
    tracing = {
        # JSON has no infinity.
        name: "inf" if value == math.inf else value
        for name, value in scene.tracing.model_dump().items()
    }
    settings: dict[str, Any] = {"frequency": scene.frequency, "tracing": tracing}
    if own := {each.name: each.frequency for each in scene.transmitters if each.frequency}:
        settings["transmitter_frequencies"] = own
    return record_head(scene.sources) | {
        "origin": scene.origin.model_dump() if scene.origin else None,
        "imports": [report.as_dict() for report in scene.imports],
        "settings": settings,
    }
