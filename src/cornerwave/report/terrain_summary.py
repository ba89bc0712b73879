"""What `run` says and records of a terrain scene."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cornerwave.results.links import ReceiverNumbering
from cornerwave.results.obstruction import Obstruction, obstruction_of, shares_of
from cornerwave.results.result import Result, links_of


def terrain_record(result: Result, threads: int | None) -> list[dict[str, Any]]:
    """For each transmitter and set: the shares, and the median loss of each part, or None for no power."""
    scene, entries = result.scene, []
    numbering, classes = ReceiverNumbering(scene), obstruction_of(scene, threads)
    for transmitter, links, obstruction in zip(scene.transmitters, links_of(result), classes, strict=True):
        for number, receivers in enumerate(scene.receivers):
            rows = numbering.span(number)
            placed = obstruction[rows] != Obstruction.NO_GROUND
            vertical, scattered = links.loss_db[rows][placed], links.scattered_loss_db[rows][placed]
            entries.append(
                {
                    "transmitter": transmitter.name,
                    "receivers": receivers.name,
                    **shares_of(obstruction[rows]),
                    "vertical_plane_loss_db": _median(vertical),
                    "scattered_loss_db": _median(scattered),
                    "scattering_stronger": float(np.mean(scattered < vertical)),
                }
            )
    return entries


def _median(losses: NDArray[np.float64]) -> float | None:
    median = float(np.median(losses))
    return round(median, 2) if np.isfinite(median) else None


def terrain_lines(entries: Sequence[dict[str, Any]]) -> Iterator[str]:
    for entry in entries:
        shares = ", ".join(f"{entry[name]:.1%} {name}" for name in ("clear", "obstructed", "blocked"))
        vertical, scattered = (
            "inf" if entry[part] is None else f"{entry[part]:.1f} dB"
            for part in ("vertical_plane_loss_db", "scattered_loss_db")
        )
        yield (
            f"{entry['transmitter']} to {entry['receivers']}: {shares}\n"
            f"  median loss: vertical plane {vertical}, scattered {scattered}; "
            f"the scattered part is the stronger at {entry['scattering_stronger']:.1%} of the receivers"
        )
