"""Threads that share out kernel calls, while the caller's thread reports progress and hears Ctrl-C."""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, Self, TypeVar

import numpy as np

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Crew:
    """`stop` is a flag that kernels watch, so that an interrupted run ends at once."""

    def __init__(self, threads: int | None) -> None:
        self.size = threads or available_cores()
        self.stop = np.zeros(1, bool)
        self._pool = ThreadPoolExecutor(self.size, "cornerwave")
        self._own = threading.local()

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

    def map(
        self,
        work: Callable[[Task], Outcome],
        tasks: Sequence[Task],
        progress: Callable[[float], None] | None = None,
    ) -> list[Outcome]:
        futures = [self._pool.submit(work, task) for task in tasks]
        pending = set(futures)
        while pending:
            done, pending = wait(pending, timeout=0.1, return_when="FIRST_EXCEPTION")
            for future in done:
                future.result()
            if progress:
                progress(1 - len(pending) / len(futures))
        return [future.result() for future in futures]
