"""The engine's field sums as losses and statuses."""

from dataclasses import dataclass
from enum import IntEnum
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import NDArray

from cornerwave.scene import Receivers, Scene

if TYPE_CHECKING:
    from cornerwave.rays.engine import LinkSums


class Status(IntEnum):
    LOS = 0
    NLOS = 1
    INDOOR = 2
    UNREACHED = 3


STATUS_NAMES = tuple(status.name.lower() for status in Status)


def power_loss_db(power_gain: NDArray[np.float64]) -> NDArray[np.float64]:
    """No power at all is an infinite loss."""
    with np.errstate(divide="ignore"):
        return -10 * np.log10(power_gain)


def amplitude_loss_db(amplitude: NDArray[np.complex128]) -> NDArray[np.float64]:
    return 2 * power_loss_db(np.abs(amplitude))


@dataclass(frozen=True, eq=False)
class Links:
    """One transmitter's results, an entry for each receiver of the scene."""

    status: NDArray[np.uint8]
    paths: NDArray[np.int64]
    loss_db: NDArray[np.float64]
    cross_loss_db: NDArray[np.float64]
    mean_loss_db: NDArray[np.float64]
    reflected_loss_db: NDArray[np.float64]
    diffracted_loss_db: NDArray[np.float64]
    transmitted_loss_db: NDArray[np.float64]

    @classmethod
    def from_sums(cls, sums: "LinkSums") -> Self:
        status = np.full(len(sums.paths), Status.NLOS, np.uint8)
        status[sums.paths == 0] = Status.UNREACHED
        status[sums.in_sight] = Status.LOS
        status[sums.indoor] = Status.INDOOR
        return cls(
            status=status,
            paths=sums.paths,
            loss_db=amplitude_loss_db(sums.reflected + sums.diffracted + sums.transmitted),
            cross_loss_db=amplitude_loss_db(sums.cross),
            mean_loss_db=power_loss_db(sums.power),
            reflected_loss_db=amplitude_loss_db(sums.reflected),
            diffracted_loss_db=amplitude_loss_db(sums.diffracted),
            transmitted_loss_db=amplitude_loss_db(sums.transmitted),
        )


def grid_bounds(receivers: Receivers) -> tuple[float, float, float, float]:
    """West, south, east and north edges of the cells."""
    assert receivers.grid is not None
    first, last, half = receivers.positions[0], receivers.positions[-1], receivers.grid.step / 2
    return first[0] - half, first[1] - half, last[0] + half, last[1] + half


class ReceiverNumbering:
    """Converts between a receiver's number across all sets and its set and index."""

    def __init__(self, scene: Scene) -> None:
        self.starts = np.cumsum([0, *(len(receivers.positions) for receivers in scene.receivers)])

    def span(self, set_number: int) -> slice:
        return slice(int(self.starts[set_number]), int(self.starts[set_number + 1]))

    def locate(self, receiver: NDArray[np.integer]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Each receiver's set, and its index in that set."""
        set_number = np.searchsorted(self.starts, receiver, side="right") - 1
        return set_number, receiver - self.starts[set_number]
