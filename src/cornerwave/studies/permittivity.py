"""The ground's permittivity from a table of powers: by the circles, and by least squares beside them."""

import math
import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.constants import speed_of_light

from cornerwave.formats.height_powers import HeightPowers
from cornerwave.scene import SceneError
from cornerwave.scene.values import FloatArray
from cornerwave.studies import circles, permittivity_fit
from cornerwave.studies.circles import POLARIZATIONS, Antennas, Crossings, Soundings, conductivity_of
from cornerwave.studies.permittivity_fit import Advice, Fit

LEAST_PLACINGS = 3
MOST_PLACINGS = 200
TYPICAL_NOISE_DB = 0.3
WORST_RMS_DB = 3.0  # a fit worse than this, and than thrice the stated noise, explains nothing


@dataclass(frozen=True)
class Estimate:
    hertz: float
    soundings: tuple[Soundings, ...]  # vertical, then horizontal
    crossings: tuple[Crossings, ...]  # none if the readings do not share an angle
    fit: Fit

    @property
    def by_circles(self) -> complex | None:
        reflections = [found.reflection for found in self.crossings if found.reflection is not None]
        return circles.permittivity_from(*reflections) if len(reflections) == 2 else None

    @property
    def advice(self) -> Advice:
        return permittivity_fit.advised_heights(self.hertz, self.fit.permittivity)

    @property
    def standard_errors(self) -> tuple[float, float]:
        """At the heights measured and at those advised, with typical noise and the advised care."""
        advice = self.advice
        geometry = np.column_stack([advice.distances, advice.heights, advice.heights])
        planned = [replace(one, geometry=geometry, gain_db=np.zeros(3)) for one in self.soundings]
        errors = self.fit.permittivity, TYPICAL_NOISE_DB, advice.height_tolerance
        return permittivity_fit.standard_error(self.soundings, *errors), permittivity_fit.standard_error(
            planned, *errors
        )

    def as_dict(self) -> dict[str, Any]:
        fit, (real, loss) = self.fit, self.fit.ranges
        return {
            "circles": self._constants(self.by_circles),
            "least_squares": {
                **self._constants(fit.permittivity),
                "rms_db": fit.rms_db,
                "noise_db": fit.noise_db,
                "confidence": permittivity_fit.CONFIDENCE,
                "permittivity_range": [end if end < math.inf else None for end in real],
                "conductivity_range": [
                    conductivity_of(end, self.hertz) if end < math.inf else None for end in loss
                ],
            },
            **{POLARIZATIONS[one.polarization]: self._circles(n) for n, one in enumerate(self.soundings)},
            "advice": self.advice._asdict(),
        }

    def _constants(self, permittivity: complex | None) -> dict[str, float | None]:
        if permittivity is None:
            return dict.fromkeys(("permittivity", "loss_factor", "conductivity"))
        loss = 0.0 - permittivity.imag
        return {
            "permittivity": permittivity.real,
            "loss_factor": loss,
            "conductivity": conductivity_of(loss, self.hertz),
        }

    def _circles(self, number: int) -> dict[str, Any]:
        one = self.soundings[number]
        points = self.crossings[number].points if self.crossings else np.empty(0, complex)
        return {
            "placings": one.geometry.tolist(),
            "residuals_db": permittivity_fit.residuals_db([one], self.fit.permittivity).tolist(),
            "centers": [_parts(centre) for centre in one.centres],
            "radii": one.radii.tolist(),
            "intersections": [_parts(point) for point in points],
            "reflection": _parts(points.mean()) if len(points) else None,
        }


def _parts(number: complex) -> list[float]:
    return [float(number.real), float(number.imag)]


def estimate_permittivity(
    table: HeightPowers,
    gain_db: FloatArray,
    hertz: float,
    antennas: dict[str, Antennas],
    noise_db: float | None,
) -> Estimate:
    """`gain_db` is each reading's received over transmitted power, without the cables and antennas' gain."""
    both = tuple(
        Soundings.averaged(key, speed_of_light / hertz, table.geometry[rows], gain_db[rows], antennas[key])
        for key, rows in (("V", table.vertical), ("H", ~table.vertical))
    )
    for one in both:
        _check_count(one)
    found = tuple(map(circles.crossings, both)) if circles.share_an_angle(both) else ()
    misses = [circles.why_apart(one, met) for one, met in zip(both, found, strict=False) if len(met.misses)]
    estimate = Estimate(hertz, both, found, permittivity_fit.fit_permittivity(both, noise_db))
    if estimate.fit.rms_db > max(WORST_RMS_DB, 3 * (noise_db or 0)):
        raise SceneError("; ".join([*misses[:1], _why_no_fit(estimate)]))
    for miss in misses:
        _warn(f"{miss}. Noise can do that; the least-squares estimate does not need them to meet")
    _warn_of_doubts(estimate, noise_db)
    return estimate


def _check_count(one: Soundings) -> None:
    if not LEAST_PLACINGS <= len(one.gain_db) <= MOST_PLACINGS:
        raise SceneError(
            f"the number of different heights with a {POLARIZATIONS[one.polarization]} reading is "
            f"{len(one.gain_db):,}. Give from {LEAST_PLACINGS} to {MOST_PLACINGS} in each polarisation."
        )


def _why_no_fit(estimate: Estimate) -> str:
    offset, left = permittivity_fit.common_offset(estimate.soundings)
    cause = f"no ground fits these powers (the best is out by {estimate.fit.rms_db:.1f} dB rms). "
    if left < WORST_RMS_DB / 2:
        return cause + (
            f"They would fit if all were {abs(offset):.1f} dB {'lower' if offset > 0 else 'higher'}: "
            "check the transmitted power, the antennas' gain and the cable loss."
        )
    return cause + "Check the frequency, the heights, the units and which polarisation is which."


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=2)


def _warn_of_doubts(estimate: Estimate, noise_db: float | None) -> None:
    fit, by_circles = estimate.fit, estimate.by_circles
    if not estimate.crossings:
        angles = np.degrees(np.arcsin(np.concatenate([one.sine for one in estimate.soundings])))
        _warn(
            f"the grazing angle runs from {angles.min():.3g} to {angles.max():.3g} degrees, so the circles "
            "do not meet in one point and only least squares applies. For circles, keep the heights in "
            "proportion to the distance"
        )
    if by_circles is not None and (by_circles.real < 1 or by_circles.imag > 1e-3 * by_circles.real):
        _warn("the circles give constants that no passive ground has. Use the least-squares estimate")
    if noise_db and fit.noise_is_estimated:
        _warn(f"the residuals are too large for {noise_db:g} dB of noise, so they set the confidence region")
    low, high = fit.ranges[0]
    if high > 2 * low:
        _warn("these readings do not fix the permittivity to within a factor of two. Measure at more heights")
