"""The engine's field sums as losses and statuses."""

from dataclasses import dataclass
from enum import IntEnum
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import NDArray

from cornerwave.results.statistics import Columns, k_factor_db, statistics_of, with_percentiles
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
    scattered_loss_db: NDArray[np.float64]
    mean_cross_loss_db: NDArray[np.float64]
    k_factor_db: NDArray[np.float32]  # always there, for a network's fading margins
    statistics: Columns  # empty unless the channel was asked for

    @classmethod
    def from_sums(cls, sums: "LinkSums", channel: bool = False) -> Self:
        status = np.full(len(sums.paths), Status.NLOS, np.uint8)
        status[(sums.paths == 0) & (sums.scattered == 0) & (sums.scattered_cross == 0)] = Status.UNREACHED
        status[sums.in_sight] = Status.LOS
        status[sums.indoor] = Status.INDOOR
        return cls(
            status=status,
            paths=sums.paths,
            loss_db=amplitude_loss_db(sums.reflected + sums.diffracted + sums.transmitted),
            cross_loss_db=amplitude_loss_db(sums.cross),
            mean_loss_db=power_loss_db(sums.power + sums.scattered),
            reflected_loss_db=amplitude_loss_db(sums.reflected),
            diffracted_loss_db=amplitude_loss_db(sums.diffracted),
            transmitted_loss_db=amplitude_loss_db(sums.transmitted),
            scattered_loss_db=(
                power_loss_db(sums.scattered)
                if sums.scattered.any()
                else np.broadcast_to(np.inf, len(status))  # which takes no memory
            ),
            mean_cross_loss_db=power_loss_db(sums.cross_power + sums.scattered_cross),
            k_factor_db=k_factor_db(sums).astype(np.float32),
            statistics=statistics_of(sums) if channel else {},
        )

    def levels(self, transmitted_dbm: float, rows: slice) -> Columns:
        """The table's columns from `loss_db` on, for some receivers."""
        power_dbm = transmitted_dbm - self.mean_loss_db[rows]
        return {
            "loss_db": self.loss_db[rows],
            "cross_loss_db": self.cross_loss_db[rows],
            "mean_loss_db": self.mean_loss_db[rows],
            "power_dbm": power_dbm,
            "reflected_loss_db": self.reflected_loss_db[rows],
            "diffracted_loss_db": self.diffracted_loss_db[rows],
            "transmitted_loss_db": self.transmitted_loss_db[rows],
            "scattered_loss_db": self.scattered_loss_db[rows],
            "mean_cross_loss_db": self.mean_cross_loss_db[rows],
            **(with_percentiles(self.statistics, power_dbm, rows) if self.statistics else {}),
        }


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
