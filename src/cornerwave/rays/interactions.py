"""What can happen to a ray, and at which heights it can happen at a wall."""

from enum import IntEnum
from typing import NamedTuple

from cornerwave.jit import HUGE, Record, inlined


class Interaction(IntEnum):
    REFLECTION = 0  # in a wall
    GROUND = 1
    TRANSMISSION = 2
    EDGE = 3  # vertical
    ROOF_EDGE = 4
    ROOF = 5  # reflection in a flat roof
    OVER_SLAB = 6  # within the kernel only: what the top of a slab adds to the ray through it
    SCATTERING = 7


class Band(NamedTuple):
    """Heights between `low` and `high`. With low >= high there are none."""

    low: float
    high: float


@inlined
def passing_band(wall: Record, from_outside: bool, indoors: bool) -> Band:
    """Where a ray crosses a wall's line and meets nothing: above it, or where it has vanished."""
    if not indoors:
        return Band(max(wall.top, wall.base), HUGE)
    if wall.free:
        return Band(wall.top, wall.base) if wall.hollow else Band(0.0, HUGE)
    beyond_is_hollow = wall.hollow if from_outside else wall.outer_hollow
    return Band(0.0, wall.base if beyond_is_hollow else 0.0)


@inlined
def meeting_band(wall: Record, from_outside: bool, indoors: bool, through: bool) -> Band:
    """Where a ray reflects from a wall or, with `through`, passes through it if it is a slab."""
    if not indoors:
        return Band(wall.base, wall.top if from_outside or wall.free else 0.0)
    if wall.free:
        return Band(0.0, min(wall.top, wall.base) if wall.hollow else 0.0)
    if from_outside:
        return Band(0.0, 0.0 if wall.hollow else wall.base)
    return Band(wall.base if through or wall.outer_hollow else 0.0, wall.top)


@inlined
def absorption_on(wall: Record, outer_side: bool, indoors: bool) -> float:
    if not indoors:
        return 0.0
    return float(wall.outer_absorption if outer_side else wall.absorption)
