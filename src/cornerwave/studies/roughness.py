"""Reflection coefficient and height variation from bistatic readings (Pettersen 2001, chapters 5 and 6)."""

import math
import warnings
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from cornerwave.formats.bistatic import Readings
from cornerwave.jit import Array
from cornerwave.physics import scattering_shares
from cornerwave.physics.scattering_shares import FULL_WINDOW, Shares
from cornerwave.scene import SceneError, SceneWarning
from cornerwave.studies.bistatic import Experiment, Setup
from cornerwave.studies.roughness_fit import MODELS, Detector, Fit, Fitter, Series, full_height

MAX_SERIES = 40
FEWEST_READINGS = 8  # in a series
DECISIVE = 6.0  # a lead in Schwarz's criterion that is strong evidence
_IN_BEAM = 0.1  # of the specular power on axis: from here a reading measures the coherent part
_FOOTPRINTS_CHECKED = 500
_PERMITTIVITIES = np.geomspace(1.01, 1000, 3000)


class SeriesEstimate(NamedTuple):
    """A row of Pettersen's tables 12 to 18. Errors are one standard deviation."""

    incidence: float
    polarization: str
    readings: int
    shares: Shares
    reflection: float
    reflection_error: float
    window: float  # radians
    height_variation: float  # metres, peak to peak
    height_error: float
    is_lower_bound: bool  # completely rough: any greater height would look the same
    error_db: float


@dataclass(frozen=True)
class RoughnessStudy:
    setup: Setup
    readings: Readings
    series: list[SeriesEstimate]
    ranking: list[Fit]  # the best first
    chosen: Fit  # the simplest that is as good as the best
    permittivity: float

    def metres(self, electrical_length: float) -> float:
        return electrical_length * self.setup.wavelength / (2 * math.pi)

    @property
    def material(self) -> dict[str, Any]:
        """The keys of a material that scatters as the chosen model does."""
        best = self.chosen
        keys: dict[str, Any] = {"permittivity": self.permittivity}
        if best.name != "plane":
            keys["roughness"] = self.metres(best.surface.height)
            keys["roughness_model"] = MODELS[best.name].coherent.name.lower().replace("_", "-")
            keys["scattering"] = best.name
        if MODELS[best.name].has_slope:
            keys["correlation_length"] = self.metres(best.surface.correlation)
        return {
            key: value if isinstance(value, str) else float(f"{value:.3g}") for key, value in keys.items()
        }


def study_roughness(setup: Setup, readings: Readings, detector: Detector) -> RoughnessStudy:
    """The amplitude/phase model on each series, and then every model on all of them as one surface."""
    series = Series.of(readings)
    _check_series(series)
    experiment = Experiment(setup, readings)
    _check_azimuths(experiment)
    _check_footprints(setup, readings)
    estimates = [
        _estimate(Experiment(setup, readings.part(series.of_reading == index)), detector)
        for index in range(len(series.incidence))
    ]
    guess = np.array([estimate.reflection for estimate in estimates])
    unseen = experiment.in_beam.max() < _IN_BEAM
    fits = [Fitter(name, experiment, detector, guess).fit(completely_rough=unseen) for name in MODELS]
    ranking = sorted(fits, key=lambda fit: fit.criterion)
    _warn_of_doubts(ranking[0], detector)
    chosen = next(fit for fit in fits if fit.criterion < ranking[0].criterion + DECISIVE)
    return RoughnessStudy(setup, readings, estimates, ranking, chosen, _permittivity(series, chosen))


def _warn(message: str) -> None:
    warnings.warn(message, SceneWarning, stacklevel=3)


def _named(incidence: float, vertical: bool) -> str:
    return f"the {'V' if vertical else 'H'} series at {incidence:g} degrees"


def _check_series(series: Series) -> None:
    counts = np.bincount(series.of_reading)
    remedy = "Readings with the same incidence and polarization make a series, so give nominal angles."
    if not len(counts):
        raise SceneError("no row has a power. Add some.")
    if len(counts) > MAX_SERIES:
        raise SceneError(f"there are {len(counts):,} series, and the limit is {MAX_SERIES}. {remedy}")
    if counts[fewest := counts.argmin()] < FEWEST_READINGS:
        name = _named(series.incidence[fewest], series.vertical[fewest])
        raise SceneError(
            f"{name} needs {FEWEST_READINGS} readings or more, and has {counts[fewest]}. {remedy}"
        )


def _check_azimuths(experiment: Experiment) -> None:
    """Azimuths counted from the other side would pass for a very rough surface."""
    setup, readings = experiment.setup, experiment.readings
    opposite = (setup.forward_azimuth + 180) % 360
    behind = Experiment(setup._replace(forward_azimuth=opposite), readings).in_beam > _IN_BEAM
    if not behind.any():
        return
    ahead = experiment.in_beam > _IN_BEAM
    others = readings.power_dbm[ahead if ahead.any() else ~behind]
    if others.size and np.median(readings.power_dbm[behind]) > np.median(others) + 10:
        raise SceneError(
            f"the specular peak is at an azimuth of {opposite:g}, not {setup.forward_azimuth:g}. "
            f"If that is the side away from the transmitter, add --forward-azimuth {opposite:g}."
        )


