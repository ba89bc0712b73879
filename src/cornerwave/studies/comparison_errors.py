"""How far predicted losses are from measured ones."""

from typing import NamedTuple

import numpy as np

from cornerwave.scene.values import FloatArray

_LEAST_SPREAD = 1e-9


class Errors(NamedTuple):
    """Of predicted less measured loss, so that rmse^2 = bias^2 + std^2. None is undefined."""

    points: int
    bias_db: float | None
    std_db: float | None
    rmse_db: float | None
    correlation: float | None


def errors_of(predicted_db: FloatArray, measured_db: FloatArray) -> Errors:
    """Over the points that have both."""
    both = np.isfinite(predicted_db) & np.isfinite(measured_db)
    predicted, measured = predicted_db[both], measured_db[both]
    if not both.any():
        return Errors(0, None, None, None, None)
    residual = predicted - measured
    both_vary = min(np.ptp(predicted), np.ptp(measured)) > _LEAST_SPREAD
    return Errors(
        points=len(residual),
        bias_db=float(residual.mean()),
        std_db=float(residual.std()),
        rmse_db=float(np.sqrt(np.mean(residual**2))),
        correlation=float(np.corrcoef(predicted, measured)[0, 1]) if both_vary else None,
    )


def fitted_line(x: FloatArray, y: FloatArray) -> tuple[float, float] | None:
    """(intercept, slope) by least squares; None unless there is more to fit than two numbers could match."""
    if len(x) < 3 or np.ptp(x) <= _LEAST_SPREAD:
        return None
    across = x - x.mean()
    slope = float(across @ y / (across @ across))
    return float(y.mean() - slope * x.mean()), slope
