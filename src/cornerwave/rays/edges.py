"""The field kernel's passes over vertical edges."""

from math import pi

import numpy as np

from cornerwave.jit import Array, Record, compiled, inlined
from cornerwave.physics.elementary import TINY
from cornerwave.physics.jones import Jones, added, diagonal, product, scaled
from cornerwave.physics.transition import edge_wave
from cornerwave.physics.wedge import BOUNDARIES, FIRST_FACE, boundary_term, luebbers_view
from cornerwave.rays.batch import FACE_ROW, LANES, read_jones, write_jones
from cornerwave.rays.fields import matrix_at, surface_coefficients
from cornerwave.rays.interactions import Interaction


@inlined
def _weigh_face(batch: Record, edge: int, face: int, materials: Array, setup: Record) -> None:
    for lane in range(LANES):
        # The second face is the first one in a mirror.
        far, sense = (pi * batch.n[edge, lane], -1.0) if face else (0.0, 1.0)
        view = luebbers_view(
            far + sense * batch.arriving[edge, lane], far + sense * batch.leaving[edge, lane]
        )
        batch.cosine[FACE_ROW, lane] = view.facing * batch.edge_level[edge, lane]
        batch.climb[FACE_ROW, lane] = view.facing * batch.edge_rise[edge, lane]
        batch.across[FACE_ROW, lane], batch.handedness[lane] = view.across, view.handedness * sense
        batch.material[FACE_ROW, lane] = batch.faces[edge, face, lane]
        batch.kind[FACE_ROW, lane] = Interaction.REFLECTION
    surface_coefficients(batch, FACE_ROW, materials, setup)
    weights = batch.weights[FIRST_FACE + face]
    for lane in range(LANES):
        matrix, handedness = matrix_at(batch, FACE_ROW, lane), batch.handedness[lane]
        write_jones(
            weights, lane, Jones(matrix.vv, matrix.vh * handedness, matrix.hv * handedness, matrix.hh)
        )


@compiled
def describe_wedges(batch: Record, edge: int, materials: Array, setup: Record) -> None:
    """Sets the shape, depth and weight of each of an edge's boundaries."""
    for boundary in range(BOUNDARIES):
        for lane in range(LANES):
            batch.shapes[boundary, lane], batch.depths[boundary, lane] = boundary_term(
                boundary, batch.n[edge, lane], batch.arriving[edge, lane], batch.leaving[edge, lane]
            )
    for face in range(2):
        for lane in range(LANES):
            write_jones(batch.weights[face], lane, diagonal(1.0, 1.0))
        _weigh_face(batch, edge, face, materials, setup)


@compiled
def diffract_once(batch: Record, wavenumber: float) -> None:
    """Multiplies each chain by its one edge, after `describe_wedges`."""
    for lane in range(LANES):
        before, after = batch.spans[0, lane], batch.spans[1, lane]
        scale = np.sqrt(2 * wavenumber * batch.departure[2, lane] * before * after / (before + after + TINY))
        total = diagonal(0.0, 0.0)
        for boundary in range(BOUNDARIES):
            wave = edge_wave(scale * abs(batch.depths[boundary, lane])) * batch.shapes[boundary, lane]
            total = added(total, scaled(read_jones(batch.weights[boundary], lane), wave))
        write_jones(batch.chain, lane, product(total, read_jones(batch.chain, lane)))


@compiled
def bend_over_roof(batch: Record, edge: int) -> None:
    """Multiplies each chain by a roof edge's wedge over a knife edge, after `describe_wedges`.

    The ratio is of their forms far from any boundary, and tends to 1 at the shadow boundary. The
    edge lies along H, where a vertical one lies along V.
    """
    for lane in range(LANES):
        along = across = 0j
        for boundary in range(BOUNDARIES):
            weight = read_jones(batch.weights[boundary], lane)
            ratio = (
                batch.shapes[boundary, lane]
                * batch.turn[edge, lane]
                / (abs(batch.depths[boundary, lane]) + TINY)
            )
            along, across = along + weight.vv * ratio, across + weight.hh * ratio
        before = read_jones(batch.chain, lane)
        write_jones(
            batch.chain,
            lane,
            product(diagonal(across, along), before) if edge < batch.bends[lane] else before,
        )
