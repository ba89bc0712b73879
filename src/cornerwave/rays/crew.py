"""Threads that share out kernel calls, while the caller's thread reports progress and hears Ctrl-C."""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from itertools import cycle
from typing import Any, Self, TypeVar

import numpy as np

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")


def _allowed_cores() -> set[int]:
    return os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else set()


def available_cores() -> int:
    return len(_allowed_cores()) or os.cpu_count() or 1


def _confine(cores: set[int]) -> None:
    with suppress(OSError):  # it only saves time
        os.sched_setaffinity(0, cores)


class Crew:
    """`stop` is a flag that kernels watch, so that an interrupted run ends at once."""

    def __init__(self, threads: int | None) -> None:
        self.size = threads or available_cores()
        self.stop = np.zeros(1, bool)
        self._pool = ThreadPoolExecutor(self.size, "cornerwave")
        self._own = threading.local()
        self._cores = _allowed_cores()
        self._homes = cycle(self._cores)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop[0] = True
        self._pool.shutdown(wait=False, cancel_futures=True)

    def own(self, name: str, make: Callable[[], Any]) -> Any:
        """The calling thread's working space of that name."""
        if not hasattr(self._own, name):
            setattr(self._own, name, make())
        return getattr(self._own, name)

    def _attend(self, work: Callable[[Task], Outcome], task: Task) -> Outcome:
        """A thread waits for work on a core of its own, and is free to move while it works.

        Linux often wakes two on one core, and takes milliseconds to part them: a third of a short run.
        """
        if not 1 < self.size == len(self._cores):
            return work(task)
        _confine(self._cores)
        try:
            return work(task)
        finally:
            _confine(self.own("home", lambda: {next(self._homes)}))

    def map(
        self,
        work: Callable[[Task], Outcome],
        tasks: Sequence[Task],
        progress: Callable[[float], None] | None = None,
    ) -> list[Outcome]:
        futures = [self._pool.submit(self._attend, work, task) for task in tasks]
        pending = set(futures)
        while pending:
            done, pending = wait(pending, timeout=0.1, return_when="FIRST_EXCEPTION")
            for future in done:
                future.result()
            if progress:
                progress(1 - len(pending) / len(futures))
        return [future.result() for future in futures]
