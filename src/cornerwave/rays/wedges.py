"""The kernel's passes that describe a row of wedges: each boundary's shape, depth and weight."""

from math import pi

import numpy as np

from cornerwave.jit import Array, Record, compiled, inlined
from cornerwave.physics.dielectric_wedge import (
    CORNER_TERMS,
    WedgeView,
    face_weight,
    wedge_correction,
    wedge_view,
)
from cornerwave.physics.elementary import TINY, phasor
from cornerwave.physics.jones import Jones, added, diagonal, product, scaled
from cornerwave.physics.wedge import BOUNDARIES, FIRST_FACE, boundary_term, luebbers_view
from cornerwave.rays.batch import FACE_ROW, LANES, copy_rows, read_complex, read_jones, write_jones
from cornerwave.rays.fields import face_matrices, matrix_at, surface_coefficients
from cornerwave.rays.interactions import Interaction
from cornerwave.rays.records import Surfaces

# Rows of a batch's `face`: passage through either face along the arriving and the leaving ray, and
# reflection in it from within.
ARRIVING, LEAVING, WITHIN = 0, 2, 4


@inlined
def _lay_face(
    batch: Record, edge: int, face: int, lane: int, facing: float, across: float, kind: int
) -> None:
    batch.cosine[FACE_ROW, lane] = facing * batch.edge_level[edge, lane]
    batch.climb[FACE_ROW, lane] = facing * batch.edge_rise[edge, lane]
    batch.across[FACE_ROW, lane], batch.kind[FACE_ROW, lane] = across, kind
    batch.material[FACE_ROW, lane] = batch.faces[edge, face, lane]


@inlined
def _weigh_as_luebbers(batch: Record, edge: int, face: int, materials: Array, setup: Record) -> None:
    sense = 1.0 - 2 * face  # the second face is the first one in a mirror
    for lane in range(LANES):
        far = face * pi * batch.n[edge, lane]
        view = luebbers_view(
            far + sense * batch.arriving[edge, lane], far + sense * batch.leaving[edge, lane]
        )
        _lay_face(batch, edge, face, lane, view.facing, view.across, Interaction.REFLECTION.value)
        batch.handedness[lane] = view.handedness * sense
    face_matrices(batch, materials, setup, batch.weights[FIRST_FACE + face])


@inlined
def _view_slabs(batch: Record, edge: int, row: int, materials: Array, setup: Record) -> None:
    """Fills one row of `face`. A face that the outer ray does not light lets nothing through."""
    face, within = row % 2, row >= WITHIN
    for lane in range(LANES):
        n, arriving, leaving = batch.n[edge, lane], batch.arriving[edge, lane], batch.leaving[edge, lane]
        leaves = leaving > arriving if within else row >= LEAVING
        towards = phasor((leaving if leaves else arriving) - face * n * pi)
        across = towards.real if (towards.imag < 0) != (within and leaves) else -towards.real
        kind = Interaction.REFLECTION.value if within else Interaction.TRANSMISSION.value
        lit = within or (towards.imag > 0) != (face == 1)
        _lay_face(batch, edge, face, lane, abs(towards.imag) if lit else 0.0, across, kind)
        batch.handedness[lane] = 1.0
    face_matrices(batch, materials, setup, batch.face[row])


@inlined
def _slab_weights(batch: Record, edge: int, side: int, lane: int) -> tuple[Jones, Jones]:
    """The jumps at shadow boundary `side`, and at face `side`'s reflection, of a corner made of slabs."""
    n, other = batch.n[edge, lane], 1 - side
    entering, leaving = (
        read_jones(batch.face[ARRIVING + other], lane),
        read_jones(batch.face[LEAVING + side], lane),
    )
    mirror = read_jones(batch.face[WITHIN + side], lane)
    if batch.leaving[edge, lane] > n * pi:  # into the corner: by one face or by the other
        return read_jones(batch.face[ARRIVING + side], lane), scaled(product(mirror, entering), -1.0)
    if batch.arriving[edge, lane] > n * pi:
        leaving = read_jones(batch.face[LEAVING + other], lane)
        return leaving, scaled(product(leaving, mirror), -1.0)
    # Past the corner: the shadow holds the ray that went through it, if the path has passages to spare.
    through = scaled(added(entering, leaving), 0.5) if n == 2 else product(leaving, entering)
    counted = batch.passages[edge, lane] >= (1 if n == 2 else 2)
    blocked = added(diagonal(1.0, 1.0), scaled(through, -1.0 if counted else 0.0))
    return blocked, read_jones(batch.weights[FIRST_FACE + side], lane)


@inlined
def _load_terms(batch: Record, edge: int, wedges: Array) -> None:
    terms, loaded = batch.terms[edge & 1], batch.terms_of[edge & 1]
    for lane in range(LANES):
        if loaded[lane] != batch.wedge[edge, lane]:
            row = wedges[batch.wedge[edge, lane]]
            loaded[lane] = batch.wedge[edge, lane]
            for term in range(CORNER_TERMS):
                terms[term, lane] = row[term]


