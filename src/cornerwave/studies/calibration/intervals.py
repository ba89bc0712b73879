"""Each parameter's 95% interval, by profiling the sum of squares.

An end lies where the sum, with the other parameters fitted again, has risen by t^2 times the variance. That
rise is enlarged by the factor by which spatial correlation enlarges the parameter's own variance.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from cornerwave.scene.values import FloatArray
from cornerwave.studies.calibration.fitting import Fit, bounded_step
from cornerwave.studies.calibration.spatial import shadowing_of

CONFIDENCE = 0.95
_MOST_TRIALS = 6
_FEWEST_DEGREES = 3
_SHORT_STEP = 0.06  # as a share of the bounds
_NEAR = 1.3  # times the root of the rise allowed
_ALIKE = 0.9  # the correlation of two estimates


class Interval(NamedTuple):
    """In shares of the parameter's bounds."""

    low: float
    high: float
    partner: int | None  # the parameter that it can hardly be told from
    has_effect: bool


class Profile:
    """The sum of squares about the best fit. Parameters are numbered with the offsets first."""

    def __init__(
        self, fit: Fit, shares: FloatArray, offsets: Sequence[float], measured: FloatArray, plan: FloatArray
    ) -> None:
        response = fit.response
        self._fit, self._measured, self._offsets = fit, measured, response.offsets
        own = [each.share_of(value) for each, value in zip(self._offsets, offsets, strict=True)]
        self._best = np.concatenate([own, shares])
        self._slopes = self._slopes_at(self._best)
        self._residuals = self._residuals_at(self._best)
        self._visited: list[tuple[FloatArray, float]] = []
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

    def intervals(self, step_done: Callable[[float], None]) -> list[Interval]:
        degrees = np.maximum((len(self._measured) - len(self._best)) / self._inflation, _FEWEST_DEGREES)
        quantiles = stdtrit(degrees, (1 + CONFIDENCE) / 2) * np.sqrt(self._inflation)
        guesses = np.maximum(quantiles * np.sqrt(self._independent.diagonal()), 1e-6)
        rises = quantiles**2 * self.shadowing.variance
        ends = []
        for index, (guess, rise) in enumerate(zip(guesses, rises, strict=True)):
            own = np.arange(len(guesses)) == index
            ends += [np.where(own, self._end(index, side * guess, rise), self._best) for side in (-1, 1)]
            step_done(1)
        # Along a curved valley, one parameter's profile finds values of another that its own misses.
        for point, risen in self._visited:
            roots = np.sqrt(max(risen, 0) / rises)
            ends.append(self._best + np.where(roots < _NEAR, (point - self._best) / np.maximum(roots, 1), 0))
        lows, highs = np.min(ends, axis=0).tolist(), np.max(ends, axis=0).tolist()
        return [
            Interval(low, high, self._partner(index), bool(self._slopes[:, index].any()))
            for index, (low, high) in enumerate(zip(lows, highs, strict=True))
        ]

    def _partner(self, index: int) -> int | None:
        spread = np.sqrt(self._independent.diagonal())
        likeness = np.abs(self._independent[index]) / (spread[index] * spread + 1e-300)
        likeness[index] = 0
        return int(likeness.argmax()) if likeness.max() > _ALIKE else None

    def _end(self, index: int, guess: float, rise: float) -> float:
        """Seeks the reach at which the root of the rise, which grows about evenly, is that allowed."""
        best, side = self._best[index], math.copysign(1, guess)
        room = 1 - best if side > 0 else best
        inside, outside = (0.0, 0.0), None
        reach, point = min(abs(guess), room), self._best
        for _ in range(_MOST_TRIALS if room > 1e-9 else 0):
            trial, risen = self._refitted(point, index, best + side * reach, rise)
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

    def _refitted(self, start: FloatArray, index: int, share: float, rise: float) -> tuple[FloatArray, float]:
        """The best point with one parameter held, and the rise there: a linear step, a run, and another.

        A step that the run does not bear out is tried shorter, and then not taken: it may cross a jump.
        """
        held = start.copy()
        held[index] = share
        linear = self._residuals_at(start) + self._slopes @ (held - start)
        found = [(held, math.inf)]
        for radius in (1.0, _SHORT_STEP, 0.0):
            point, promised = self._stepped(held, index, linear, radius)
            residuals = self._residuals_at(point)
            if np.isfinite(residuals).all():
                found.append(self._stepped(point, index, residuals, _SHORT_STEP))
            if found[-1][1] < promised + rise / 10:
                break
        self._visited.append(min(found, key=lambda pair: pair[1]))
        return self._visited[-1]

    def _stepped(
        self, point: FloatArray, held: int, residuals: FloatArray, radius: float
    ) -> tuple[FloatArray, float]:
        free = np.arange(len(point)) != held
        room = np.maximum(-point, -radius) * free, np.minimum(1 - point, radius) * free
        step = bounded_step(self._slopes, residuals, room)
        risen = np.sum((residuals + self._slopes @ step) ** 2) - self._residuals @ self._residuals
        return np.clip(point + step, 0, 1), float(risen)

    def _residuals_at(self, point: FloatArray) -> FloatArray:
        offsets = [each.value_at(share) for each, share in zip(self._offsets, point, strict=False)]
        return self._fit.predicted(point[len(offsets) :], offsets) - self._measured

    def _slopes_at(self, point: FloatArray) -> FloatArray:
        response = self._fit.response
        linear = [
            response.affected(each) * float(each.sign * (each.high - each.low)) for each in self._offsets
        ]
        return np.column_stack([*linear, response.slopes(point[len(linear) :])])
