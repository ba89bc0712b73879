"""Tuning azimuth and downtilt: each site in turn takes its best pointing while the others stand."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from cornerwave.results.links import Links
from cornerwave.scene import Scene, Transmitter
from cornerwave.scene.values import FloatArray
from cornerwave.studies.network import fade_db, reliable_dbm, settings_of, shared_band
from cornerwave.studies.planning.cover import ROUNDING
from cornerwave.studies.planning.patterns import Departures

SINR_RANGE_DB = (-10.0, 30.0)  # a link is lost below it, and gains nothing above it

_WIDE_STEP, _TILTS = 15, 6  # degrees of azimuth and the number of tilts, in a search of the whole circle
_NEAR_TURNS, _NEAR_TILTS = (-10, -5, 0, 5, 10), (-2, -1, 0, 1, 2)
_SWEEPS = 3
_WORTHWHILE_DB = 1e-3
_VALUES_AT_ONCE = 1_000_000  # trials times cells


class Score(NamedTuple):
    """Scores compare by their coverage up to the floor, and then by SINR."""

    held: float
    sinr_db: float  # the mean over the area, within SINR_RANGE_DB

    def beats(self, other: "Score") -> bool:
        if abs(self.held - other.held) > ROUNDING:
            return self.held > other.held
        return self.sinr_db > other.sinr_db + _WORTHWHILE_DB


class Tuner:
    """The sites' levels at some cells. They start as traced, and change by what `Departures` predicts."""

    def __init__(
        self,
        scene: Scene,
        sites: Sequence[Transmitter],
        links: Sequence[Links],
        weights: FloatArray,
        floor: float,
    ) -> None:
        self.sites = list(sites)
        self._settings, self._weights, self._floor = settings_of(scene), weights / weights.sum(), floor
        pairs = list(zip(sites, links, strict=True))
        self._milliwatts = np.array([10 ** ((site.power_dbm - own.mean_loss_db) / 10) for site, own in pairs])
        self._reliable = np.array([reliable_dbm(site, own, self._settings) for site, own in pairs])
        hertz = np.array([scene.frequency_of(site) for site in sites])
        self._coupling = shared_band(hertz[:, None], hertz, self._settings.bandwidth) * (
            1 - np.eye(len(hertz))
        )

    @property
    def score(self) -> Score:
        return self._scores(0, self._milliwatts[0, :, None], self._reliable[0, :, None])[0]

    def tune(self, departures: Mapping[int, Departures], tilts: tuple[float, float]) -> None:
        """Point the sites of those numbers."""
        for sweep in range(_SWEEPS):
            before = list(self.sites)
            for number, rays in departures.items():
                if sweep < _SWEEPS - 1:
                    self._try(number, rays, _all_round(tilts))
                self._try(number, rays, _near(self.sites[number], tilts))
            if self.sites == before:
                break

    def _try(self, number: int, rays: Departures, pointings: list[tuple[float, float]]) -> None:
        size = max(_VALUES_AT_ONCE // len(self._weights), 2)
        for start in range(0, len(pointings), size):
            site = self.sites[number]
            trials = [
                site,
                *(site.replace(azimuth=a, downtilt=t) for a, t in pointings[start : start + size]),
            ]
            gain_db, k_factor_db = rays.seen_by(trials)
            faded_db = gain_db + fade_db(k_factor_db, self._settings)
            milliwatts = self._milliwatts[number, :, None] * 10 ** ((gain_db - gain_db[:, :1]) / 10)
            reliable = self._reliable[number, :, None] + (faded_db - faded_db[:, :1])
            scores, winner = self._scores(number, milliwatts, reliable), 0
            for trial, score in enumerate(scores):
                winner = trial if score.beats(scores[winner]) else winner
            self.sites[number] = trials[winner]
            self._milliwatts[number], self._reliable[number] = milliwatts[:, winner], reliable[:, winner]

    def _scores(self, number: int, milliwatts: FloatArray, reliable: FloatArray) -> list[Score]:
        """For each column of levels that one site might have."""
        threshold, noise = self._settings.threshold_dbm, 10 ** (self._settings.noise_dbm / 10)
        is_other = (np.arange(len(self.sites)) != number)[:, None]
        covered = ((self._reliable >= threshold) & is_other).any(axis=0)[:, None] | (reliable >= threshold)
        others = self._milliwatts * is_other
        rival, rival_power = others.argmax(axis=0), others.max(axis=0)[:, None]
        against_rival = noise + (self._coupling[:, rival] * others).sum(axis=0)[:, None]
        sinr = np.where(
            milliwatts > rival_power,
            milliwatts / (noise + self._coupling[number] @ others)[:, None],
            rival_power / (against_rival + self._coupling[number, rival, None] * milliwatts),
        )
        sinr_db = 10 * np.log10(np.clip(sinr, *10 ** (np.array(SINR_RANGE_DB) / 10)))
        held = np.minimum(self._mean(covered), self._floor)
        return [Score(*pair) for pair in zip(held.tolist(), self._mean(sinr_db).tolist(), strict=True)]

    def _mean(self, by_cell: np.ndarray) -> FloatArray:
        # Not a matrix product, whose rounding depends on the number of threads.
        return np.asarray((self._weights[:, None] * by_cell).sum(axis=0))


def _all_round(tilts: tuple[float, float]) -> list[tuple[float, float]]:
    steps = np.unique(np.clip(np.linspace(*tilts, _TILTS).round(), *tilts)).tolist()
    return list(product(range(0, 360, _WIDE_STEP), steps))


def _near(site: Transmitter, tilts: tuple[float, float]) -> list[tuple[float, float]]:
    steps = np.unique(np.clip(np.add(round(site.downtilt), _NEAR_TILTS), *tilts)).tolist()
    return list(product(((round(site.azimuth) + turn) % 360 for turn in _NEAR_TURNS), steps))
