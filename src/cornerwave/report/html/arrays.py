"""Numbers on their way into the page: deflated little-endian arrays, which assets/data.js reads."""

import base64
import zlib
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Json = dict[str, Any]

NO_VALUE = np.iinfo(np.int16).min


def packed(array: NDArray[Any]) -> Json:
    content = array.astype(array.dtype.newbyteorder("<")).tobytes()
    return {"dtype": array.dtype.name, "deflated": base64.b64encode(zlib.compress(content)).decode()}


def packed_floats(values: ArrayLike, decimals: int = 3) -> Json:
    """Whatever is not finite becomes NaN, which a chart shows as a gap."""
    rounded = np.round(np.asarray(values, np.float64), decimals) + 0.0
    return packed(np.where(np.isfinite(rounded), rounded, np.nan))


def packed_steps(values: ArrayLike, divisor: int) -> Json:
    """Whole steps of 1 / divisor, in two bytes each where they fit."""
    steps = np.rint(np.asarray(values, np.float64) * divisor)
    steps = np.where(np.isfinite(steps), np.maximum(steps, NO_VALUE + 1), NO_VALUE)
    return packed(steps.astype(np.int16 if steps.max(initial=0) < -int(NO_VALUE) else np.int32))


def packed_lines(lines: Iterable[ArrayLike]) -> Json:
    """The x and y of several lines in plan, with a gap after each."""
    gap = np.full((1, 2), np.nan)
    pieces = [piece for line in lines for piece in (np.asarray(line, float)[:, :2], gap)]
    return packed_points(np.concatenate([gap[:0], *pieces]))


def packed_points(points: NDArray[np.float64]) -> Json:
    return {"x": packed_floats(points[:, 0]), "y": packed_floats(points[:, 1])}


def frame_of(points: ArrayLike, margin: float) -> list[float]:
    """West, south, east and north, with a margin that is a share of the longer side."""
    plan = np.asarray(points, float)[:, :2]
    low, high = plan.min(axis=0), plan.max(axis=0)
    room = margin * float((high - low).max()) or 5.0
    return np.round([*(low - room), *(high + room)], 3).tolist()
