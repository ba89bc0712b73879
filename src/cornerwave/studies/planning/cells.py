"""The receivers that candidates are compared on: all that count, or a regular sample of them."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cornerwave.geometry.layout import layout_of
from cornerwave.results.links import ReceiverNumbering
from cornerwave.scene import Receivers, Scene, SceneError
from cornerwave.scene.values import FloatArray
from cornerwave.studies.network import areas_of

SCREENED_LINKS = 300_000  # candidates times cells, beyond which the cells are sampled
LEAST_SAMPLE = 2_000

_ANTENNA_KEYS = {"antenna", "polarization", "azimuth", "downtilt"}
_CURVE_BITS = 16


class Cells(NamedTuple):
    numbers: NDArray[np.intp]  # across the scene's sets, in rising order
    weights: FloatArray
    is_sample: bool

    def error_of(self, share: float) -> float:
        """The standard error that a random sample would have. A regular one's is smaller."""
        return math.sqrt(max(share * (1 - share), 1 / len(self.numbers)) / len(self.numbers)) * self.is_sample


def outdoor_areas(scene: Scene) -> FloatArray:
    """What each receiver will count for in a network, found without tracing."""
    indoor = np.zeros(len(scene.positions), bool)
    if scene.buildings:
        indoor = layout_of(scene).sites(scene.positions)["indoor"]
    areas = areas_of(scene, indoor)
    if not areas.any():
        raise SceneError("there is nothing to cover. Give a grid with cells outdoors.", ("receivers",))
    return areas


def sample_size(asked: int | str | None, candidates: int) -> float:
    if asked is None:
        return max(SCREENED_LINKS // max(candidates, 1), LEAST_SAMPLE)
    return math.inf if isinstance(asked, str) else asked


def cells_of(scene: Scene, areas: FloatArray, most: float) -> Cells:
    """Equal steps of area along a space-filling curve: evenly spread, and in step with no street plan."""
    numbers = np.flatnonzero(areas)
    if len(numbers) <= most:
        return Cells(numbers, areas[numbers], False)
    numbers = numbers[_along_curve(scene.positions[numbers])]
    passed = np.cumsum(areas[numbers])
    # One from each step, at a place that never repeats, or the picks would line up with the curve's own grid.
    steps = np.arange(int(most))
    marks = (steps + (0.5 + steps * (math.sqrt(5) - 1) / 2) % 1) * (passed[-1] / len(steps))
    picked, times = np.unique(numbers[np.searchsorted(passed, marks)], return_counts=True)
    return Cells(picked, times.astype(float), True)


def _along_curve(positions: FloatArray) -> NDArray[np.intp]:
    """The order of points along Morton's Z curve, which keeps neighbours together."""
    plan = positions[:, :2] - positions[:, :2].min(axis=0)
    x, y = (plan * ((2**_CURVE_BITS - 1) / (plan.max() or 1))).astype(np.int64).T
    code = sum(((x >> bit & 1) | (y >> bit & 1) << 1) << 2 * bit for bit in range(_CURVE_BITS))
    return np.argsort(code, kind="stable")


def on_cells(scene: Scene, numbers: NDArray[np.intp]) -> Scene:
    """The scene with only those receivers, whose results do not depend on the others."""
    set_numbers, _ = ReceiverNumbering(scene).locate(numbers)
    sets = []
    for number in np.unique(set_numbers):
        like = scene.receivers[number]
        antenna = {key: getattr(like, key) for key in like.model_fields_set & _ANTENNA_KEYS}
        sets.append(
            Receivers(name=like.name, points=scene.positions[numbers[set_numbers == number]], **antenna)
        )
    return scene.replace(receivers=sets)
