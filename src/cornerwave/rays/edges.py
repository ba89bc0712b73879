"""The kernel's passes that multiply rays by their vertical edges."""

import numpy as np

from cornerwave.jit import Array, Record, compiled, inlined
from cornerwave.physics.elementary import TINY
from cornerwave.physics.jones import added, diagonal, scaled
from cornerwave.physics.transition import (
    NEAR_BOTH,
    Pair,
    apartness,
    edge_wave,
    pair_of,
    pair_wave_far,
    pair_wave_near,
    total_phase,
)
from cornerwave.physics.wedge import BOUNDARIES, turning
from cornerwave.rays.batch import (
    LANES,
    copy_rows,
    multiply,
    read_complex,
    read_jones,
    write_complex,
    write_jones,
)
from cornerwave.rays.fields import begin_chains, meet_surfaces
from cornerwave.rays.records import Surfaces
from cornerwave.rays.wedges import describe_wedges, let_through

SPARE_EDGE = 2  # a row of edges that paths with vertical ones leave free


@inlined
def _edge_scale(batch: Record, edge: int, lane: int, wavenumber: float) -> float:
    """sqrt(2 k L), with L from the parts on either side of an edge."""
    before, after = batch.spans[edge, lane], batch.spans[edge + 1, lane]
    return float(
        np.sqrt(2 * wavenumber * batch.departure[2, lane] * before * after / (before + after + TINY))
    )


@compiled
def _describe(batch: Record, edge: int, surfaces: Surfaces, setup: Record) -> None:
    """As `describe_wedges`, with the depths made into arguments, and their `waves`."""
    describe_wedges(batch, edge, surfaces, setup)
    if setup.through_edges:
        let_through(batch, edge, surfaces.materials, setup)
    for lane in range(LANES):
        batch.scale[lane] = _edge_scale(batch, edge % SPARE_EDGE, lane, setup.wavenumber)
    for boundary in range(BOUNDARIES):
        for lane in range(LANES):
            batch.depths[boundary, lane] *= batch.scale[lane]
            write_complex(batch.waves[boundary], lane, edge_wave(abs(batch.depths[boundary, lane])))


@compiled
def _weighted_sum(total: Array, weights: Array, factors: Array) -> None:
    """total = the sum over the boundaries of a matrix times a number."""
    for lane in range(LANES):
        matrix = scaled(read_jones(weights[0], lane), read_complex(factors[0], lane))
        matrix = added(matrix, scaled(read_jones(weights[1], lane), read_complex(factors[1], lane)))
        matrix = added(matrix, scaled(read_jones(weights[2], lane), read_complex(factors[2], lane)))
        write_jones(
            total, lane, added(matrix, scaled(read_jones(weights[3], lane), read_complex(factors[3], lane)))
        )


@inlined
def _diffract_once(batch: Record) -> None:
    for boundary in range(BOUNDARIES):
        for lane in range(LANES):
            wave = read_complex(batch.waves[boundary], lane) * batch.shapes[boundary, lane]
            write_complex(batch.factors[boundary], lane, wave)
    _weighted_sum(batch.factor, batch.weights, batch.factors)
    multiply(batch.chain, batch.factor, batch.chain)


@inlined
def _coupling(batch: Record, lane: int) -> float:
    before, between, after = batch.spans[0, lane], batch.spans[1, lane], batch.spans[2, lane]
    return float(np.sqrt(before * after / ((before + between) * (between + after) + TINY)))


@inlined
def _pair_at(batch: Record, first: int, second: int, lane: int) -> tuple[Pair, float]:
    """A boundary of each edge as two knife edges, and what their wave is multiplied by."""
    # Positive if, seen along the ray, the two shadows lie to the same side.
    coupling = -turning(first)[1] * turning(second)[0] * batch.coupling[lane]
    waves = read_complex(batch.first_waves[first], lane), read_complex(batch.waves[second], lane)
    pair = pair_of(
        batch.first_depths[first, lane], batch.depths[second, lane], waves, coupling, batch.apart[lane]
    )
    shapes = batch.first_shapes[first, lane] * batch.shapes[second, lane]
    # The pair wave has the signs of both sides, and so have the shapes.
    return pair, shapes if (pair.first < 0) == (pair.second < 0) else -shapes


@inlined
def _pair_waves(batch: Record, first: int, second: int) -> None:
    """Sets factors[first] to the wave that a boundary of each edge sends on together."""
    near = 0
    for lane in range(LANES):
        pair, shapes = _pair_at(batch, first, second, lane)
        write_complex(batch.pair, lane, pair_wave_far(pair) * shapes)
        near += total_phase(pair) < NEAR_BOTH
    if near:
        for lane in range(LANES):
            pair, shapes = _pair_at(batch, first, second, lane)
            write_complex(batch.pair, lane, read_complex(batch.pair, lane) + pair_wave_near(pair) * shapes)
    for lane in range(LANES):
        write_complex(batch.factors[first], lane, read_complex(batch.pair, lane))


