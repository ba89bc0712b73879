"""The steps of a plan: screen the candidates, choose, point, then run the whole map and repair."""

import warnings
from contextlib import nullcontext
from functools import partial
from itertools import compress
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from cornerwave.results.arguments import check_arguments
from cornerwave.results.result import simulate
from cornerwave.scene import PlanSettings, Scene, SceneError, SceneWarning, Transmitter
from cornerwave.studies.network import Flags, network, settings_of, share_of
from cornerwave.studies.planning.candidates import is_directional, sites_of
from cornerwave.studies.planning.cells import Cells, cells_of, on_cells, outdoor_areas, sample_size
from cornerwave.studies.planning.cover import ROUNDING, Choice, Cover, best, fewest, without_spares
from cornerwave.studies.planning.maps import Map, Means
from cornerwave.studies.planning.outcome import Plan
from cornerwave.studies.planning.patterns import Departures
from cornerwave.studies.planning.pointing import Tuner

if TYPE_CHECKING:
    from distributed import Client

DEFAULT_COVERAGE = 0.95
_TUNING_ROUNDS = 3


def plan(
    scene: Scene,
    threads: int | None = None,
    *,
    client: "Client | None" = None,
    keep: str | PathLike[str] | None = None,
    **settings: Any,
) -> Plan:
    """Choose sites and point them. The keywords are the keys of [plan], and take the place of the scene's.

    `threads`, `client` and `keep` are as for `simulate`.
    """
    check_arguments(scene, threads)
    run = partial(simulate, threads=threads, client=client, keep=keep)
    means = Means(lambda part, _: run(part), lambda _: nullcontext(lambda _: None), threads)
    return Study(scene, (scene.plan or PlanSettings()).updated(**settings)).planned(means)


