"""One surface model fitted to bistatic readings, by least squares on their levels in dB."""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.special import exp1

from cornerwave.formats.bistatic import Readings
from cornerwave.jit import Array
from cornerwave.physics.scattering import SCATTERER, Scattering
from cornerwave.physics.scattering_shares import FULL_WINDOW, PEAK_TO_PEAK
from cornerwave.physics.surfaces import RoughnessModel, fresnel
from cornerwave.rays.scatterers import facet_tilt
from cornerwave.studies.bistatic import Experiment

DB = 10 / math.log(10)
# Bounds and starting points. Lengths are times the wavenumber.
_REFLECTION = (1e-3, 1.0)
_PERMITTIVITY = (1.01, 1e3)
_HEIGHT, _HEIGHT_STARTS = (1e-3, 12.0), (0.1, 0.4, 1.0, 3.0)
_CORRELATION, _CORRELATION_STARTS = (0.1, 100.0), (1.0, 4.0, 16.0)
_STARTS_TRIED = 2
_INSTRUMENT_DB = 1.0  # the error assumed of a reading that does not fade


class Model(NamedTuple):
    scattering: Scattering
    coherent: RoughnessModel

    @property
    def has_slope(self) -> bool:
        return self.scattering in (Scattering.OREN, Scattering.SMALL_PERTURBATION, Scattering.KIRCHHOFF)


MODELS = {  # the simplest first
    "plane": Model(Scattering.NONE, RoughnessModel.PLAIN),
    "amplitude-phase": Model(Scattering.AMPLITUDE_PHASE, RoughnessModel.AMPLITUDE_PHASE),
    "lambert": Model(Scattering.LAMBERT, RoughnessModel.AMPLITUDE_PHASE),
    "oren": Model(Scattering.OREN, RoughnessModel.AMPLITUDE_PHASE),
    "small-perturbation": Model(Scattering.SMALL_PERTURBATION, RoughnessModel.PLAIN),
    "kirchhoff": Model(Scattering.KIRCHHOFF, RoughnessModel.PLAIN),
}


class Detector(NamedTuple):
    """What the readings are: single looks at a fading field or its mean power, and over what noise."""

    averaged: bool = False
    noise_dbm: float = -math.inf


class Series(NamedTuple):
    """The readings that share a transmitter's position and polarisation."""

    incidence: Array
    vertical: Array
    of_reading: Array

    @classmethod
    def of(cls, readings: Readings) -> "Series":
        keys = np.column_stack([readings.incidence, readings.vertical])
        distinct, index = np.unique(keys, axis=0, return_inverse=True)
        return cls(distinct[:, 0], distinct[:, 1] > 0, index.ravel())

    def smooth_reflection(self, permittivity: float | Array) -> Array:
        h, v = fresnel(permittivity + 0j, np.cos(np.radians(self.incidence)))
        return np.asarray(np.abs(np.where(self.vertical, v, h)))


class Surface(NamedTuple):
    """A reflection coefficient for each series, and lengths times the wavenumber."""

    reflection: Array
    height: float = 0.0
    correlation: float = 0.0
    permittivity: float = 1.0  # small perturbation alone needs one


@dataclass(frozen=True)
class Fit:
    name: str
    surface: Surface
    errors: Array  # the relative standard error of each of the Fitter's unknowns
    residual_db: Array
    mean_dbm: Array
    fading_db: float  # the rms residual that single looks would leave if the model were true

    @property
    def error_db(self) -> float:
        return float(np.sqrt(np.mean(self.residual_db**2)))

    @property
    def criterion(self) -> float:
        """Schwarz's, so that a further parameter has to earn its place. Lower is better."""
        count = len(self.residual_db)
        return 2 * count * math.log(max(self.error_db, 0.01)) + len(self.errors) * math.log(count)


