"""Slope diffraction along a dielectric face, between the edges at its two ends.

At grazing each wedge vanishes, and the ray is D1' D2' / (2 j k s), with primes for the change with
angle. Each D' is P + Q, from the terms' change and from the weights'. The pair waves already hold
P1 P2, exactly, so what is added here is (P1 + Q1)(P2 + Q2) - P1 P2.
"""

import numpy as np

from cornerwave.jit import Record, compiled, inlined
from cornerwave.physics.elementary import TINY, phasor, reciprocal, square_root
from cornerwave.physics.jones import Jones, added, scaled
from cornerwave.physics.screens import REACH, fade
from cornerwave.physics.transition import edge_wave, edge_wave_slope
from cornerwave.physics.wedge import BOUNDARIES, FIRST_FACE, SECOND_FACE
from cornerwave.rays.batch import LANES, copy_rows, multiply, read_jones, write_complex, write_jones
from cornerwave.rays.records import Surfaces
from cornerwave.rays.wedges import coupling_of, describe_wedges, edge_scale, weighted_sum

LIFT = 1e-3  # radians off the face, for differences
SPARE_EDGE = 2  # with the next, rows of edges that paths round corners leave free


@inlined
def _grazes_first_face(batch: Record, edge: int, lane: int) -> bool:
    return bool((batch.arriving[edge, lane] if edge else batch.leaving[edge, lane]) < 1)


@inlined
def _lift_off(batch: Record, edge: int) -> None:
    """Copies an edge to its spare row, with the ray along the face lifted."""
    spare = SPARE_EDGE + edge
    for lane in range(LANES):
        lift = LIFT if _grazes_first_face(batch, edge, lane) else -LIFT
        batch.arriving[spare, lane] = batch.arriving[edge, lane] + edge * lift
        batch.leaving[spare, lane] = batch.leaving[edge, lane] + (1 - edge) * lift
        batch.n[spare, lane], batch.wedge[spare, lane] = batch.n[edge, lane], batch.wedge[edge, lane]
        batch.edge_level[spare, lane] = batch.edge_level[edge, lane]
        batch.edge_rise[spare, lane] = batch.edge_rise[edge, lane]
    copy_rows(batch.faces[spare], batch.faces[edge])


@inlined
def _terms_and_slopes(batch: Record, boundary: int) -> None:
    """Sets `waves` to a boundary's term and `factors` to its slope, from the grazing and the lifted wedge."""
    for lane in range(LANES):
        depth, lifted, scale = (
            batch.first_depths[boundary, lane],
            batch.depths[boundary, lane],
            batch.scale[lane],
        )
        side, x = -1.0 if depth < 0 else 1.0, abs(depth) * scale
        size = side * batch.first_shapes[boundary, lane]
        lifted_size = batch.shapes[boundary, lane] * (-1.0 if lifted < 0 else 1.0)
        wave = edge_wave(x)
        change = edge_wave_slope(x, wave) * (size * (lifted - depth) * scale) + wave * (
            side * (lifted_size - size)
        )
        write_complex(batch.factors[boundary], lane, change * (1 / LIFT))
        # No ray stands for the wave that clings to the face, so just beyond its end it is added here.
        clinging = phasor(x * x) * (fade(x, REACH) if depth < 0 else 0.0)
        write_complex(batch.waves[boundary], lane, (wave * side + clinging) * size)
    for lane in range(LANES):
        weight = added(
            read_jones(batch.weights[boundary], lane),
            scaled(read_jones(batch.first_weights[boundary], lane), -1.0),
        )
        write_jones(batch.weights[boundary], lane, scaled(weight, 1 / LIFT))


@inlined
def _damping(weight_slope: complex, phase: float) -> complex:
    """Along a short or well conducting face, the field levels off as Sommerfeld's attenuation does."""
    ratio = 1 + weight_slope * weight_slope * (-0.25j * (1 / (phase + TINY)))
    return complex(reciprocal(square_root(abs(ratio.real) + 1j * ratio.imag)))


@inlined
def _add_damped(batch: Record, edge: int, wavenumber: float) -> None:
    """From Q in `total` and P in `factor`, leaves their sum in `total`."""
    for lane in range(LANES):
        face = FIRST_FACE if _grazes_first_face(batch, edge, lane) else SECOND_FACE
        write_jones(batch.weight, lane, read_jones(batch.weights[face], lane))
    for lane in range(LANES):
        grazed, slope = read_jones(batch.weight, lane), read_jones(batch.total, lane)
        phase = wavenumber * batch.departure[2, lane] * batch.spans[1, lane]
        v, h = _damping(grazed.vv, phase), _damping(grazed.hh, phase)
        damped = Jones(slope.vv * v, slope.vh * v * h, slope.hv * v * h, slope.hh * h)
        write_jones(batch.total, lane, added(damped, read_jones(batch.factor, lane)))


@inlined
def _join_edges(batch: Record, row: int) -> None:
    multiply(batch.factor, batch.chain, batch.face[row])
    multiply(batch.face[row], batch.face[2 + row], batch.factor)


@compiled
def face_slopes(batch: Record, surfaces: Surfaces, setup: Record) -> None:
    """Sets `slope`, with the chain between the two edges in `chain`."""
    for edge in range(2):
        _lift_off(batch, edge)
        for lifted in range(2):
            if lifted:
                copy_rows(batch.first_shapes, batch.shapes)
                copy_rows(batch.first_depths, batch.depths)
                for boundary in range(BOUNDARIES):
                    copy_rows(batch.first_weights[boundary], batch.weights[boundary])
            describe_wedges(batch, edge + lifted * SPARE_EDGE, surfaces, setup)
        for lane in range(LANES):
            batch.scale[lane] = edge_scale(batch, edge, lane, setup.wavenumber)
        for boundary in range(BOUNDARIES):
            _terms_and_slopes(batch, boundary)
        weighted_sum(batch.factor, batch.first_weights, batch.factors)
        weighted_sum(batch.total, batch.weights, batch.waves)
        _add_damped(batch, edge, setup.wavenumber)
        copy_rows(batch.face[2 * edge], batch.total)
        copy_rows(batch.face[2 * edge + 1], batch.factor)
    _join_edges(batch, 0)
    _join_edges(batch, 1)
    for lane in range(LANES):
        phase = setup.wavenumber * batch.departure[2, lane] * batch.spans[1, lane]
        size = np.sqrt(max(1 - coupling_of(batch, lane) ** 2, 0.0)) / (phase + TINY)
        change = added(read_jones(batch.face[0], lane), scaled(read_jones(batch.face[1], lane), -1.0))
        write_jones(batch.slope, lane, scaled(change, -1j * size))
