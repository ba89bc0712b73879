"""Antennas' gains in given directions, outside the engines."""

import numpy as np

from cornerwave.jit import Array, kernel
from cornerwave.physics.antennas import Direction, radiated


@kernel
def _fill_gains(antennas: Array, directions: Array, gains: Array) -> None:
    for row in range(len(directions)):
        ray = Direction(directions[row, 0], directions[row, 1], directions[row, 2], directions[row, 3])
        for column in range(len(antennas)):
            v, h = radiated(antennas[column], ray)
            gains[row, column] = v * v + h * h


def gains_of(antennas: Array, directions: Array) -> Array:
    """Power ratios by direction and ANTENNA. Each direction is the four numbers of a Direction."""
    gains = np.empty((len(directions), len(antennas)))
    _fill_gains(antennas, np.ascontiguousarray(directions), gains)
    return gains
