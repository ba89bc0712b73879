"""Computes parts. No receiver's sums depend on which other parts are computed with its own."""

import copy
from collections.abc import Callable, Iterator
from dataclasses import fields
from time import perf_counter
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cornerwave.results.engines import Progress, over_terrain, part_of_progress
from cornerwave.results.links import Links
from cornerwave.results.parts.notices import Notice, noticed
from cornerwave.scene import Scene

if TYPE_CHECKING:
    from cornerwave.rays.engine import LinkSums

RECEIVERS_PER_PART = 4096
MOST_SHARES = 128
LINK_COLUMNS = tuple(field.name for field in fields(Links) if field.name != "statistics")
STATISTIC = "statistics."  # begins the names of the other columns

Indices = NDArray[np.int64]
# From some shares to the sums, which hold for their receivers only, and each share's receivers.
Summer = Callable[[list[int], Progress | None], tuple["LinkSums", list[Indices]]]


class Job(NamedTuple):
    """Some parts of one transmitter."""

    transmitter: int
    shares: list[int]


class Part(NamedTuple):
    rows: NDArray[np.void]  # "receiver", and then the columns of Links and of its statistics
    notices: tuple[Notice, ...]


class Done(NamedTuple):
    job: Job
    parts: list[Part]
    timings: dict[str, float]


def share_count(scene: Scene) -> int:
    """Into how many parts each transmitter is cut."""
    return min(-(-sum(receivers.count for receivers in scene.receivers) // RECEIVERS_PER_PART), MOST_SHARES)


def in_steps(job: Job, size: int) -> list[Job]:
    """Jobs of at most `size` parts, and as even as can be."""
    steps = np.array_split(job.shares, -(-len(job.shares) // size))
    return [job._replace(shares=step.tolist()) for step in steps]


def compute(
    scene: Scene, job: Job, channel: bool, threads: int | None, step: int, progress: Progress | None = None
) -> Iterator[Done]:
    """The job's parts, up to `step` at a time, from one search."""
    alone, finished = _alone(scene, job.transmitter), 0
    notices: list[Notice] = []
    with noticed(notices):
        summer = (_terrain_summer if over_terrain(scene) else _street_summer)(alone, threads, progress)
    for some in in_steps(job, step):
        with noticed(notices):
            own_progress = part_of_progress(progress, finished, len(some.shares), len(job.shares))
            sums, members = summer(some.shares, own_progress)
            parts = [Part(_rows(sums, receivers, channel), tuple(notices)) for receivers in members]
        finished += len(parts)
        yield Done(some, parts, sums.timings)


def _alone(scene: Scene, number: int) -> Scene:
    """With one transmitter. Checking the scene again would take time and repeat its warnings."""
    alone = copy.copy(scene)
    transmitter = scene.transmitters[number]
    vars(alone).update(transmitters=(transmitter,), frequency=scene.frequency_of(transmitter))
    return alone


def _street_summer(scene: Scene, threads: int | None, progress: Progress | None) -> Summer:
    """A share is every nth of the engine's own tiles, after the search for all of them."""
    from cornerwave.rays.engine import search_scene, sum_fields

    started = perf_counter()
    searched = search_scene(scene, threads, part_of_progress(progress, 0, 0, 1))
    unreported = [perf_counter() - started]
    (zones,), count = searched.found, share_count(scene)
    share_of = np.arange(len(scene.positions)) % count  # stays for those in solid buildings, in no tile
    for zone in zones:
        for number, tile in enumerate(zone.tiles):
            share_of[tile.items["index"]] = number % count

    def summer(shares: list[int], progress: Progress | None) -> tuple["LinkSums", list[Indices]]:
        chosen = [
            zone._replace(tiles=[tile for share in shares for tile in zone.tiles[share::count]])
            for zone in zones
        ]
        (sums,) = sum_fields(scene, threads, progress, searched._replace(found=[chosen]))
        sums.timings["search"] += unreported.pop() if unreported else 0
        return sums, [np.flatnonzero(share_of == share) for share in shares]

    return summer


def _terrain_summer(scene: Scene, threads: int | None, _: Progress | None) -> Summer:
    """A share is every nth receiver."""
    from cornerwave.terrain.engine import sum_fields

    def summer(shares: list[int], progress: Progress | None) -> tuple["LinkSums", list[Indices]]:
        members = [np.arange(share, len(scene.positions), share_count(scene)) for share in shares]
        (sums,) = sum_fields(scene, threads, progress, only=np.concatenate(members))
        return sums, members

    return summer


def _rows(sums: "LinkSums", receivers: Indices, channel: bool) -> NDArray[np.void]:
    own: dict[str, Any] = {
        name: values[receivers] for name, values in sums._asdict().items() if isinstance(values, np.ndarray)
    }
    links = Links.from_sums(sums._replace(**own), channel)
    columns: dict[str, NDArray[Any]] = {"receiver": receivers.astype(np.uint32)}
    columns |= {name: getattr(links, name) for name in LINK_COLUMNS}
    columns |= {STATISTIC + name: values for name, values in links.statistics.items()}
    rows = np.empty(len(receivers), [(name, values.dtype) for name, values in columns.items()])
    for name, values in columns.items():
        rows[name] = values
    return rows
