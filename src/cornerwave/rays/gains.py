"""Bounds on the power that arrivals carry, worked out afresh for each set of materials."""

from math import pi

import numpy as np

from cornerwave.jit import HUGE, Array, Record, inlined, kernel
from cornerwave.physics.elementary import TINY, power
from cornerwave.physics.wedge import BOUNDARIES
from cornerwave.rays.arrivals import Arrivals, by_corner
from cornerwave.rays.batch import LANES, new_batches, read_jones
from cornerwave.rays.bounds import EDGE_POWER, LEAST_LEVEL, Gains, leg_bounds
from cornerwave.rays.lift import lay_edge
from cornerwave.rays.records import Surfaces, World
from cornerwave.rays.wedges import describe_wedges

SKEW = 0.06  # the share of the terms' sizes by which a wedge may differ for a sloping ray


@inlined
def _tightened(batch: Record, lane: int, arrival: Record, index: float, wavenumber: float) -> float:
    """An edge's sharpness with its terms' cancelling allowed for, less what could undo that."""
    soft = hard = 0j
    sizes, least = 0.0, HUGE
    for boundary in range(BOUNDARIES):
        weight, depth = read_jones(batch.weights[boundary], lane), abs(batch.depths[boundary, lane]) + 1e-12
        term = batch.shapes[boundary, lane] / depth
        soft, hard = soft + weight.vv * term, hard + weight.hh * term
        sizes, least = sizes + abs(term), min(least, depth)
    reduced = LEAST_LEVEL * (arrival.length - arrival.span) * arrival.span / arrival.length
    transition = 1 / (4 * wavenumber * reduced * least * least + TINY)
    slope = (1 + index) / np.sqrt(wavenumber * arrival.span)
    size = np.sqrt(max(power(soft), power(hard))) + sizes * (SKEW + transition + slope)
    return float(min(size * size / (8 * pi * reduced + TINY), arrival.sharpness))


@kernel
def sharpen(
    world: World, surfaces: Surfaces, arrivals: Arrivals, setups: Array, batches: Array, sharpness: Array
) -> None:
    """Bounds each arrival's first edge by its own wedge, which is several decibels tighter."""
    setup, batch, legs = setups[0], batches[0], arrivals.legs.items
    for start in range(0, len(arrivals.items), LANES):
        count = min(LANES, len(arrivals.items) - start)
        for lane in range(count):
            first, second = (
                legs[arrivals.items[start + lane].leg[0]],
                legs[arrivals.items[start + lane].leg[1]],
            )
            corner, batch.count = world.corners[first.corner], lane
            angles, faces = (
                (corner.n, first.arriving, second.leaving),
                (corner.material[0], corner.material[1]),
            )
            lay_edge(batch, 0, setup.first_corner_wedge + first.corner, angles, faces, 1.0, 0.0)
        describe_wedges(batch, 0, surfaces, setup)
        for lane in range(count):
            arrival = arrivals.items[start + lane]
            corner = world.corners[legs[arrival.leg[0]].corner]
            material = world.materials[corner.material[0]]
            index = np.sqrt(material.real + abs(material.imag))
            is_plain = corner.material[0] == corner.material[1] and material.thickness == 0
            sharpness[start + lane] = (
                _tightened(batch, lane, arrival, index, setup.wavenumber) if is_plain else arrival.sharpness
            )


def gains_of(world: World, surfaces: Surfaces, arrivals: Arrivals, setups: Array) -> Gains:
    items = arrivals.items
    carried, first_edge = np.ones(len(items)), np.ones(len(items))
    for edge in range(arrivals.edges if len(items) else 0):
        carried *= leg_bounds(arrivals.legs, world.materials)[items["leg"][:, edge]]
    if arrivals.edges == 2:
        sharpen(world, surfaces, arrivals, setups, new_batches(), first_edge)
        first_edge = np.minimum(first_edge * (setups["weight_power"] / setups["wavenumber"]), EDGE_POWER)
        carried *= first_edge
    cos, sin, span, length = (items[name].copy() for name in ("cos", "sin", "span", "length"))
    return Gains(carried, first_edge, cos, sin, span, length, by_corner(np.maximum, carried, arrivals.first))
