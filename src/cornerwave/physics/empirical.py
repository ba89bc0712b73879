"""Loss between isotropic antennas from distance alone: the laws that a ray tracer has to beat.

Distances are metres in a straight line, as numbers or arrays. Frequencies are in hertz.
"""

from typing import Any, NamedTuple

import numpy as np

from cornerwave.physics.constants import SPEED_OF_LIGHT


def free_space_loss_db(distance: Any, frequency: float) -> Any:
    """Friis."""
    return 20 * np.log10(4 * np.pi * distance * frequency / SPEED_OF_LIGHT)


def log_distance_loss_db(distance: Any, loss_at_1m_db: float, exponent: float) -> Any:
    return loss_at_1m_db + 10 * exponent * np.log10(distance)


class SiteGeneral(NamedTuple):
    """A site-general model of ITU-R P.1411-11, with the ranges that it was fitted over."""

    alpha: float
    beta: float
    gamma: float
    gigahertz: tuple[float, float]
    metres: tuple[float, float]

    def loss_db(self, distance: Any, frequency: float) -> Any:
        """The median: 10 alpha log d + beta + 10 gamma log f, with f in GHz."""
        at_1m = self.beta + 10 * self.gamma * np.log10(frequency / 1e9)
        return log_distance_loss_db(distance, at_1m, self.alpha)

    def covers(self, distance: Any, frequency: float) -> Any:
        (lowest, highest), (nearest, farthest) = self.gigahertz, self.metres
        return (lowest <= frequency / 1e9 <= highest) & (nearest <= distance) & (distance <= farthest)


# In sight and out of it. Out of sight they are those for urban high-rise, the only ones given for both.
P1411_BELOW_ROOFS = (  # section 4.1.1, table 4
    SiteGeneral(2.12, 29.2, 2.11, (0.8, 82), (5, 660)),
    SiteGeneral(4.00, 10.2, 2.36, (0.8, 82), (30, 715)),
)
P1411_ABOVE_ROOFS = (  # section 4.2.1, table 8
    SiteGeneral(2.29, 28.6, 1.96, (2.2, 73), (55, 1200)),
    SiteGeneral(4.39, -6.27, 2.30, (2.2, 66.5), (260, 1200)),
)


def p1411_loss_db(distance: Any, frequency: float, in_sight: Any, above_roofs: bool) -> tuple[Any, Any]:
    """The loss, and whether it is within the Recommendation's ranges.

    Out of sight, the steep law would fall below free space at short range. It is held there.
    """
    seen, hidden = P1411_ABOVE_ROOFS if above_roofs else P1411_BELOW_ROOFS
    shadowed = np.maximum(hidden.loss_db(distance, frequency), free_space_loss_db(distance, frequency))
    return (
        np.where(in_sight, seen.loss_db(distance, frequency), shadowed),
        np.where(in_sight, seen.covers(distance, frequency), hidden.covers(distance, frequency)),
    )