class Study:
    """A question that has been checked, and that nothing has been traced for yet."""

    def __init__(self, scene: Scene, settings: PlanSettings) -> None:
        self.scene, self.settings = scene.replace(plan=None), settings
        self.target = None if settings.sites else settings.coverage or DEFAULT_COVERAGE
        self.areas = outdoor_areas(scene)
        self.sites = sites_of(scene, settings, scene.positions[self.areas > 0])
        if (settings.sites or 0) > len(self.sites.candidates):
            cause = f"there are only {len(self.sites.candidates):,} candidates. Ask for no more than that."
            raise SceneError(cause, ("plan", "sites"))
        self._sample_size = sample_size(settings.sample, len(self.sites.candidates))
        self.cells = cells_of(scene, self.areas, self._sample_size)

    def planned(self, means: Means) -> Plan:
        existing, candidates = self.sites.existing, self.sites.candidates
        screen = Map(on_cells(self.scene, self.cells.numbers), means, "Screening")
        whole = Map(self.scene, means, "Verifying")
        covers = screen.covers(candidates)
        cover = Cover.of(covers, self.cells.weights, screen.covered(existing))
        choice = self._choice(cover)
        picked = list(compress(candidates, choice.sites))
        chosen, tuning = self._pointed(picked, choice, screen, means)
        is_exhaustive = not self.cells.is_sample
        if self.target and self.cells.is_sample:
            chosen, is_exhaustive = self._repaired(chosen, covers, cover.reachable, whole, means)
        result = whole.result(self._in_order([*existing, *chosen]))
        built = network(result)
        is_limit = is_exhaustive and built.coverage < (self.target or 0) - ROUNDING
        summary = {
            "target": self.target,
            "coverage": built.coverage,
            "reachable": built.coverage if is_limit else max(cover.reachable, built.coverage),
            "reachable_is_estimate": self.cells.is_sample and not is_limit,
            **self._account(choice, picked, self._in_order(chosen)),
            "tuning": tuning,
        }
        alone = np.array([share_of(row, self.cells.weights) for row in covers])
        return Plan(result, built, summary, self.sites, alone)

    def _in_order(self, sites: list[Transmitter]) -> list[Transmitter]:
        """The scene's own as it has them, and then the new ones."""
        known = [(each.name, each.position) for each in (*self.scene.transmitters, *self.sites.candidates)]
        return sorted(sites, key=lambda site: known.index((site.name, site.position)))

    def _account(
        self, choice: Choice, picked: list[Transmitter], chosen: list[Transmitter]
    ) -> dict[str, Any]:
        first, last = {site.name for site in picked}, {site.name for site in chosen}
        return {
            "candidates": len(self.sites.candidates),
            "existing": [site.name for site in self.sites.existing],
            "chosen": [site.name for site in chosen],
            "cells": int(np.count_nonzero(self.areas)),
            "screened_cells": len(self.cells.numbers),
            "solver": {
                "sites": len(first),
                "coverage": choice.share,
                "bound": choice.bound,
                "gap": choice.gap,
            },
            "repair": {"added": sorted(last - first), "removed": sorted(first - last)},
        }

    def _choice(self, cover: Cover) -> Choice:
        if not cover.reachable:
            threshold = settings_of(self.scene).threshold_dbm
            raise SceneError(
                f"the candidates can reach 0% of the area: none gives any cell {threshold:g} dBm reliably. "
                "Lower threshold_dbm under [network], or raise power_dbm."
            )
        if self.target is None:
            choice = best(cover, self.settings.sites or 0, self.settings.time_limit)
        else:
            if self._is_hopeless(cover.reachable) and self.cells.is_sample:
                cause = f"all the candidates together cover about {cover.reachable:.0%}; planning for that"
                warnings.warn(cause, SceneWarning, stacklevel=4)
            choice = fewest(cover, self.target, self.settings.time_limit)
        if choice.timed_out:
            cause = "the solver reached its time limit, so a rerun may choose otherwise; raise time_limit"
            warnings.warn(cause, SceneWarning, stacklevel=4)
        return choice

    def _is_hopeless(self, reachable: float) -> bool:
        return (self.target or 0) > reachable + 3 * self.cells.error_of(reachable)

    def _pointed(
        self, chosen: list[Transmitter], choice: Choice, screen: Map, means: Means
    ) -> tuple[list[Transmitter], dict[str, Any] | None]:
        """A pointing is taken only if tracing it shows that it is better. If not, tuning goes on from it."""
        turnable = [number for number, site in enumerate(chosen) if is_directional(site)]
        if not (self.settings.tune and turnable):
            return chosen, None
        floor = choice.share
        if self.target:  # on a sample, some of the surplus may be chance
            floor = max(self.target, min(floor, self.target + 2 * self.cells.error_of(self.target)))

        def traced(sites: list[Transmitter]) -> Tuner:
            return Tuner(
                self.scene, sites, screen.links(sites, "Checking the pointing"), self.cells.weights, floor
            )

        tuner, departures = traced([*chosen, *self.sites.existing]), {}
        before = after = tuner.score
        with means.progress("Tracing for the pointing") as update:
            for done, number in enumerate(turnable):
                update(done / len(turnable))
                departures[number] = Departures.traced(
                    self.scene, chosen[number], self.cells.numbers, means.threads
                )
        pointed = chosen
        for _ in range(_TUNING_ROUNDS):
            tuner.tune(departures, self.settings.downtilts)
            tuner = traced(tuner.sites)
            if tuner.score.beats(before):
                pointed, after = tuner.sites[: len(chosen)], tuner.score
                break
        turned = [new.name for old, new in zip(chosen, pointed, strict=True) if new != old]
        return pointed, {"turned": turned, "sinr_before_db": before.sinr_db, "sinr_after_db": after.sinr_db}

    def _repaired(
        self, chosen: list[Transmitter], covers: Flags, reachable: float, whole: Map, means: Means
    ) -> tuple[list[Transmitter], bool]:
        """Sites that meet the target on the whole map, and whether every candidate has met every hole."""
        assert self.target is not None
        existing, cells, names = self.sites.existing, self.cells, {site.name for site in chosen}
        is_spare = np.array([site.name not in names for site in self.sites.candidates])
        spare, covers = list(compress(self.sites.candidates, is_spare)), covers[is_spare]
        may_screen = not self._is_hopeless(reachable)
        while spare:
            covered = whole.covered([*existing, *chosen])
            share = share_of(covered, self.areas)
            if share >= self.target - ROUNDING:
                break
            adding = _fillers(covers, cells, covered, (self.target - share) / (1 - share))
            if adding.any():
                chosen = [*chosen, *compress(spare, adding)]
                spare = list(compress(spare, ~adding))
                covers, may_screen = covers[~adding], not self._is_hopeless(reachable)
            elif may_screen and cells.is_sample:
                cells, may_screen = cells_of(self.scene, self.areas * ~covered, self._sample_size), False
                covers = Map(on_cells(self.scene, cells.numbers), means, "Screening the holes").covers(spare)
            else:
                break
        return self._needed(chosen, whole), not (spare and cells.is_sample)

    def _needed(self, chosen: list[Transmitter], whole: Map) -> list[Transmitter]:
        if not chosen:
            return chosen
        existing, counted = self.sites.existing, self.areas > 0
        cover = Cover.of(
            whole.covers(chosen)[:, counted], self.areas[counted], whole.covered(existing)[counted]
        )
        needed = without_spares(cover, np.ones(len(chosen), bool), min(self.target or 1, cover.reachable))
        return list(compress(chosen, needed))


def _fillers(covers: Flags, cells: Cells, covered: Flags, share: float) -> Flags:
    """The candidates that should fill a share of the holes, going by the holes that they were tried on."""
    holes = ~covered[cells.numbers]
    if not holes.any():
        return np.zeros(len(covers), bool)
    return Cover.of(covers[:, holes], cells.weights[holes], np.zeros(holes.sum(), bool)).greedy(
        share, len(covers)
    )
