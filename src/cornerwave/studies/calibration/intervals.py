"""Each parameter's 95% interval, by profiling the sum of squares.

An end lies where the sum, with the other parameters fitted again, has risen by t^2 times the variance. That
rise is enlarged by the factor by which spatial correlation enlarges the parameter's own variance.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from cornerwave.scene.values import FloatArray
from cornerwave.studies.calibration.fitting import Fit, bounded_step
from cornerwave.studies.calibration.spatial import shadowing_of

CONFIDENCE = 0.95
_MOST_TRIALS = 6
_FEWEST_DEGREES = 3


class Interval(NamedTuple):
    """In shares of the parameter's bounds."""

    low: float
    high: float
    partner: int | None  # the parameter that it can hardly be told from
    has_effect: bool


class Profile:
    """The sum of squares about the best fit. Parameters are numbered with the offsets first."""

    def __init__(
        self, fit: Fit, shares: FloatArray, powers: Sequence[float], measured: FloatArray, plan: FloatArray
    ) -> None:
        response = fit.response
        self._fit, self._measured, self._offsets = fit, measured, response.offsets
        own = [each.share_of(power) for each, power in zip(self._offsets, powers, strict=True)]
        self._best = np.concatenate([own, shares])
        self._slopes = self._slopes_at(self._best)
        self._residuals = self._residuals_at(self._best)
        self.shadowing = shadowing_of(self._residuals, self._slopes, plan, response.transmitter)

        # The bounds themselves say a little, which keeps the matrix regular when the data say nothing.
        variance = self.shadowing.variance
        bounds = variance * np.eye(len(self._best))
        inverse = np.linalg.pinv(self._slopes.T @ self._slopes + bounds, hermitian=True)
        scatter = self.shadowing.covariance_of_sums(self._slopes, plan, response.transmitter)
        self._independent = variance * inverse
        sandwich = inverse @ (scatter + variance * bounds) @ inverse
        self._inflation = np.maximum(
            sandwich.diagonal() / np.maximum(self._independent.diagonal(), 1e-300), 1
        )

    def interval(self, index: int) -> Interval:
        inflation, covariance = self._inflation[index], self._independent
        degrees = max((len(self._measured) - len(self._best)) / inflation, _FEWEST_DEGREES)
        quantile = stdtrit(degrees, (1 + CONFIDENCE) / 2) * math.sqrt(inflation)
        guess = max(quantile * math.sqrt(covariance[index, index]), 1e-6)
        rise = quantile**2 * self.shadowing.variance
        low, high = (self._end(index, side * guess, rise) for side in (-1, 1))

        likeness = np.abs(covariance[index]) / np.sqrt(
            covariance[index, index] * covariance.diagonal() + 1e-300
        )
        likeness[index] = 0
        partner = int(likeness.argmax()) if likeness.max() > 0.9 else None
        return Interval(low, high, partner, bool(self._slopes[:, index].any()))

    def _end(self, index: int, guess: float, rise: float) -> float:
        """Seeks the reach at which the root of the rise, which grows about evenly, is that allowed."""
        best, side = self._best[index], math.copysign(1, guess)
        room = 1 - best if side > 0 else best
        inside, outside = (0.0, 0.0), None
        reach, point = min(abs(guess), room), self._best
        for _ in range(_MOST_TRIALS if room > 1e-9 else 0):
            trial, risen = self._refitted(point, index, best + side * reach)
            root = math.sqrt(max(risen, 0) / rise)
            if abs(root - 1) < 0.07 or (root < 1 and reach == room):
                return float(best + side * min(reach / max(root, 1e-9), room))
            if root < 1:
                inside, point = (reach, root), trial
            else:
                outside = (reach, min(root, 4.0))
            if outside:
                reach = float(np.interp(1, (inside[1], outside[1]), (inside[0], outside[0])))
            else:
                reach = min(reach / max(root, 0.3), room)
        return float(best + side * (outside[0] if outside else room))

    def _refitted(self, start: FloatArray, index: int, share: float) -> tuple[FloatArray, float]:
        """The best point with one parameter held, and the rise there: a linear step, a run, and another."""
        point = start.copy()
        point[index] = share
        linear = self._residuals_at(start) + self._slopes @ (point - start)
        point, _ = self._stepped(point, index, linear)
        residuals = self._residuals_at(point)
        if not np.isfinite(residuals).all():
            return point, math.inf
        _, residuals = self._stepped(point, index, residuals)
        return point, float(residuals @ residuals - self._residuals @ self._residuals)

    def _stepped(self, point: FloatArray, held: int, residuals: FloatArray) -> tuple[FloatArray, FloatArray]:
        free = np.arange(len(point)) != held
        step = bounded_step(self._slopes, residuals, (-point * free, (1 - point) * free))
        return np.clip(point + step, 0, 1), residuals + self._slopes @ step

    def _residuals_at(self, point: FloatArray) -> FloatArray:
        powers = [each.value_at(share) for each, share in zip(self._offsets, point, strict=False)]
        return self._fit.predicted(point[len(powers) :], powers) - self._measured

    def _slopes_at(self, point: FloatArray) -> FloatArray:
        response = self._fit.response
        linear = [response.affected(each) * float(each.low - each.high) for each in self._offsets]
        return np.column_stack([*linear, response.slopes(point[len(linear) :])])
