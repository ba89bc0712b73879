"""Cheap upper bounds on a ray's amplitude, by which weak rays are dropped before they are evaluated."""

from math import pi
from typing import NamedTuple

import numpy as np

from cornerwave.jit import HUGE, Array, Record, inlined
from cornerwave.physics.elementary import phasor
from cornerwave.rays.records import BOUND_BINS, Legs

LEAST_LEVEL = 0.97  # the bounds hold for rays whose elevation has at least this cosine
STEEPEST = (1 / LEAST_LEVEL**2 - 1) ** 0.5
EDGE_POWER = 4.0  # four boundaries, each with at most half the field


class Gains(NamedTuple):
    """What the bounds need of a set of arrivals, as a struct of arrays."""

    carried: Array  # a bound on the power that each keeps at its walls, and at the edge before
    first_edge: Array  # the part of that which is the edge's
    cos: Array  # its `harmonics`; 0 for one from between the faces, of which nothing is known
    sin: Array
    span: Array
    length: Array
    best: Array  # the most that is carried, by corner


class Onward(NamedTuple):
    """A leg from a corner. See `harmonics` for `cos` and `sin`."""

    cos: float
    sin: float
    length: float


@inlined
def surface_bound(material: Record, facing: float, through: bool) -> float:
    if through:
        return float(material.transmission_bound)
    return float(material.reflection_bound[int(facing * (LEAST_LEVEL * BOUND_BINS))])


def leg_bounds(legs: Legs, materials: Array) -> Array:
    """`surface_bound` squared, multiplied along each leg."""
    steps, material = legs.steps, legs.steps["material"]
    reflected = materials["reflection_bound"][
        material, (steps["facing"] * (LEAST_LEVEL * BOUND_BINS)).astype(int)
    ]
    bounds = np.append(np.where(steps["through"], materials["transmission_bound"][material], reflected), 1.0)
    products = np.multiply.reduceat(bounds, legs.items["first_step"])
    return np.where(legs.items["steps"] > 0, products, 1.0) ** 2


@inlined
def node_bound(nodes: Array, node: Record, walls: Array, materials: Array) -> float:
    """The same for every ray of a node."""
    bound = 1.0
    while node.wall >= 0:
        bound *= surface_bound(materials[walls[node.wall].material], node.facing, node.through)
        node = nodes[node.parent]
    return bound * bound


@inlined
def harmonics(corner: Record, angle: float) -> tuple[float, float]:
    """The cosine and sine of angle / n, or zeros between the faces."""
    turned, outside = phasor(angle / corner.n), 1.0 if angle <= corner.n * pi else 0.0
    return turned.real * outside, turned.imag * outside


@inlined
def sharpness(corner: Record, before: Onward, after: Onward, luebbers: bool) -> float:
    """k times a bound on the power that an edge passes on between two legs.

    It is the sum of the sizes of the wedge's cotangents, which pair up in closed form. Where both
    of a pair have one weight, they are summed first. The weights of a sharp wedge can exceed 1.
    """
    cos_cos, sin_sin = before.cos * after.cos, before.sin * after.sin
    sin_cos, cos_sin = before.sin * after.cos, before.cos * after.sin
    shadow, mirror = abs(cos_cos + sin_sin - corner.cos), abs(cos_cos - sin_sin - corner.cos)
    unlike = 1.0 if luebbers | corner.slabs | (corner.material[0] != corner.material[1]) else 0.0
    total = max(corner.sin, unlike * abs(sin_cos - cos_sin)) * mirror
    total += max(corner.sin, unlike * abs(sin_cos + cos_sin)) * shadow
    total *= 1 + 4 * max(corner.n - 1.6, 0.0)
    below = (shadow * mirror * corner.n) ** 2 * (2 * pi * LEAST_LEVEL) * before.length * after.length
    known = abs(cos_cos) + abs(sin_sin) + abs(sin_cos) + abs(cos_sin) > 0
    return float(total * total * (before.length + after.length) / (below + 1 / HUGE)) if known else HUGE


@inlined
def is_weak(power: float, length: float, threshold: float, drop: float, setup: Record) -> bool:
    """Whether a ray that keeps at most that share of free space's power is below a threshold."""
    return bool(
        (power * setup.peak_power < threshold * (2 * setup.wavenumber * length) ** 2)
        & (drop < STEEPEST * length)
    )


@inlined
def is_strong(
    gains: Gains,
    index: int,
    twice: bool,
    corner: Record,
    onward: Onward,
    threshold: float,
    drop: float,
    setup: Record,
) -> bool:
    """Whether an arrival may reach a threshold along one more leg."""
    span, length = gains.span[index], gains.length[index]
    before, scale = Onward(gains.cos[index], gains.sin[index], span), setup.weight_power / setup.wavenumber
    last = min(sharpness(corner, before, onward, setup.luebbers) * scale, EDGE_POWER)
    parted = span * (length + onward.length) / (length * (span + onward.length))  # 1 - coupling^2
    coupled = twice & (min(gains.first_edge[index], last) < EDGE_POWER)
    power = gains.carried[index] * last * (parted if coupled else 1.0)
    return not is_weak(power, length + onward.length, threshold, drop, setup)
