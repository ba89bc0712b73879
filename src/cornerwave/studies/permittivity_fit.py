"""The passive permittivity that fits two-ray powers best, how sure it is, and where to measure next."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import ndimage, optimize, stats
from scipy.constants import speed_of_light

from cornerwave.physics.surfaces import fresnel
from cornerwave.scene.values import FloatArray
from cornerwave.studies.circles import Soundings
from cornerwave.studies.ground_links import ComplexArray, pseudo_brewster_angle

CONFIDENCE = 0.95
MOST_PERMITTIVITY = 100.0  # water has 81 to 88
MOST_LOSS = 1e4
# The search runs over (log e', log(1 + e'')), in which the powers change about evenly.
_BOUNDS = np.log([[1.0, 1.0], [MOST_PERMITTIVITY, 1 + MOST_LOSS]])
_CELLS = 121
_STARTS = 4
_ZOOMS = 6
_LEAST_NOISE_DB = 1e-3
_ADVISED_ANGLES = (10.0, 20.0)
_NUDGE = 1e-6  # metres
_LEAST_HEIGHT = 0.8  # metres
_LEAST_STEP = 0.1  # metres between advised heights


@dataclass(frozen=True)
class Fit:
    """The confidence region is where `squares`, sampled at `grid`, is at most `threshold`."""

    permittivity: complex
    rms_db: float
    noise_db: float
    noise_is_estimated: bool
    grid: ComplexArray
    squares: FloatArray
    threshold: float

    @property
    def ranges(self) -> tuple[tuple[float, float], tuple[float, float]]:
        """The region's extent in e' and in e''. An end that only the search limits is inf."""
        region = np.append(self.grid[self.squares <= self.threshold], self.permittivity)
        real, loss = (
            (float(part.min()), float(part.max()) if part.max() < 0.999 * most else math.inf)
            for part, most in ((region.real, MOST_PERMITTIVITY), (np.abs(region.imag), MOST_LOSS))
        )
        return real, loss


class Advice(NamedTuple):
    grazing_angle: float
    heights: list[float]
    distances: list[float]
    height_tolerance: float  # the error in both heights that turns a circle by 5 degrees


def reflection_of(soundings: Soundings, permittivity: complex | ComplexArray) -> ComplexArray:
    """The reflection coefficient of each reading, along a new last axis."""
    h, v = fresnel(np.asarray(permittivity)[..., None], soundings.sine)
    return np.asarray(v if soundings.polarization == "V" else h)


def residuals_db(both: Sequence[Soundings], permittivity: complex | ComplexArray) -> FloatArray:
    """Predicted less measured power."""
    each = [one.predicted_db(reflection_of(one, permittivity)) - one.gain_db for one in both]
    return np.concatenate(each, axis=-1)


def fit_permittivity(both: Sequence[Soundings], noise_db: float | None = None) -> Fit:
    """Least squares in decibels, with e' >= 1 and e'' >= 0. The readings need not share an angle."""
    points = _grid(_BOUNDS)
    squares = _squares(both, points)
    dips = np.flatnonzero(squares == ndimage.minimum_filter(squares, size=3))
    starts = points.reshape(-1, 2)[dips[np.argsort(squares.flat[dips])[:_STARTS]]]
    best = min((_descend(both, start) for start in starts), key=lambda found: found.cost)

    least, count = 2 * best.cost, len(best.fun)
    spare = count - 2
    if noise_db is None or least > noise_db**2 * stats.chi2.ppf(0.99, spare):
        estimated, noise = True, max(math.sqrt(least / spare), _LEAST_NOISE_DB)
        threshold = least + noise**2 * 2 * stats.f.ppf(CONFIDENCE, 2, spare)
    else:
        estimated, noise = False, noise_db
        threshold = least + noise**2 * stats.chi2.ppf(CONFIDENCE, 2)
    for _ in range(_ZOOMS):
        points = _grid(_frame(points, squares <= threshold, best.x))
        squares = _squares(both, points)
    found, rms = complex(_permittivity(best.x)), math.sqrt(least / count)
    return Fit(found, rms, noise, estimated, _permittivity(points), squares, float(threshold))


def common_offset(both: Sequence[Soundings]) -> tuple[float, float]:
    """By how many decibels all the powers are too high, if that is their fault, and the rms then left."""
    residuals = residuals_db(both, _permittivity(_grid(_BOUNDS)).ravel())
    best = residuals[residuals.std(axis=1).argmin()]
    return -float(best.mean()), float(best.std())


def advised_heights(hertz: float, permittivity: complex) -> Advice:
    """Equal heights at one angle: one at a null, and one a quarter of a fading cycle to each side.

    The null's depth measures the reflection's size, and its sides measure the phase. Near the
    pseudo-Brewster angle the vertical reflection changes fastest with the permittivity.
    """
    angle = round(float(np.clip(pseudo_brewster_angle(hertz, permittivity), *_ADVISED_ANGLES)))
    # With both antennas h high the path difference is 2 h tan(angle / 2).
    cycle = speed_of_light / hertz / (2 * math.tan(math.radians(angle) / 2))
    step = cycle * (math.ceil(_LEAST_STEP / cycle - 1 / 4) + 1 / 4)
    null = cycle * math.ceil((_LEAST_HEIGHT + step) / cycle)
    heights = [round(null + side * step, 3) for side in (-1, 0, 1)]
    distances = [round(2 * height / math.tan(math.radians(angle)), 3) for height in heights]
    # With the distance held, a change in both heights counts about twice.
    return Advice(angle, heights, distances, cycle / 2 * 5 / 360)


def standard_error(
    both: Sequence[Soundings], permittivity: complex, noise_db: float, height_error: float
) -> float:
    """The rms error of the complex permittivity, to first order, from noise and from errors of height."""
    step = 1e-5 * abs(permittivity)
    here, *moved = residuals_db(both, permittivity + step * np.array([0, 1, -1j]))
    response = np.linalg.pinv((np.array(moved) - here).T / step)
    variance = np.full(len(here), noise_db**2)
    for nudge in _NUDGE * np.eye(3)[1:]:
        raised = residuals_db([replace(one, geometry=one.geometry + nudge) for one in both], permittivity)
        variance += ((raised - here) / _NUDGE * height_error) ** 2
    return float(np.sqrt(np.sum(response**2 * variance)))


def _permittivity(points: FloatArray) -> ComplexArray:
    return np.asarray(np.exp(points[..., 0]) - 1j * np.expm1(points[..., 1]))


def _grid(box: FloatArray) -> FloatArray:
    return np.stack(np.meshgrid(*np.linspace(box[0], box[1], _CELLS).T), axis=-1)


def _squares(both: Sequence[Soundings], points: FloatArray) -> FloatArray:
    return np.square(residuals_db(both, _permittivity(points))).sum(axis=-1)


def _descend(both: Sequence[Soundings], start: FloatArray) -> optimize.OptimizeResult:
    return optimize.least_squares(
        lambda point: residuals_db(both, _permittivity(point)), start, bounds=tuple(_BOUNDS), method="dogbox"
    )


def _frame(points: FloatArray, inside: np.ndarray, best: FloatArray) -> FloatArray:
    """A box round the region as sampled so far, with room for what the samples missed."""
    region = np.vstack([points[inside], best])
    margin = np.maximum(np.ptp(region, axis=0) / 8, 4 * (points[1, 1] - points[0, 0]))
    return np.clip([region.min(axis=0) - margin, region.max(axis=0) + margin], *_BOUNDS)
