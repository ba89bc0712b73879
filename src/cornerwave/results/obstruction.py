"""How far the terrain stands in the way of each link, and what the scattering adds to it."""

from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from cornerwave.results.engines import in_scene_order
from cornerwave.results.links import Links
from cornerwave.scene import Scene
from cornerwave.scene.values import FloatArray

BLOCKING = 1.15  # Pettersen's section 7.5: the diffraction parameter of a knife edge that costs 15 dB


class Obstruction(IntEnum):
    CLEAR = 0
    OBSTRUCTED = 1
    BLOCKED = 2
    NO_GROUND = 3  # a map's cell off the grid


def obstruction_of(scene: Scene, threads: int | None = None) -> list[NDArray[np.uint8]]:
    """For each transmitter, every receiver's Obstruction."""
    from cornerwave.terrain.engine import worst_obstacles

    return [
        np.select([worst <= 0, worst <= BLOCKING, worst > BLOCKING], [0, 1, 2], 3).astype(np.uint8)
        for worst in in_scene_order(scene, lambda group: worst_obstacles(group.scene, threads))
    ]


def shares_of(classes: NDArray[np.uint8]) -> dict[str, float]:
    """Clear, obstructed and blocked, as fractions of the receivers that stand on the terrain."""
    counts = np.bincount(classes, minlength=len(Obstruction))[: Obstruction.NO_GROUND]
    return {Obstruction(code).name.lower(): float(count / counts.sum()) for code, count in enumerate(counts)}


def scattering_gain_db(links: Links) -> FloatArray:
    """What the 3-D part adds to the vertical-plane component; NaN where there is neither."""
    with np.errstate(invalid="ignore"):
        return np.maximum(links.loss_db - links.mean_loss_db, 0)