class Fitter:
    """Its unknowns are the logarithms of the reflection coefficients, the height and the correlation length.

    Small perturbation has a permittivity in place of the coefficients. `guess` holds rough values of them.
    """

    def __init__(self, name: str, experiment: Experiment, detector: Detector, guess: Array) -> None:
        self._name, self._model = name, MODELS[name]
        self._experiment, self._detector, self._guess = experiment, detector, guess
        self._series = Series.of(experiment.readings)
        self._by_permittivity = self._model.scattering == Scattering.SMALL_PERTURBATION
        # A step in one reflection coefficient only scales the integral, so it is not taken again.
        self._shapes = lru_cache(8)(self._shapes_for)

    def fit(self, completely_rough: bool = False) -> Fit:
        bounds, starts = self._search_space(completely_rough)
        starts.sort(key=lambda start: float(np.sum(self._residual(start) ** 2)))
        tries = (least_squares(self._residual, x, bounds=bounds, max_nfev=60) for x in starts[:_STARTS_TRIED])
        best = min(tries, key=lambda found: found.cost)
        # Models are compared on equal weights. Their parameters gain from trusting steady readings more.
        coherent, diffuse = self._powers(self._surface(best.x))
        fading = _fading_variance(coherent / diffuse)
        weights = 1 if self._detector.averaged else (fading + _INSTRUMENT_DB**2) ** -0.5
        refined = least_squares(lambda x: weights * self._residual(x), best.x, bounds=bounds, max_nfev=20)
        surface = self._surface(refined.x)
        is_free = bounds[1] - bounds[0] > 0.01  # a height that is assumed adds no error
        return Fit(
            self._name,
            surface,
            _standard_errors(refined.jac * is_free, refined.fun),
            best.fun,
            DB * np.log(np.add(*self._powers(surface))),
            math.sqrt(fading.mean()),
        )

    def _search_space(self, completely_rough: bool) -> tuple[Array, list[Array]]:
        limits = [_REFLECTION] * len(self._guess)
        options: list[tuple[float, ...]] = [(each,) for each in self._guess]
        if self._by_permittivity:
            limits, options = [_PERMITTIVITY], [(2.0, 6.0, 20.0)]
        if self._model.scattering != Scattering.NONE:
            (low, high), full = _HEIGHT, full_height(self._series.incidence.max())
            if self._model.coherent == RoughnessModel.AMPLITUDE_PHASE:  # higher ground would look the same
                high = full
            limits.append((0.999 * full if completely_rough else low, high))
            options.append(_HEIGHT_STARTS)
        if self._model.has_slope:
            limits.append(_CORRELATION)
            options.append(_CORRELATION_STARTS)
        bounds = np.log(limits).T
        return bounds, [np.clip(np.log(start), *bounds) for start in product(*options)]

    def _surface(self, unknowns: Array) -> Surface:
        values = np.exp(unknowns)
        if self._by_permittivity:
            permittivity, height, correlation = values
            return Surface(self._series.smooth_reflection(permittivity), height, correlation, permittivity)
        return Surface(values[: len(self._guess)], *values[len(self._guess) :])

    def _shapes_for(self, height: float, correlation: float, permittivity: float) -> tuple[Array, Array]:
        """Coherent mW for a reflection coefficient of 1, and diffuse mW for the guessed one."""
        table = np.zeros(1, SCATTERER)
        table["model"], table["coherent"] = self._model
        table["roughness"], table["correlation"], table["real"] = height, correlation, permittivity
        table["tilt"] = facet_tilt(height, correlation)
        return self._experiment.coherent(table), self._experiment.diffuse(
            table, self._guess[self._series.of_reading]
        )

    def _powers(self, surface: Surface) -> tuple[Array, Array]:
        """Steady and fading mW at each reading; noise fades."""
        coherent, diffuse = self._shapes(surface.height, surface.correlation, surface.permittivity)
        rows = self._series.of_reading
        if not self._by_permittivity:
            diffuse = diffuse * (surface.reflection / self._guess)[rows] ** 2
        noise = 10 ** (self._detector.noise_dbm / 10) + 1e-40
        return coherent * surface.reflection[rows] ** 2, diffuse + noise

    def _residual(self, unknowns: Array) -> Array:
        coherent, diffuse = self._powers(self._surface(unknowns))
        if self._detector.averaged:
            level = np.log(coherent + diffuse)
        else:  # the mean logarithm of a Rice-distributed power: 2.5 dB under its mean if all is diffuse
            factor = np.maximum(coherent / diffuse, 1e-9)
            level = np.log(factor * diffuse) + exp1(factor)
        measured = self._experiment.readings.power_dbm
        # A model that predicts nothing is wrong by as much as the instrument can show, and no more.
        return np.asarray(measured - np.maximum(DB * level, measured.min() - 3))


def _standard_errors(jacobian: Array, residual: Array) -> Array:
    """White's estimate, which holds whether or not the weights were right."""
    influence, (readings, unknowns) = np.linalg.pinv(jacobian) * residual, jacobian.shape
    return np.asarray(np.sqrt((influence**2).sum(axis=1) * readings / (readings - unknowns)))


def full_height(incidence: float) -> float:
    """The least k h rms that is completely rough at that angle in degrees."""
    return FULL_WINDOW / (2 * PEAK_TO_PEAK * math.cos(math.radians(incidence)))


def _fading_variance(factor: Array) -> Array:
    """Of a Rice power in dB. Its logarithm's goes from pi^2 / 6 at K = 0 to 2 / K; this joins the two."""
    return np.asarray(2 * DB**2 / np.hypot(factor, 12 / math.pi**2))
