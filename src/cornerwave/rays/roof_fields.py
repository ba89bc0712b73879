"""The kernel's passes that multiply rays by what lies on the roofs."""

from cornerwave.jit import Array, Record, compiled, inlined
from cornerwave.physics.elementary import TINY
from cornerwave.physics.jones import diagonal, product
from cornerwave.physics.screens import STEP, over_screens, pair_arguments
from cornerwave.physics.transition import two_screens
from cornerwave.physics.wedge import BOUNDARIES
from cornerwave.rays.batch import LANES, read_complex, read_jones, write_complex, write_jones
from cornerwave.rays.records import Surfaces
from cornerwave.rays.wedges import describe_wedges


@compiled
def _settle_pairs(batch: Record, screens: Array, count: int) -> None:
    """Works out the queued pairs of edges, and hands each to its screen."""
    for lane in range(LANES):
        first, second, coupling = batch.arguments[0, lane], batch.arguments[1, lane], batch.coupling[lane]
        # In one loop the two share much of their arithmetic.
        straight, image = two_screens(first, second, coupling), two_screens(first, second, -coupling)
        write_complex(batch.pair, lane, straight)
        write_complex(batch.imaged_pair, lane, image)
    for lane in range(count):
        pair = screens[batch.pair_of[lane] >> 2].pair[batch.pair_of[lane] & 3]
        pair[0], pair[1] = read_complex(batch.pair, lane), read_complex(batch.imaged_pair, lane)


@inlined
def _pass_screens(batch: Record, screens: Array, wavenumber: float) -> None:
    lane = 0
    for index in range(batch.screens):
        if not screens[index].pairs:
            continue
        first, second, coupling = pair_arguments(screens[index], screens[index + 1], wavenumber)
        for number in range(screens[index].pairs):
            batch.arguments[0, lane], batch.arguments[1, lane] = (
                first + STEP * (number & 1),
                second + STEP * (number >> 1),
            )
            batch.coupling[lane], batch.pair_of[lane] = coupling, 4 * index + number
            lane += 1
            if lane == LANES:
                _settle_pairs(batch, screens, lane)
                lane = 0
    _settle_pairs(batch, screens, lane)
    for ray in range(batch.count):
        v, h = over_screens(screens[batch.first_screen[ray] : batch.end_screen[ray]], wavenumber)
        write_complex(batch.screens_v, ray, read_complex(batch.screens_v, ray) * v)
        write_complex(batch.screens_h, ray, read_complex(batch.screens_h, ray) * h)
    batch.screens = 0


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
    _pass_screens(batch, screens, setup.wavenumber)
    for lane in range(LANES):
        counted = batch.counted[lane]
        field = diagonal(
            read_complex(batch.screens_v, lane) - counted, read_complex(batch.screens_h, lane) - counted
        )
        write_jones(batch.chain, lane, product(field, read_jones(batch.chain, lane)))