def _check_footprints(setup: Setup, readings: Readings) -> None:
    lowest = np.argsort(readings.incidence + readings.scattering)[-_FOOTPRINTS_CHECKED:]
    if (error := Experiment(setup, readings.part(lowest)).integration_error_db()) > 0.3:
        _warn(
            "the beams are so wide and so low that they light no distinct spot, and the diffuse power is "
            f"uncertain by {error:.1f} dB or more. Leave out the readings nearest to grazing."
        )


def _estimate(experiment: Experiment, detector: Detector) -> SeriesEstimate:
    incidence, vertical = float(experiment.readings.incidence[0]), bool(experiment.readings.vertical[0])
    name, unseen = _named(incidence, vertical), experiment.in_beam.max() < _IN_BEAM
    turn = np.radians(experiment.readings.azimuth - experiment.setup.forward_azimuth)
    if not experiment.readings.is_total and np.abs(np.cos(turn)).max() < 0.1:
        raise SceneError(
            f"{name} lies square to the plane of incidence, where all the power changes polarisation. "
            "Add a column cross_power_dbm, or readings at other azimuths."
        )
    if unseen:
        _warn(f"{name} has no reading near the specular direction, so it is taken to be completely rough.")
    elif experiment.in_beam.min() > _IN_BEAM**2:
        _warn(f"{name} has no reading outside the specular beam, so its height variation is a guess.")
    fit = Fitter("amplitude-phase", experiment, detector, np.array([0.3])).fit(completely_rough=unseen)
    reflection, window = (
        float(fit.surface.reflection[0]),
        FULL_WINDOW * fit.surface.height / full_height(incidence),
    )
    if reflection > 0.99:
        _warn(f"{name} returns all the power or more. Unless it is metal, check the gains and --tx-power.")
    height = scattering_shares.height_variation(
        window, experiment.setup.wavelength, math.cos(math.radians(incidence))
    )
    return SeriesEstimate(
        incidence=incidence,
        polarization="V" if vertical else "H",
        readings=len(fit.residual_db),
        shares=scattering_shares.shares(reflection, window),
        reflection=reflection,
        reflection_error=reflection * fit.errors[0],
        window=window,
        height_variation=height,
        height_error=height * fit.errors[1],
        is_lower_bound=bool(window * (1 + 2 * fit.errors[1]) > 0.97 * FULL_WINDOW and window > math.pi),
        error_db=fit.error_db,
    )


def _warn_of_doubts(best: Fit, detector: Detector) -> None:
    scatter = f"the readings stray by {best.error_db:.1f} dB from the best model"
    if not detector.averaged and best.error_db < 0.5 * best.fading_db:
        _warn(
            f"{scatter}, where single readings would fade by {best.fading_db:.1f} dB. If they are mean "
            "powers, add --averaged: without it the diffuse power comes out up to 2.5 dB too high."
        )
    elif best.error_db > (0 if detector.averaged else 1.3 * best.fading_db) + 3:
        _warn(
            f"{scatter}, more than fading explains. Check the set-up's figures, --averaged and "
            "--noise-floor, and that angles are from the normal."
        )


def _permittivity(series: Series, best: Fit) -> float:
    """The real permittivity whose Fresnel coefficients are nearest to the fitted ones."""
    if best.name == "small-perturbation":
        return best.surface.permittivity
    smooth = series.smooth_reflection(_PERMITTIVITIES[:, None])
    misfit = np.sqrt(np.mean((smooth - best.surface.reflection) ** 2, axis=1))
    chosen = _clearest_minimum(misfit)
    if misfit[chosen] > 0.05:
        _warn(
            f"no permittivity gives all the reflection coefficients: {_PERMITTIVITIES[chosen]:.3g} misses "
            f"them by {misfit[chosen]:.2f} rms. The ground may be layered, the gains off or the readings few."
        )
    return float(_PERMITTIVITIES[chosen])


def _clearest_minimum(misfit: Array) -> int:
    """V alone reflects alike on either side of Brewster's angle, so several can be as good as each other."""
    padded = np.pad(misfit, 1, constant_values=np.inf)
    dips = np.flatnonzero((misfit < padded[:-2]) & (misfit <= padded[2:]) & (misfit < misfit.min() + 0.005))
    if len(dips) > 1:
        listed = " and ".join(f"{each:.3g}" for each in _PERMITTIVITIES[dips])
        _warn(
            f"permittivities of {listed} fit equally well, and the last is used. Add a series in H to decide."
        )
    return int(dips[-1])
