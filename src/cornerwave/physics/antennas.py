"""What an antenna radiates along a ray, as real amplitudes of V and H."""

from enum import IntEnum
from math import atan2, exp, log, pi
from typing import NamedTuple

import numpy as np

from cornerwave.jit import Array, Record, compiled, inlined, record
from cornerwave.physics.elementary import TINY, cosine

DIPOLE_GAIN = 1.6409224  # 4 / Cin(2 pi)
SECTOR_GAIN_DBI, SECTOR_WIDTH, SECTOR_FLOOR_DB = 8.0, 65.0, 30.0  # 3GPP TR 38.901, table 7.3-1


class Radiator(IntEnum):
    ISOTROPIC = 0
    DIPOLE = 1
    SECTOR = 2
    PATTERN = 3


# `forward`, `left` and `up` are the antenna's own axes; `peak` bounds its amplitude. A pattern
# has two cuts, in dB below the peak at each whole degree: see `with_cuts`.
ANTENNA = record(
    kind="i8",
    forward=("f8", 3),
    left=("f8", 3),
    up=("f8", 3),
    slant_cos="f8",
    slant_sin="f8",
    peak="f8",
    horizontal=("f8", 362),
    vertical=("f8", 362),
    deepest="f8",
    ahead="f8",
    behind="f8",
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
    antenna["peak"] = {
        Radiator.DIPOLE: np.sqrt(DIPOLE_GAIN),
        Radiator.SECTOR: 10 ** (SECTOR_GAIN_DBI / 20),
    }.get(kind, 1)
    return antenna


def with_cuts(antenna: Record, gain_dbi: float, horizontal: Array, vertical: Array) -> Record:
    """Gives an antenna attenuations clockwise from boresight, and downward from the forward horizon."""
    antenna["peak"] = 10 ** (gain_dbi / 20)
    antenna["horizontal"], antenna["vertical"] = np.resize(horizontal, 362), np.resize(vertical, 362)
    # The cuts meet on the horizon if they agree there. Otherwise the horizontal one follows the tilt.
    front = np.arange(-90, 91)
    tilt = (
        0
        if abs(horizontal[0] - vertical[0]) < 0.05
        else front[np.lexsort((np.abs(front), vertical[front]))[0]]
    )
    antenna["ahead"], antenna["behind"] = vertical[tilt], vertical[180 - tilt]
    antenna["deepest"] = max(horizontal.max(), vertical.max())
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
def _on_cut(cut: Array, degrees: float) -> float:
    degrees = degrees + 360 if degrees < 0 else degrees
    whole = int(degrees)
    return float(cut[whole] + (degrees - whole) * (cut[whole + 1] - cut[whole]))


@inlined
def _attenuation(antenna: Record, clockwise: float, downward: float, frontness: float) -> float:
    """Decibels below the peak. `frontness` goes from 1 straight ahead to 0 straight behind."""
    if antenna.kind == Radiator.SECTOR:
        return min(12 * (clockwise**2 + downward**2) / SECTOR_WIDTH**2, SECTOR_FLOOR_DB)
    # Each half of the vertical cut counts from where it meets the horizontal one.
    ahead = _on_cut(antenna.vertical, downward) - antenna.ahead
    behind = _on_cut(antenna.vertical, 180 - downward) - antenna.behind
    total = _on_cut(antenna.horizontal, clockwise) + frontness * ahead + (1 - frontness) * behind
    return float(min(max(total, 0.0), antenna.deepest))


@compiled
def _panel(antenna: Record, ray: Direction) -> tuple[float, float]:
    """A pattern about the antenna's own axes, with the slant taken from its own V and H."""
    forward, left = _components(antenna.forward, ray)[0], _components(antenna.left, ray)[0]
    up, up_v, up_h = _components(antenna.up, ray)
    level = np.sqrt(up_v * up_v + up_h * up_h)
    cos, sin, frontness = (
        (-up_v / level, -up_h / level, 0.5 + 0.5 * forward / level) if level > 1e-9 else (1.0, 0.0, 1.0)
    )
    loss = _attenuation(
        antenna, atan2(-left, forward) * (180 / pi), atan2(-up, level) * (180 / pi), frontness
    )
    amplitude = antenna.peak * exp(-loss * (log(10) / 20))
    v, h = amplitude * antenna.slant_cos, amplitude * antenna.slant_sin
    return cos * v - sin * h, sin * v + cos * h


@inlined
def radiated(antenna: Record, ray: Direction) -> tuple[float, float]:
    """(V, H) along a ray that looks away from the antenna; their squares add up to the gain."""
    if antenna.kind == Radiator.ISOTROPIC:
        return antenna.slant_cos, antenna.slant_sin
    return _dipole(antenna, ray) if antenna.kind == Radiator.DIPOLE else _panel(antenna, ray)
