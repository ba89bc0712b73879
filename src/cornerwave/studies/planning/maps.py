"""Tracing for a plan, in which no transmitter goes to the same receivers twice."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from typing import NamedTuple

import numpy as np

from cornerwave.results.links import Links
from cornerwave.results.result import Result, links_of
from cornerwave.scene import Scene, Transmitter
from cornerwave.studies.network import Flags, reliable_dbm, settings_of


class Means(NamedTuple):
    """How a plan computes, and shows that it does. The text names the step."""

    simulate: Callable[[Scene, str], Result]
    progress: Callable[[str], AbstractContextManager[Callable[[float], None]]]
    threads: int | None


class Map:
    """A scene's receivers, with the links of every transmitter that has been run on them."""

    def __init__(self, scene: Scene, means: Means, step: str) -> None:
        self._scene, self._means, self._step = scene, means, step
        self._known: dict[Transmitter, Links] = {}

    def links(self, sites: Sequence[Transmitter], step: str | None = None) -> list[Links]:
        if new := tuple(site for site in sites if site not in self._known):
            result = self._means.simulate(self._scene.replace(transmitters=new), step or self._step)
            self._known.update(zip(new, links_of(result), strict=True))
        return [self._known[site] for site in sites]

    def result(self, sites: Sequence[Transmitter]) -> Result:
        return Result(self._scene.replace(transmitters=tuple(sites)), tuple(self.links(sites)), {})

    def covers(self, sites: Sequence[Transmitter]) -> Flags:
        """By site and receiver."""
        settings, flags = settings_of(self._scene), np.empty((len(sites), len(self._scene.positions)), bool)
        for row, site, links in zip(flags, sites, self.links(sites), strict=True):
            row[:] = reliable_dbm(site, links, settings) >= settings.threshold_dbm
        return flags

    def covered(self, sites: Sequence[Transmitter]) -> Flags:
        return np.asarray(self.covers(sites).any(axis=0))
