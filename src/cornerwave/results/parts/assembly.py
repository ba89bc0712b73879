"""Every transmitter's links, from the parts that were kept and those that have to be computed."""

from collections import Counter
from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from cornerwave.results.engines import Progress, part_of_progress
from cornerwave.results.links import Links
from cornerwave.results.parts.keys import transmitter_keys
from cornerwave.results.parts.notices import Notice
from cornerwave.results.parts.store import PartStore
from cornerwave.results.parts.work import LINK_COLUMNS, STATISTIC, Done, Job, Part, compute, share_count
from cornerwave.scene import Scene

if TYPE_CHECKING:
    from distributed import Client

_PARTS_PER_THREAD = 5  # between two saves; with fewer, threads would often wait for the last tile


@dataclass
class Effort:
    """How much of a simulation had to be computed, and its seconds by stage."""

    parts: int = 0
    reused: int = 0
    traced: list[str] = field(default_factory=list)  # the transmitters' names
    timings: Counter[str] = field(default_factory=Counter)


class _Assembly:
    """The columns of each distinct transmitter, filled as its parts arrive."""

    def __init__(self, scene: Scene, channel: bool, store: PartStore | None) -> None:
        self._scene, self._store, self._keys = scene, store, transmitter_keys(scene, channel)
        self._columns: dict[str, dict[str, NDArray[Any]]] = {key: {} for key in self._keys}
        self._heard: set[Notice] = set()
        self.shares = share_count(scene)
        self.parts = len(self._columns) * self.shares

    def take_kept(self) -> list[Job]:
        """Returns what is left to do."""
        jobs, seen = [], set()
        for number, key in enumerate(self._keys):
            if key not in seen:
                seen.add(key)
                jobs.append(Job(number, [each for each in range(self.shares) if not self._load(key, each)]))
        return [job for job in jobs if job.shares]

    def take(self, done: Done) -> None:
        key = self._keys[done.job.transmitter]
        try:
            self._save(key, done)
        except KeyboardInterrupt:
            self._save(key, done)  # the work is done, and keeping it takes a moment
            raise
        for part in done.parts:
            self._place(key, part)

    def links(self) -> tuple[Links, ...]:
        return tuple(self._links(self._columns[key]) for key in self._keys)

    def _load(self, key: str, share: int) -> bool:
        part = self._store.load(f"{key}-{share}") if self._store else None
        if part:
            self._place(key, part)
        return part is not None

    def _save(self, key: str, done: Done) -> None:
        if self._store:
            for share, part in zip(done.job.shares, done.parts, strict=True):
                self._store.save(f"{key}-{share}", part)

    def _place(self, key: str, part: Part) -> None:
        columns, count, receivers = self._columns[key], len(self._scene.positions), part.rows["receiver"]
        for name in (part.rows.dtype.names or ())[1:]:
            values = part.rows[name]
            if name == "scattered_loss_db" and np.isposinf(values).all():
                continue  # most scenes have no diffuse power, and spend no memory on it
            if name not in columns:
                columns[name] = np.full(count, np.inf if values.dtype.kind == "f" else 0, values.dtype)
            columns[name][receivers] = values
        for notice in part.notices:
            if notice not in self._heard:
                self._heard.add(notice)
                notice.warn()

    def _links(self, columns: dict[str, NDArray[Any]]) -> Links:
        nothing = np.broadcast_to(np.inf, len(self._scene.positions))
        statistics = {
            name.removeprefix(STATISTIC): columns[name] for name in columns if name not in LINK_COLUMNS
        }
        return Links(**{name: columns.get(name, nothing) for name in LINK_COLUMNS}, statistics=statistics)


def links_in_parts(
    scene: Scene,
    channel: bool,
    threads: int | None,
    progress: Progress | None,
    client: "Client | None",
    store: PartStore | None,
) -> tuple[tuple[Links, ...], Effort]:
    assembly = _Assembly(scene, channel, store)
    jobs = assembly.take_kept()
    reused = assembly.parts - sum(len(job.shares) for job in jobs)
    effort = Effort(assembly.parts, reused, [scene.transmitters[job.transmitter].name for job in jobs])
    if client is None or not jobs:
        finishing = _on_threads(scene, jobs, channel, threads, progress)
    else:
        from cornerwave.results.parts.cluster import on_cluster

        finishing = on_cluster(client, scene, jobs, channel, progress)
    with closing(finishing):
        for done in finishing:
            assembly.take(done)
            effort.timings.update(done.timings)
    if progress:
        progress(1.0)
    return assembly.links(), effort


def _on_threads(
    scene: Scene, jobs: list[Job], channel: bool, threads: int | None, progress: Progress | None
) -> Generator[Done, None, None]:
    from cornerwave.rays.crew import available_cores

    step = _PARTS_PER_THREAD * (threads or available_cores())
    finished, total = 0, sum(len(job.shares) for job in jobs)
    for job in jobs:
        own_progress = part_of_progress(progress, finished, len(job.shares), total)
        yield from compute(scene, job, channel, threads, step, own_progress)
        finished += len(job.shares)
