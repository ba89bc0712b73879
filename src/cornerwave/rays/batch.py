"""A batch of rays as a struct of arrays, with one lane for each ray.

It is a single record, so every field is at a fixed offset and every loop has a fixed length: the
compiler can see that nothing overlaps, and a ray's result cannot depend on its neighbours.
"""

from typing import Any

from cornerwave.jit import Array, aligned, compiled, inlined, record
from cornerwave.physics.dielectric_wedge import CORNER_TERMS, WedgeView
from cornerwave.physics.jones import Jones, product
from cornerwave.physics.screens import Edge
from cornerwave.physics.wedge import BOUNDARIES
from cornerwave.rays.records import floats
from cornerwave.scene.settings import MAX_DIFFRACTIONS, MAX_REFLECTIONS, MAX_TRANSMISSIONS

LANES = 32
PARTS = MAX_DIFFRACTIONS + 1  # the stretches between edges
SLOTS = MAX_REFLECTIONS + MAX_TRANSMISSIONS + 2  # the surfaces that one of them can meet
BENDS = 16  # the roof edges on one ray whose wedges are told from knife edges
FACE_ROW = PARTS * SLOTS  # a spare row of surfaces, for the faces of wedges


def lanes(kind: str, *names: str, rows: tuple[int, ...] = ()) -> dict[str, Any]:
    return dict.fromkeys(names, (kind, (*rows, LANES)))


# Real and imaginary parts alternate, so a number has two rows and a matrix eight.
BATCH = record(
    # Each ray as a whole. `spans` are its parts' lengths in plan. `parity` is -1 if an odd number of
    # walls mirror the part between two edges.
    **lanes("f8", "length", "absorption", "parity", "power"),
    **lanes("f8", "departure", "arrival", rows=(4,)),
    **lanes("f8", "spans", rows=(PARTS,)),
    **lanes("i8", "receiver", "mechanism", "first_point", "points", "bends"),
    **lanes("i8", "slots", rows=(PARTS,)),
    # The matrix so far, and working space.
    **lanes("f8", "chain", "factor", "weight", rows=(8,)),
    **lanes("f8", "permittivity", "perpendicular", "parallel", "pair", "imaged_pair", rows=(2,)),
    **lanes("f8", "thickness", "roughness", "roughness_model", "handedness", "scale", "coupling", "apart"),
    # The wedge in hand, by boundary.
    **lanes("f8", "weights", rows=(BOUNDARIES, 8)),
    **lanes("f8", "shapes", "depths", rows=(BOUNDARIES,)),
    **lanes("f8", "waves", "factors", rows=(BOUNDARIES, 2)),
    **lanes("f8", "face", rows=(6, 8)),
    **lanes("f8", "outlook", rows=(len(WedgeView._fields),)),
    **lanes("f8", "terms", rows=(2, CORNER_TERMS)),  # of even and odd edges, kept from batch to batch
    **lanes("i8", "terms_of", rows=(2,)),
    # The first of two wedges, while the second is in hand.
    **lanes("f8", "first_weights", rows=(BOUNDARIES, 8)),
    **lanes("f8", "first_shapes", "first_depths", rows=(BOUNDARIES,)),
    **lanes("f8", "first_waves", rows=(BOUNDARIES, 2)),
    **lanes("f8", "first_chain", "total", "slope", rows=(8,)),
    # Each ray's edges. `passages` are the transmissions that a slab corner has to spare, else -1.
    # `wedge` is a row of the world's wedges, and `turn` the sine of half a roof edge's bend.
    **lanes("f8", "n", "arriving", "leaving", "edge_level", "edge_rise", "turn", rows=(BENDS,)),
    **lanes("i8", "faces", rows=(BENDS, 2)),
    **lanes("i8", "wedge", "passages", rows=(BENDS,)),
    # The field over its screens, of which `counted` is already among the street rays.
    **lanes("f8", "screens_v", "screens_h", rows=(2,)),
    **lanes("f8", "counted"),
    **lanes("i8", "first_screen", "end_screen"),
    # Pairs of neighbouring screens from any of the rays, the first of which is `pair_of`.
    **lanes("f8", "neighbours", rows=(2, len(Edge._fields))),
    **lanes("f8", "arguments", rows=(3,)),
    **lanes("f8", "roof_pairs", "roof_passages", rows=(2, 4, 2)),
    **lanes("f8", "roof_reflection", rows=(2, 2)),
    **lanes("f8", "grazing"),
    **lanes("i8", "pair_of"),
    # Its surfaces, in row part x SLOTS + slot. See physics.jones.surface_matrix.
    **lanes("f8", "cosine", "across", "climb", rows=(FACE_ROW + 1,)),
    **lanes("i8", "material", "kind", rows=(FACE_ROW + 1,)),
    **dict.fromkeys(("count", "most_bends", "screens"), "i8"),
    most_slots=("i8", PARTS),
)

# What one transmitter's rays share. `ground` is a material, or -1; `material` is the roof's under it.
# `landing` is the height of the highest receiver, and `cap` that of the highest antenna.
# A ray is kept if its power is at least `share` of its receiver's strongest so far. `peak_power`
# bounds both antennas' gain together, and `weight_power` that of a wedge's weights.
LINK_SETUP = record(
    **floats("x", "y", "z", "floor", "cap", "landing", "wavenumber", "share", "peak_power", "weight_power"),
    **dict.fromkeys(("ground", "material", "transmissions", "first_corner_wedge"), "i8"),
    reflections=("i8", PARTS),  # by the number of vertical edges on the path
    **dict.fromkeys(("slabs", "rough", "luebbers", "through_edges", "logging"), "?"),
)


def new_batches() -> Array:
    """One batch. Lanes that no ray has filled are evaluated too, so they begin with harmless values."""
    batches = aligned(BATCH)
    batches["n"], batches["arriving"], batches["leaving"], batches["spans"] = 1.5, 1, 2, 1
    batches["neighbours"] = 1
    return batches


@inlined
def read_complex(rows: Array, lane: int) -> complex:
    return complex(rows[0, lane], rows[1, lane])


@inlined
def write_complex(rows: Array, lane: int, value: complex) -> None:
    rows[0, lane], rows[1, lane] = value.real, value.imag


@inlined
def read_jones(rows: Array, lane: int) -> Jones:
    return Jones(
        complex(rows[0, lane], rows[1, lane]),
        complex(rows[2, lane], rows[3, lane]),
        complex(rows[4, lane], rows[5, lane]),
        complex(rows[6, lane], rows[7, lane]),
    )


@inlined
def write_jones(rows: Array, lane: int, matrix: Jones) -> None:
    rows[0, lane], rows[1, lane] = matrix.vv.real, matrix.vv.imag
    rows[2, lane], rows[3, lane] = matrix.vh.real, matrix.vh.imag
    rows[4, lane], rows[5, lane] = matrix.hv.real, matrix.hv.imag
    rows[6, lane], rows[7, lane] = matrix.hh.real, matrix.hh.imag


@inlined
def multiply(result: Array, later: Array, earlier: Array) -> None:
    """Inlined, or the compiler could not tell how the three overlap."""
    for lane in range(LANES):
        write_jones(result, lane, product(read_jones(later, lane), read_jones(earlier, lane)))


@compiled
def copy_rows(target: Array, source: Array) -> None:
    for row in range(len(source)):
        for lane in range(LANES):
            target[row, lane] = source[row, lane]
