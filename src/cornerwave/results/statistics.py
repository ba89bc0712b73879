"""Channel statistics from the sums that an engine keeps for each receiver.

Every weight is co-polar power, diffuse power included. Where there is none, delays and spreads are infinite
and ratios are minus infinity.
"""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from cornerwave.physics.constants import SPEED_OF_LIGHT
from cornerwave.results.rice import PERCENTILES, fading_db

if TYPE_CHECKING:
    from cornerwave.rays.engine import LinkSums

Floats = NDArray[np.float64]
Columns = dict[str, Floats]

WIDEST_SPREAD = 180.0  # degrees; the circular spread has no bound of its own
_ROUNDING = 1e-14  # a difference that is a smaller share of its terms is zero


def percentile_column(percent: int) -> str:
    return f"power_p{percent:02}_dbm"


def statistics_of(sums: "LinkSums") -> Columns:
    power = sums.power + sums.scattered
    reached = power > 0
    weight = np.where(reached, power, 1.0)
    length, squared = sums.moments["length"] / weight, sums.moments["length_squared"] / weight
    columns = {
        "mean_delay_ns": length * (1e9 / SPEED_OF_LIGHT),
        "delay_spread_ns": np.sqrt(_excess(squared, length**2)) * (1e9 / SPEED_OF_LIGHT),
    }
    for end in ("departure", "arrival"):
        east, north, level, rise = sums.moments[end].T
        columns[f"{end}_azimuth_spread"] = _circular_spread(east / weight, north / weight)
        columns[f"{end}_elevation_spread"] = _circular_spread(level / weight, rise / weight)
    for values in columns.values():
        values[~reached] = np.inf
    return columns | {
        "k_factor_db": k_factor_db(sums),
        "cross_polar_ratio_db": _ratio_db(power, sums.cross_power + sums.scattered_cross),
    }


def k_factor_db(sums: "LinkSums") -> Floats:
    """The strongest ray against all the rest."""
    return _ratio_db(sums.strongest, _excess(sums.power, sums.strongest) + sums.scattered)


def with_percentiles(statistics: Columns, power_dbm: Floats, rows: slice) -> Columns:
    """Some rows of the statistics, and the percentiles about their `power_dbm`, which are never stored."""
    columns = {name: values[rows] for name, values in statistics.items()}
    levels = power_dbm + fading_db(columns["k_factor_db"])
    return columns | dict(zip(map(percentile_column, PERCENTILES), levels, strict=True))


def _excess(whole: Floats | float, part: Floats) -> Floats:
    return np.where(part < whole * (1 - _ROUNDING), whole - part, 0.0)


def _circular_spread(cosine: Floats, sine: Floats) -> Floats:
    """sqrt(-2 ln |mean of exp(j angle)|) in degrees: 3GPP TR 38.901, annex A.1."""
    with np.errstate(divide="ignore"):
        variance = np.abs(np.log1p(-_excess(1.0, cosine * cosine + sine * sine)))
    return np.minimum(np.degrees(np.sqrt(variance)), WIDEST_SPREAD)


def _ratio_db(above: Floats, below: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return 10 * (np.log10(above) - np.log10(np.where(above > 0, below, 1.0)))
