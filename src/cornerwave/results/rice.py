"""Percentiles of Rice fading: a steady field plus a Rayleigh one (Pettersen, appendix B)."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

PERCENTILES = (1, 5, 10, 50, 90, 95, 99)
_STEPS = 256


def fading_db(
    k_factor_db: NDArray[np.float64], percentiles: tuple[float, ...] = PERCENTILES
) -> NDArray[np.float64]:
    """The power at each of the percentiles (rows), in decibels above the mean power."""
    # The random field's share of the rms amplitude: percentiles are smooth in it, from K = 0 to infinity.
    place = _STEPS / np.sqrt(1 + 10 ** (k_factor_db / 10))
    below = np.minimum(place.astype(np.intp), _STEPS - 1)
    table = _table(percentiles)
    return table.take(below, axis=1) + np.diff(table).take(below, axis=1) * (place - below)


@cache
def _table(percentiles: tuple[float, ...]) -> NDArray[np.float64]:
    from scipy.special import chndtrix

    share = np.linspace(0, 1, _STEPS + 1)[1:] ** 2
    # Power over half the random power is non-central chi-squared: 2 degrees of freedom, non-centrality 2K.
    quantiles = chndtrix(np.array(percentiles)[:, None] / 100, 2, 2 * (1 - share) / share)
    return np.pad(10 * np.log10(quantiles * share / 2), ((0, 0), (1, 0)))
