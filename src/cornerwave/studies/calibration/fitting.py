"""Bounded least squares on a model that is costly to evaluate.

Offsets are solved in closed form. All else is first swept coarsely across its bounds, and then refined.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import lsq_linear

from cornerwave.scene.values import FloatArray
from cornerwave.studies.calibration.parameters import Parameter

Rows = NDArray[np.intp]

_NO_EFFECT = 1e-6  # dB
_MOST_STEPS = 20
_FIRST_RADIUS = 0.3
_LEAST_VARIANCE = 1e-6  # dB squared
_PLENTY = 2000  # points, beyond which no finer minimum is sought


class Response:
    """The predicted loss at every point, by the shares of the parameters other than the offsets.

    It knows nothing of the measured values, so all the folds may share what it remembers.
    `predict` gives infinite losses for values that make no valid scene.
    """

    def __init__(
        self, parameters: Sequence[Parameter], transmitter: Rows, predict: Callable[[list[float]], FloatArray]
    ) -> None:
        self.traced = [parameter for parameter in parameters if not parameter.is_offset]
        self.offsets = [parameter for parameter in parameters if parameter.is_offset]
        self.transmitter = transmitter  # of each point
        self.start = np.array([parameter.share_of(parameter.start) for parameter in self.traced])
        self._predict = predict
        self._steps = np.array([parameter.quantity.step for parameter in self.traced])
        self._losses: dict[bytes, FloatArray] = {}
        self._slopes: list[tuple[FloatArray, FloatArray]] = []
        # Transmitters do not affect each other's points, so one run can vary a key of them all.
        groups: dict[object, list[int]] = {}
        for index, parameter in enumerate(self.traced):
            groups.setdefault(index if parameter.transmitter is None else parameter.key, []).append(index)
        self.groups = list(groups.values())

    @property
    def runs(self) -> int:
        return len(self._losses)

    def affected(self, parameter: Parameter) -> NDArray[np.bool_]:
        if parameter.transmitter is None:
            return np.ones(len(self.transmitter), bool)
        return np.asarray(self.transmitter == parameter.transmitter)

    def loss(self, shares: FloatArray) -> FloatArray:
        key = shares.round(8).tobytes()
        if key not in self._losses:
            values = [each.value_at(share) for each, share in zip(self.traced, shares, strict=True)]
            self._losses[key] = self._predict(values)
        return self._losses[key]

    def slopes(self, shares: FloatArray) -> FloatArray:
        """(points, parameters), by finite differences. Those found within two steps serve again."""
        for found_at, slopes in reversed(self._slopes):
            if (np.abs(shares - found_at) <= 2 * self._steps).all():
                return slopes
        slopes = np.zeros((len(self.transmitter), len(shares)))
        for group in self.groups:
            change, steps = self._difference(shares, group)
            for index in group:
                slopes[:, index] = change * self.affected(self.traced[index]) / steps[index]
        self._slopes.append((shares.copy(), slopes))
        return slopes

    def _difference(self, shares: FloatArray, group: list[int]) -> tuple[FloatArray, FloatArray]:
        steps = np.zeros(len(shares))
        for wanted in (self._steps[group], -self._steps[group]):
            steps[group] = np.where(np.abs(shares[group] + wanted - 0.5) <= 0.5, wanted, -wanted)
            change = self.loss(shares + steps) - self.loss(shares)
            if np.isfinite(change).all():
                break
        return np.where(np.isfinite(change) & (np.abs(change) > _NO_EFFECT), change, 0), steps


class Fit:
    """The least-squares problem on some of the points."""

    def __init__(self, response: Response, measured: FloatArray, rows: Rows) -> None:
        self.response, self._measured, self._rows = response, measured, rows
        self._members = [np.flatnonzero(response.affected(each)[rows]) for each in response.offsets]

    def offsets(self, shares: FloatArray) -> list[float]:
        """The best value of each offset. It stays as it was for a transmitter with no points here."""
        excess = (self.response.loss(shares) - self._measured)[self._rows]
        return [
            float(
                np.clip(each.start - each.sign * (excess[own].mean() if len(own) else 0), each.low, each.high)
            )
            for each, own in zip(self.response.offsets, self._members, strict=True)
        ]

    def predicted(self, shares: FloatArray, offsets: Sequence[float] | None = None) -> FloatArray:
        """At every point, fitted or not, with the offsets."""
        loss = self.response.loss(shares).copy()
        for each, value in zip(self.response.offsets, offsets or self.offsets(shares), strict=True):
            loss[self.response.affected(each)] += each.sign * (value - each.start)
        return loss

    def solve(self, rounds: int = 1, settled: float = 1.0) -> FloatArray:
        """The best shares, to within `settled` in chi-squared.

        Each further round sweeps again from them, in search of a deeper minimum.
        """
        shares = self._refined(self._swept(self.response.start), settled)
        for _ in range(rounds - 1):
            swept = self._swept(shares)
            if np.array_equal(swept, shares):
                break
            shares = self._refined(swept, settled)
        return shares

    def _residuals(self, shares: FloatArray) -> FloatArray:
        return (self.predicted(shares) - self._measured)[self._rows]

    def _slopes(self, shares: FloatArray) -> FloatArray:
        """Less what a free offset takes up."""
        slopes = self.response.slopes(shares)[self._rows]
        for each, own, value in zip(self.response.offsets, self._members, self.offsets(shares), strict=True):
            if len(own) and each.low < value < each.high:
                slopes[own] -= slopes[own].mean(axis=0)
        return slopes

    def _swept(self, shares: FloatArray) -> FloatArray:
        shares, traced = shares.copy(), self.response.traced
        for group in self.response.groups:
            count = traced[group[0]].quantity.levels
            trials = np.tile(shares, (count + 1, 1))
            trials[1:, group] = ((np.arange(count) + 0.5) / count)[:, None]
            squares = np.array([self._residuals(trial) for trial in trials]) ** 2
            for index in group:
                costs = squares[:, self.response.affected(traced[index])[self._rows]].sum(axis=1)
                if costs.min() < costs[0] * (1 - 1e-9):
                    shares[index] = trials[costs.argmin(), index]
        return shares

    def _refined(self, shares: FloatArray, settled: float) -> FloatArray:
        """Gauss-Newton in a trust region. It stops on the gain that a step promises, before paying for it."""
        residuals, radius = self._residuals(shares), _FIRST_RADIUS
        for _ in range(_MOST_STEPS if np.isfinite(residuals).all() else 0):
            cost, slopes = float(residuals @ residuals), self._slopes(shares)
            variance = max(cost / len(residuals), _LEAST_VARIANCE)
            room = np.maximum(-shares, -radius), np.minimum(1 - shares, radius)
            step = bounded_step(slopes, residuals, room, variance)
            promised = cost - np.sum((residuals + slopes @ step) ** 2)
            if promised < settled * max(variance, cost / _PLENTY):
                break
            trial = np.clip(shares + step, 0, 1)
            found = self._residuals(trial)
            gained = cost - found @ found
            if gained > 0:
                shares, residuals = trial, found
            if gained < promised / 4:
                radius = np.abs(step).max() / 3
        return shares


def bounded_step(
    slopes: FloatArray, residuals: FloatArray, room: tuple[FloatArray, FloatArray], damping: float = 0.0
) -> FloatArray:
    """The linear least-squares step. `damping` keeps it from wandering where the residuals do not care."""
    step = np.zeros(slopes.shape[1])
    free = (np.abs(slopes).max(axis=0) > _NO_EFFECT) & (room[0] < room[1])
    if count := int(free.sum()):
        matrix = np.vstack([slopes[:, free], np.sqrt(damping) * np.eye(count)])
        target = np.concatenate([-residuals, np.zeros(count)])
        step[free] = lsq_linear(matrix, target, (room[0][free], room[1][free]), "bvls").x
    return step
