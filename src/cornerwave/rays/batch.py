"""A batch of rays as a struct of arrays, with one lane for each ray.

It is a single record, so every field is at a fixed offset and every loop has a fixed length: the
compiler can see that nothing overlaps, and a ray's result cannot depend on its neighbours.
"""

from typing import Any

from cornerwave.jit import Array, inlined, record
from cornerwave.physics.jones import Jones
from cornerwave.physics.wedge import BOUNDARIES
from cornerwave.rays.records import floats
from cornerwave.scene.settings import MAX_DIFFRACTIONS, MAX_REFLECTIONS, MAX_TRANSMISSIONS

LANES = 32
PARTS = MAX_DIFFRACTIONS + 1  # the stretches between edges
SLOTS = MAX_REFLECTIONS + MAX_TRANSMISSIONS + 2  # the surfaces that one of them can meet
BENDS = 16  # the roof edges on one ray whose wedges are told from knife edges
FACE_ROW = PARTS * SLOTS  # a spare row of surfaces, for the faces of wedges


def _lanes(kind: str, *names: str, rows: tuple[int, ...] = ()) -> dict[str, Any]:
    return dict.fromkeys(names, (kind, (*rows, LANES)))


BATCH = record(
    # The matrix so far, and a surface's or a wedge's share in it. Real and imaginary parts alternate.
    **_lanes("f8", "chain", rows=(8,)),
    **_lanes("f8", "weights", rows=(BOUNDARIES, 8)),
    **_lanes("f8", "shapes", "depths", rows=(BOUNDARIES,)),
    **_lanes("f8", "permittivity", "perpendicular", "parallel", rows=(2,)),
    **_lanes("f8", "thickness", "roughness", "boithias", "handedness"),
    # Each ray as a whole. `spans` are its parts' lengths in plan.
    **_lanes("f8", "length", "absorption"),
    **_lanes("f8", "departure", "arrival", rows=(4,)),
    **_lanes("f8", "spans", rows=(PARTS,)),
    **_lanes("i8", "receiver", "mechanism", "first_point", "points", "bends"),
    **_lanes("i8", "slots", rows=(PARTS,)),
    # Its edges. For roof edges, `turn` is the sine of half the bend and `screens` all else.
    **_lanes("f8", "n", "arriving", "leaving", "edge_level", "edge_rise", "turn", rows=(BENDS,)),
    **_lanes("i8", "faces", rows=(BENDS, 2)),
    **_lanes("f8", "screens", rows=(8,)),
    # Its surfaces, in row part x SLOTS + slot. See physics.jones.surface_matrix.
    **_lanes("f8", "cosine", "across", "climb", rows=(FACE_ROW + 1,)),
    **_lanes("i8", "material", "kind", rows=(FACE_ROW + 1,)),
    count="i8",
    most_bends="i8",
    most_slots=("i8", PARTS),
)

# What one transmitter's rays share. `ground` is a material, or -1; `material` is the roof's under it.
# `landing` is the height of the highest receiver, and `cap` that of the highest antenna.
# A ray is kept if its power is at least `share` of its receiver's strongest so far.
LINK_SETUP = record(
    **floats("x", "y", "z", "floor", "cap", "landing", "wavenumber", "share", "peak"),
    **dict.fromkeys(("ground", "material", "transmissions"), "i8"),
    reflections=("i8", PARTS),  # by the number of vertical edges on the path
    **dict.fromkeys(("slabs", "rough", "logging"), "?"),
)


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
