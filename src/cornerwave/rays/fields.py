"""The field kernel's passes over surfaces. Each loop runs across a batch's lanes, and vectorises."""

from cornerwave.jit import Array, Record, compiled, inlined
from cornerwave.physics.elementary import TINY, decay, phasor
from cornerwave.physics.jones import Jones, diagonal, greatest_power, product, scaled, surface_matrix
from cornerwave.physics.surfaces import fresnel, roughness_factor, slab, slab_passage
from cornerwave.rays.batch import (
    FACE_ROW,
    LANES,
    SLOTS,
    copy_rows,
    read_complex,
    read_jones,
    write_complex,
    write_jones,
)
from cornerwave.rays.interactions import Interaction
from cornerwave.rays.records import permittivity_of

FEW_MATERIALS = 4


@inlined
def _as_slab(rows: Array, lane: int, passage: tuple[complex, complex], kind: int, is_slab: bool) -> None:
    solid = read_complex(rows, lane)
    reflected, transmitted = slab(solid, *passage)
    through = transmitted if kind == Interaction.TRANSMISSION else 1 - transmitted
    is_through = (kind == Interaction.TRANSMISSION) | (kind == Interaction.OVER_SLAB)
    write_complex(rows, lane, (through if is_through else reflected) if is_slab else solid)


@inlined
def _as_slabs(batch: Record, row: int) -> None:
    for lane in range(LANES):
        thickness, kind = batch.thickness[lane], batch.kind[row, lane]
        passage = slab_passage(read_complex(batch.permittivity, lane), batch.cosine[row, lane], thickness)
        _as_slab(batch.perpendicular, lane, passage, kind, thickness > 0)
        _as_slab(batch.parallel, lane, passage, kind, thickness > 0)


@inlined
def _roughen(batch: Record, row: int) -> None:
    for lane in range(LANES):
        factor = roughness_factor(batch.roughness[lane], batch.cosine[row, lane], batch.roughness_model[lane])
        factor = factor if batch.kind[row, lane] <= Interaction.GROUND else 1.0
        write_complex(batch.perpendicular, lane, read_complex(batch.perpendicular, lane) * factor)
        write_complex(batch.parallel, lane, read_complex(batch.parallel, lane) * factor)


@inlined
def _load_permittivity(batch: Record, row: int, materials: Array) -> None:
    """Among few materials, a vector's pass for each is quicker than looking up lane by lane."""
    if len(materials) > FEW_MATERIALS:
        for lane in range(LANES):
            write_complex(batch.permittivity, lane, permittivity_of(materials[batch.material[row, lane]]))
        return
    for index in range(len(materials)):
        permittivity = permittivity_of(materials[index])
        for lane in range(LANES):
            old, own = read_complex(batch.permittivity, lane), batch.material[row, lane] == index
            write_complex(batch.permittivity, lane, permittivity if own else old)


@compiled
def surface_coefficients(batch: Record, row: int, materials: Array, setup: Record) -> None:
    """Sets `perpendicular` and `parallel` for a row of surfaces."""
    _load_permittivity(batch, row, materials)
    for lane in range(LANES):
        perpendicular, parallel = fresnel(read_complex(batch.permittivity, lane), batch.cosine[row, lane])
        write_complex(batch.perpendicular, lane, perpendicular)
        write_complex(batch.parallel, lane, parallel)
    if setup.slabs or setup.rough:
        for lane in range(LANES):
            material = materials[batch.material[row, lane]]
            batch.thickness[lane], batch.roughness[lane] = material.thickness, material.roughness
            batch.roughness_model[lane] = material.roughness_model
    if setup.slabs:
        _as_slabs(batch, row)
    if setup.rough:
        _roughen(batch, row)


@inlined
def matrix_at(batch: Record, row: int, lane: int) -> Jones:
    """A surface's matrix, after `surface_coefficients` for its row."""
    return surface_matrix(
        read_complex(batch.perpendicular, lane),
        read_complex(batch.parallel, lane),
        batch.across[row, lane],
        batch.climb[row, lane],
        -1.0 if batch.kind[row, lane] == Interaction.REFLECTION else 1.0,
    )


@compiled
def face_matrices(batch: Record, materials: Array, setup: Record, result: Array) -> None:
    """The matrices of the spare row of surfaces, their exchange of V and H times `handedness`."""
    surface_coefficients(batch, FACE_ROW, materials, setup)
    for lane in range(LANES):
        matrix, handedness = matrix_at(batch, FACE_ROW, lane), batch.handedness[lane]
        write_jones(
            batch.weight, lane, Jones(matrix.vv, matrix.vh * handedness, matrix.hv * handedness, matrix.hh)
        )
    copy_rows(result, batch.weight)


@compiled
def meet_surfaces(batch: Record, part: int, materials: Array, setup: Record) -> None:
    """Multiplies each chain by the surfaces of one part of its ray, in the order met."""
    for slot in range(batch.most_slots[part]):
        row = part * SLOTS + slot
        surface_coefficients(batch, row, materials, setup)
        for lane in range(LANES):
            before = read_jones(batch.chain, lane)
            after = product(matrix_at(batch, row, lane), before)
            write_jones(batch.chain, lane, after if slot < batch.slots[part, lane] else before)
    batch.most_slots[part] = 0


@inlined
def begin_chains(batch: Record) -> None:
    for lane in range(LANES):
        write_jones(batch.chain, lane, diagonal(1.0, 1.0))


@compiled
def propagate(batch: Record, wavenumber: float) -> None:
    """Applies lambda / 4 pi r and the phase, and turns H round to look away from the receiver."""
    for lane in range(LANES):
        phase = wavenumber * batch.length[lane]
        factor = phasor(-phase) * (decay(batch.absorption[lane]) / (2 * phase + TINY))
        matrix = scaled(read_jones(batch.chain, lane), factor)
        write_jones(batch.chain, lane, Jones(matrix.vv, matrix.vh, -matrix.hv, -matrix.hh))
        batch.power[lane] = greatest_power(matrix)
