"""The kernel's passes that multiply rays by their vertical edges."""

from cornerwave.jit import Record, compiled, inlined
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
from cornerwave.rays.face_slopes import face_slopes
from cornerwave.rays.fields import begin_chains, meet_surfaces
from cornerwave.rays.records import Surfaces
from cornerwave.rays.wedges import coupling_of, describe_wedges, edge_scale, let_through, weighted_sum


@compiled
def _describe(batch: Record, edge: int, surfaces: Surfaces, setup: Record) -> None:
    """As `describe_wedges`, with the depths made into arguments, and their `waves`."""
    describe_wedges(batch, edge, surfaces, setup)
    if setup.through_edges:
        let_through(batch, edge, surfaces.materials, setup)
    for lane in range(LANES):
        batch.scale[lane] = edge_scale(batch, edge, lane, setup.wavenumber)
    for boundary in range(BOUNDARIES):
        for lane in range(LANES):
            batch.depths[boundary, lane] *= batch.scale[lane]
            write_complex(batch.waves[boundary], lane, edge_wave(abs(batch.depths[boundary, lane])))


@inlined
def _diffract_once(batch: Record) -> None:
    for boundary in range(BOUNDARIES):
        for lane in range(LANES):
            wave = read_complex(batch.waves[boundary], lane) * batch.shapes[boundary, lane]
            write_complex(batch.factors[boundary], lane, wave)
    weighted_sum(batch.factor, batch.weights, batch.factors)
    multiply(batch.chain, batch.factor, batch.chain)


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
        batch.coupling[lane] = coupling_of(batch, lane) * batch.parity[lane]
        batch.apart[lane] = apartness(batch.coupling[lane])
    for second in range(BOUNDARIES):
        for first in range(BOUNDARIES):
            _pair_waves(batch, first, second)
        weighted_sum(batch.factor, batch.first_weights, batch.factors)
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
def meet_edges(batch: Record, edges: int, along_face: bool, surfaces: Surfaces, setup: Record) -> None:
    """Carries chains that have come to their first edge on past their last."""
    if edges == 2:
        copy_rows(batch.first_chain, batch.chain)
        begin_chains(batch)
        meet_surfaces(batch, 1, surfaces.materials, setup)
        for lane in range(LANES):
            write_jones(batch.slope, lane, diagonal(0.0, 0.0))
        if along_face:
            face_slopes(batch, surfaces, setup)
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
