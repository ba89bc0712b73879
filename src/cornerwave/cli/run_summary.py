"""What `cornerwave run` says about its result."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from cornerwave.cli.messages import counted
from cornerwave.report.terrain_summary import terrain_lines
from cornerwave.results.links import STATUS_NAMES
from cornerwave.results.result import Result, links_of

_MOST_LINES = 10


def warn_if_nothing_is_reached(result: Result) -> None:
    for transmitter, links in zip(result.scene.transmitters, links_of(result), strict=True):
        if not (links.paths.any() or np.isfinite(links.scattered_loss_db).any()):
            advice = "check the positions with `cornerwave check`, or allow more in [tracing]"
            warnings.warn(f"transmitter {transmitter.name!r} reaches no receiver; {advice}", stacklevel=1)


def summary(result: Result, terrain: list[dict[str, Any]]) -> Iterator[str]:
    transmitters = result.scene.transmitters
    for transmitter, links in zip(transmitters[:_MOST_LINES], links_of(result), strict=False):
        counts = zip(STATUS_NAMES, np.bincount(links.status, minlength=len(STATUS_NAMES)), strict=True)
        statuses = ", ".join(f"{number:,} {status}" for status, number in counts if number)
        levels = links.mean_loss_db[np.isfinite(links.mean_loss_db)]
        losses = f", mean loss {levels.min():.1f} to {levels.max():.1f} dB" if len(levels) else ""
        receivers, paths = counted(len(links.status), "receiver"), counted(int(links.paths.sum()), "path")
        yield f"{transmitter.name}: {receivers} ({statuses}), {paths}{losses}"
    if len(transmitters) > _MOST_LINES:
        yield f"and {counted(len(transmitters) - _MOST_LINES, 'more transmitter')}"
    yield from terrain_lines(terrain[:_MOST_LINES])
