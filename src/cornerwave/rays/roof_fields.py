"""The kernel's passes that multiply rays by what lies on the roofs."""

from cornerwave.jit import Array, Record, inlined
from cornerwave.physics.elementary import TINY
from cornerwave.physics.jones import diagonal, product
from cornerwave.physics.wedge import BOUNDARIES
from cornerwave.rays.batch import LANES, read_complex, read_jones, write_jones
from cornerwave.rays.records import Surfaces
from cornerwave.rays.screen_fields import pass_screens
from cornerwave.rays.wedges import describe_wedges


@inlined
def _bend(batch: Record, edge: int) -> None:
    """Multiplies each chain by a roof edge's wedge over a knife edge.

    The ratio is of their forms far from any boundary, and tends to 1 at the shadow boundary. The
    edge lies along H, where a vertical one lies along V.
    """
    for lane in range(LANES):
        batch.scale[lane] = batch.turn[edge, lane]  # a fixed row, which the next loop needs to vectorise
    for lane in range(LANES):
        v = h = 0j
        for boundary in range(BOUNDARIES):
            weight = read_jones(batch.weights[boundary], lane)
            ratio = batch.shapes[boundary, lane] / (abs(batch.depths[boundary, lane]) + TINY)
            v, h = v + weight.hh * ratio, h + weight.vv * ratio
        before, turn = read_jones(batch.chain, lane), batch.scale[lane]
        after = product(diagonal(v * turn, h * turn), before)
        write_jones(batch.chain, lane, after if edge < batch.bends[lane] else before)


@inlined
def cross_roofs(batch: Record, screens: Array, surfaces: Surfaces, setup: Record) -> None:
    """Carries chains that have left the transmitter's street on to the receiver's."""
    for edge in range(batch.most_bends):
        describe_wedges(batch, edge, surfaces, setup)
        _bend(batch, edge)
    batch.most_bends = 0
    pass_screens(batch, screens, surfaces.materials, setup.wavenumber)
    for lane in range(LANES):
        counted = batch.counted[lane]
        field = diagonal(
            read_complex(batch.screens_v, lane) - counted, read_complex(batch.screens_h, lane) - counted
        )
        write_jones(batch.chain, lane, product(field, read_jones(batch.chain, lane)))