@inlined
def _diffract_twice(batch: Record, share: float) -> None:
    """With the chain between the edges in `chain`, leaves there the whole ray up to the second edge."""
    for lane in range(LANES):
        write_jones(batch.total, lane, diagonal(0.0, 0.0))
        batch.coupling[lane] = _coupling(batch, lane) * batch.parity[lane]
        batch.apart[lane] = apartness(batch.coupling[lane])
    for second in range(BOUNDARIES):
        for first in range(BOUNDARIES):
            _pair_waves(batch, first, second)
        _weighted_sum(batch.factor, batch.first_weights, batch.factors)
        multiply(batch.factor, batch.chain, batch.factor)
        multiply(batch.factor, batch.weights[second], batch.factor)
        for lane in range(LANES):
            write_jones(
                batch.total, lane, added(read_jones(batch.total, lane), read_jones(batch.factor, lane))
            )
    for lane in range(LANES):
        total = added(read_jones(batch.total, lane), read_jones(batch.slope, lane))
        write_jones(batch.total, lane, scaled(total, share))
    multiply(batch.chain, batch.total, batch.first_chain)


@inlined
def _lift_off(batch: Record, edge: int, wavenumber: float) -> None:
    """Copies an edge to the spare row, its ray along the face lifted by the angle that it spreads through."""
    for lane in range(LANES):
        angle = min(1 / np.sqrt(wavenumber * batch.departure[2, lane] * batch.spans[1, lane] + TINY), 0.3)
        arriving, leaving = batch.arriving[edge, lane], batch.leaving[edge, lane]
        lifted = angle if (arriving if edge else leaving) < 1 else -angle
        batch.arriving[SPARE_EDGE, lane] = arriving + (lifted if edge else 0.0)
        batch.leaving[SPARE_EDGE, lane] = leaving + (0.0 if edge else lifted)
        batch.n[SPARE_EDGE, lane], batch.lift[lane] = batch.n[edge, lane], angle
        batch.edge_level[SPARE_EDGE, lane] = batch.edge_level[edge, lane]
        batch.edge_rise[SPARE_EDGE, lane] = batch.edge_rise[edge, lane]
        batch.faces[SPARE_EDGE, 0, lane], batch.faces[SPARE_EDGE, 1, lane] = (
            batch.faces[edge, 0, lane],
            batch.faces[edge, 1, lane],
        )
        batch.wedge[SPARE_EDGE, lane] = batch.wedge[edge, lane]


@inlined
def _face_slopes(batch: Record, surfaces: Surfaces, setup: Record) -> None:
    """Sets `slope` to the slope diffraction that comes from the weights' change with angle.

    The pair waves hold the slope of the cotangents alone. So the ray is taken again, lifted off the
    face, with the weights that it then has and with those of grazing, and the difference is added.
    It fades out in the transition zones, where the pair waves are right as they are.
    """
    for edge in range(2):
        for lifted in range(2):
            if lifted:
                _lift_off(batch, edge, setup.wavenumber)
            describe_wedges(batch, SPARE_EDGE if lifted else edge, surfaces, setup)
            for boundary in range(BOUNDARIES):
                for lane in range(LANES if not lifted else 0):
                    write_jones(
                        batch.first_weights[boundary], lane, read_jones(batch.weights[boundary], lane)
                    )
        for boundary in range(BOUNDARIES):
            for lane in range(LANES):
                x = abs(batch.depths[boundary, lane]) * _edge_scale(batch, edge, lane, setup.wavenumber)
                write_complex(
                    batch.factors[boundary],
                    lane,
                    edge_wave(x) * (batch.shapes[boundary, lane] * x * x / (1 + x * x)),
                )
        _weighted_sum(batch.face[2 * edge], batch.weights, batch.factors)
        _weighted_sum(batch.face[2 * edge + 1], batch.first_weights, batch.factors)
    for row in range(2):
        multiply(batch.face[row], batch.chain, batch.face[row])
        multiply(batch.face[row], batch.face[2 + row], batch.face[row])
    for lane in range(LANES):
        spread = setup.wavenumber * batch.departure[2, lane] * batch.spans[1, lane] * batch.lift[lane] ** 2
        size = np.sqrt(max(1 - _coupling(batch, lane) ** 2, 0.0)) / (spread + TINY)
        change = added(read_jones(batch.face[0], lane), scaled(read_jones(batch.face[1], lane), -1.0))
        write_jones(batch.slope, lane, scaled(change, -1j * size))


@inlined
def meet_edges(batch: Record, edges: int, along_face: bool, surfaces: Surfaces, setup: Record) -> None:
    """Carries chains that have come to their first edge on past their last."""
    if edges == 2:
        copy_rows(batch.first_chain, batch.chain)
        begin_chains(batch)
        meet_surfaces(batch, 1, surfaces.materials, setup)
        for lane in range(LANES):
            write_jones(batch.slope, lane, diagonal(0.0, 0.0))
        if along_face:
            _face_slopes(batch, surfaces, setup)
    for edge in range(edges):
        for boundary in range(BOUNDARIES if edge else 0):
            copy_rows(batch.first_weights[boundary], batch.weights[boundary])
            copy_rows(batch.first_waves[boundary], batch.waves[boundary])
        if edge:
            copy_rows(batch.first_shapes, batch.shapes)
            copy_rows(batch.first_depths, batch.depths)
        _describe(batch, edge, surfaces, setup)
    if edges == 1:
        _diffract_once(batch)
    else:
        # Along a face, both edges count the ray and its reflection, which are one and the same.
        _diffract_twice(batch, 0.5 if along_face else 1.0)
