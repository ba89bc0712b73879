"""What an antenna radiates along a ray, as real amplitudes of V and H."""

from enum import IntEnum
from math import pi
from typing import NamedTuple

import numpy as np

from cornerwave.jit import Array, Record, compiled, inlined, record
from cornerwave.physics.elementary import TINY, cosine

DIPOLE_GAIN = 1.6409224  # 4 / Cin(2 pi)


class Radiator(IntEnum):
    ISOTROPIC = 0
    DIPOLE = 1


# `forward`, `left` and `up` are the antenna's own axes; `peak` bounds its amplitude.
ANTENNA = record(
    kind="i8", forward=("f8", 3), left=("f8", 3), up=("f8", 3), slant_cos="f8", slant_sin="f8", peak="f8"
)


class Direction(NamedTuple):
    """A unit vector, as a unit vector in plan and the cosine and sine of its elevation."""

    x: float
    y: float
    level: float
    rise: float


def mounted(kind: Radiator, azimuth: float, downtilt: float, slant: float) -> Record:
    """An ANTENNA. Angles are in degrees, the azimuth clockwise from north."""
    antenna = np.zeros(1, ANTENNA)[0]
    turn, tilt = np.radians(azimuth), np.radians(downtilt)
    antenna["kind"] = kind
    antenna["forward"] = np.sin(turn) * np.cos(tilt), np.cos(turn) * np.cos(tilt), -np.sin(tilt)
    antenna["left"] = -np.cos(turn), np.sin(turn), 0
    antenna["up"] = np.sin(turn) * np.sin(tilt), np.cos(turn) * np.sin(tilt), np.cos(tilt)
    # Rounded so that H holds no V at all.
    antenna["slant_cos"] = round(np.cos(np.radians(slant)), 15)
    antenna["slant_sin"] = round(np.sin(np.radians(slant)), 15)
    antenna["peak"] = np.sqrt(DIPOLE_GAIN) if kind == Radiator.DIPOLE else 1
    return antenna


@inlined
def _components(axis: Array, ray: Direction) -> tuple[float, float, float]:
    """An axis along the ray, along its V and along its H."""
    ahead = axis[0] * ray.x + axis[1] * ray.y
    return (
        ahead * ray.level + axis[2] * ray.rise,
        ahead * ray.rise - axis[2] * ray.level,
        axis[1] * ray.x - axis[0] * ray.y,
    )


@compiled
def _dipole(antenna: Record, ray: Direction) -> tuple[float, float]:
    """A half-wave wire, tipped by the slant in the plane across its azimuth."""
    up, left = _components(antenna.up, ray), _components(antenna.left, ray)
    along = antenna.slant_sin * left[0] - antenna.slant_cos * up[0]
    v = antenna.slant_sin * left[1] - antenna.slant_cos * up[1]
    h = antenna.slant_sin * left[2] - antenna.slant_cos * up[2]
    sine_squared = v * v + h * h
    # On the axis the quotient tends to pi / 4, and rounding would spoil it.
    pattern = cosine(0.5 * pi * along) / (sine_squared + TINY) if sine_squared > 1e-7 else pi / 4
    return antenna.peak * pattern * v, antenna.peak * pattern * h


@inlined
def radiated(antenna: Record, ray: Direction) -> tuple[float, float]:
    """(V, H) along a ray that looks away from the antenna; their squares add up to the gain."""
    if antenna.kind == Radiator.ISOTROPIC:
        return antenna.slant_cos, antenna.slant_sin
    return _dipole(antenna, ray)