@inlined
def _view_at(batch: Record, lane: int) -> WedgeView:
    rows = batch.outlook
    return WedgeView(rows[0, lane], rows[1, lane], rows[2, lane], rows[3, lane], rows[4, lane], rows[5, lane])


@inlined
def _correct(batch: Record, terms: Array) -> None:
    """Sets `factor` to the fitted correction, for rays whose rise is in `scale`."""
    for lane in range(LANES):
        write_jones(
            batch.factor, lane, wedge_correction(_view_at(batch, lane), batch.scale[lane], terms, lane)
        )


@inlined
def _weigh_as_dielectric(batch: Record, edge: int, surfaces: Surfaces, setup: Record) -> None:
    _load_terms(batch, edge, surfaces.wedges)
    rows, unlike = batch.outlook, 0
    for lane in range(LANES):
        view = wedge_view(batch.n[edge, lane], batch.arriving[edge, lane], batch.leaving[edge, lane])
        rows[0, lane], rows[1, lane], rows[2, lane], rows[3, lane], rows[4, lane], rows[5, lane] = view
    for lane in range(LANES):
        batch.scale[lane] = batch.edge_rise[edge, lane]
        unlike += batch.faces[edge, 0, lane] != batch.faces[edge, 1, lane]
    # With every row at a fixed place, the compiler need not check them for overlap.
    if edge & 1:
        _correct(batch, batch.terms[1])
    else:
        _correct(batch, batch.terms[0])
    for face in range(2):
        if face == 0 or unlike:
            for lane in range(LANES):
                _lay_face(batch, edge, face, lane, rows[0, lane], rows[1, lane], Interaction.REFLECTION.value)
            surface_coefficients(batch, FACE_ROW, surfaces.materials, setup)
            for lane in range(LANES):
                weight = face_weight(
                    matrix_at(batch, FACE_ROW, lane), _view_at(batch, lane), read_jones(batch.factor, lane)
                )
                write_jones(batch.weight, lane, weight)
        copy_rows(batch.weights[FIRST_FACE + face], batch.weight)


@compiled
def describe_wedges(batch: Record, edge: int, surfaces: Surfaces, setup: Record) -> None:
    for boundary in range(BOUNDARIES):
        for lane in range(LANES):
            batch.shapes[boundary, lane], batch.depths[boundary, lane] = boundary_term(
                boundary, batch.n[edge, lane], batch.arriving[edge, lane], batch.leaving[edge, lane]
            )
    for side in range(2):
        for lane in range(LANES):
            write_jones(batch.weights[side], lane, diagonal(1.0, 1.0))
        if setup.luebbers:
            _weigh_as_luebbers(batch, edge, side, surfaces.materials, setup)
    if not setup.luebbers:
        _weigh_as_dielectric(batch, edge, surfaces, setup)


@compiled
def let_through(batch: Record, edge: int, materials: Array, setup: Record) -> None:
    """Gives the wedges made of slabs the weights that the rays through their faces call for."""
    wanted = False
    for lane in range(batch.count):
        wanted |= batch.passages[edge, lane] >= 0
    if not wanted:
        return
    for row in range(WITHIN + 2):
        _view_slabs(batch, edge, row, materials, setup)
    for lane in range(batch.count):
        for side in range(2 if batch.passages[edge, lane] >= 0 else 0):
            shadow, reflection = _slab_weights(batch, edge, side, lane)
            write_jones(batch.weights[side], lane, shadow)
            write_jones(batch.weights[FIRST_FACE + side], lane, reflection)


@inlined
def edge_scale(batch: Record, edge: int, lane: int, wavenumber: float) -> float:
    """sqrt(2 k L), with L from the parts on either side of an edge."""
    before, after = batch.spans[edge, lane], batch.spans[edge + 1, lane]
    return float(
        np.sqrt(2 * wavenumber * batch.departure[2, lane] * before * after / (before + after + TINY))
    )


@inlined
def coupling_of(batch: Record, lane: int) -> float:
    before, between, after = batch.spans[0, lane], batch.spans[1, lane], batch.spans[2, lane]
    return float(np.sqrt(before * after / ((before + between) * (between + after) + TINY)))


@inlined
def weighted_sum(total: Array, weights: Array, factors: Array) -> None:
    """total = the sum over the boundaries of a matrix times a number."""
    for lane in range(LANES):
        matrix = scaled(read_jones(weights[0], lane), read_complex(factors[0], lane))
        matrix = added(matrix, scaled(read_jones(weights[1], lane), read_complex(factors[1], lane)))
        matrix = added(matrix, scaled(read_jones(weights[2], lane), read_complex(factors[2], lane)))
        write_jones(
            total, lane, added(matrix, scaled(read_jones(weights[3], lane), read_complex(factors[3], lane)))
        )
