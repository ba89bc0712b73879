"""Neighbouring points err alike: folds that keep them together, and a model of how much they share."""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve, orth
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from cornerwave.scene.values import FloatArray
from cornerwave.studies.calibration.fitting import Rows

_SAMPLE = 500  # points that the likelihood is taken over; its cost is their cube
_MOST_CELLS = 3000
_BLOCKS_ACROSS = 8
_SIGNIFICANT = 4.0  # the fall in deviance, for two more unknowns, that Akaike's criterion asks


def default_block(plan: FloatArray) -> float:
    """An eighth of the points' extent, to one digit. A few strays do not count."""
    extent = np.ptp(np.percentile(plan, [2, 98], axis=0), axis=0).max()
    return float(f"{max(extent, 1.0) / _BLOCKS_ACROSS:.1g}")


def fold_numbers(plan: FloatArray, folds: int, block: float) -> Rows:
    """Squares dealt out so that neighbours differ. Two folds make a chequerboard with a corner at (0, 0)."""
    column, row = np.floor(plan / block).astype(np.intp).T
    stride = 2 if folds > 3 and folds % 2 else 1
    return np.asarray((column + stride * row) % folds)


class Shadowing(NamedTuple):
    """Residuals as white noise and a part whose correlation falls as exp(-distance / length)."""

    variance: float  # of both together, dB squared
    share: float  # of the variance, that is correlated
    length: float  # metres
    between: float  # the correlation of that part between transmitters

    def correlation(self, distance: FloatArray, transmitter: Rows) -> FloatArray:
        """That of the correlated part alone."""
        same = transmitter[:, None] == transmitter
        return np.asarray(self.share * np.exp(-distance / self.length) * np.where(same, 1, self.between))

    def covariance_of_sums(self, weights: FloatArray, plan: FloatArray, transmitter: Rows) -> FloatArray:
        """Of the sums of the residuals that each column of `weights` makes."""
        total = (1 - self.share) * weights.T @ weights
        if self.share:
            # Points are pooled in small cells, within which they are taken to be wholly correlated.
            side = self.length / 20
            while True:
                keys = np.column_stack([transmitter, np.floor(plan / side)])
                _, first, cell = np.unique(keys, axis=0, return_index=True, return_inverse=True)
                if len(first) <= max(_MOST_CELLS, 4 * len(np.unique(transmitter))):
                    break
                side *= 1.5
            pooled = np.zeros((len(first), weights.shape[1]))
            np.add.at(pooled, cell, weights)
            total += pooled.T @ self.correlation(cdist(plan[first], plan[first]), transmitter[first]) @ pooled
        return np.asarray(self.variance * total)


def shadowing_of(residuals: FloatArray, slopes: FloatArray, plan: FloatArray, transmitter: Rows) -> Shadowing:
    """By restricted maximum likelihood, which allows for what the fit has already taken out."""
    spare = max(len(residuals) - slopes.shape[1], 1)
    white = Shadowing(max(float(residuals @ residuals) / spare, 1e-12), 0.0, 1.0, 0.0)
    rows = np.random.default_rng(0).permutation(len(residuals))[:_SAMPLE]
    distance, sample, design = cdist(plan[rows], plan[rows]), residuals[rows], orth(slopes[rows])
    freedom = len(rows) - design.shape[1]
    if freedom < 10 or not distance.any() or sample.var() < 1e-10:
        return white

    def judged(model: Shadowing) -> tuple[float, float]:
        """The deviance, and the variance that makes it least."""
        correlation = model.correlation(distance, transmitter[rows])
        np.fill_diagonal(correlation, 1)
        factor = cho_factor(correlation, overwrite_a=True, check_finite=False)
        weighted = cho_solve(factor, np.column_stack([sample, design]), check_finite=False)
        normal, projected = design.T @ weighted[:, 1:], design.T @ weighted[:, 0]
        variance = max(sample @ weighted[:, 0] - projected @ np.linalg.solve(normal, projected), 1e-12)
        volume = 2 * np.log(factor[0].diagonal()).sum() + np.linalg.slogdet(normal)[1]
        return freedom * math.log(variance) + volume, variance / freedom

    def model_at(point: FloatArray) -> Shadowing:
        return Shadowing(1.0, point[0], distance.max() * 1000 ** (point[1] - 1) / 2, point[2])

    def deviance(point: FloatArray) -> float:
        return judged(model_at(point))[0]

    starts = [np.array([share, length, 0.5]) for share in (0.15, 0.6) for length in (0.3, 0.6, 0.8)]
    options = {"maxfev": 50, "xatol": 0.05, "fatol": 0.2}
    bounds = [(0, 0.99), (0, 1), (0, 1)]
    found = minimize(
        deviance, min(starts, key=deviance), method="Nelder-Mead", bounds=bounds, options=options
    )
    if found.fun > judged(white)[0] - _SIGNIFICANT:
        return white
    model = model_at(found.x)
    return Shadowing(*map(float, (judged(model)[1], *model[1:])))
