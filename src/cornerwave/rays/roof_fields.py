"""The kernel's passes that multiply rays by what lies on the roofs."""

from cornerwave.jit import Array, Record, compiled, inlined, record
from cornerwave.physics.elementary import TINY
from cornerwave.physics.jones import diagonal, product
from cornerwave.physics.screens import Edge, Pairing, paired_factor, pairing_of, unpaired
from cornerwave.physics.wedge import BOUNDARIES
from cornerwave.rays.batch import LANES, lanes, read_complex, read_jones, write_complex, write_jones
from cornerwave.rays.records import Surfaces
from cornerwave.rays.wedges import describe_wedges

# Pairs of screens from any of a batch's rays, one to a lane. See physics.screens.
PAIRS = record(
    **lanes("f8", "first", "second", rows=(len(Edge._fields),)),
    **lanes("f8", "pairing", rows=(len(Pairing._fields),)),
    **lanes("f8", "v", "h", rows=(2,)),  # the roof's reflection, and then the pair's factor
    **lanes("i8", "ray"),
)


@inlined
def _write_edge(rows: Array, lane: int, screen: Record) -> None:
    rows[0, lane], rows[1, lane] = screen.bend, screen.clearance
    rows[2, lane], rows[3, lane] = screen.left + screen.right, screen.spring


@inlined
def _read_edge(rows: Array, lane: int) -> Edge:
    return Edge(rows[0, lane], rows[1, lane], rows[2, lane], rows[3, lane])


@inlined
def queue_pairs(batch: Record, pairs: Array, screens: Array, count: int) -> None:
    """Queues the pairs of the ray in the next lane: each screen with those that it is not parted from."""
    for index in range(count):
        first, between = screens[index], unpaired(screens[index])
        for other in range(index + 1, max(count, index + 2)):
            pairing, between = pairing_of(screens, count, index, other, between)
            if pairing.ripple or pairing.share or pairing.roof_share:
                block, lane = pairs[batch.pairs // LANES], batch.pairs % LANES
                _write_edge(block.first, lane, first)
                _write_edge(block.second, lane, screens[min(other, count - 1)])
                for field in range(len(pairing)):
                    block.pairing[field, lane] = pairing[field]
                write_complex(block.v, lane, first.v)
                write_complex(block.h, lane, first.h)
                block.ray[lane] = batch.count
                batch.pairs += 1
            if not between.share:
                break


@compiled
def _pass_screens(batch: Record, pairs: Array, wavenumber: float) -> None:
    for start in range(0, batch.pairs, LANES):
        block = pairs[start // LANES]
        for lane in range(LANES):
            rows = block.pairing
            pairing = Pairing(
                rows[0, lane],
                rows[1, lane],
                rows[2, lane],
                rows[3, lane],
                rows[4, lane],
                rows[5, lane],
                rows[6, lane],
            )
            direct, image = paired_factor(
                _read_edge(block.first, lane), _read_edge(block.second, lane), pairing, wavenumber
            )
            write_complex(block.v, lane, direct + image * read_complex(block.v, lane))
            write_complex(block.h, lane, direct + image * read_complex(block.h, lane))
        for lane in range(min(LANES, batch.pairs - start)):
            ray = block.ray[lane]
            write_complex(
                batch.screens_v, ray, read_complex(batch.screens_v, ray) * read_complex(block.v, lane)
            )
            write_complex(
                batch.screens_h, ray, read_complex(batch.screens_h, ray) * read_complex(block.h, lane)
            )
    batch.pairs = 0


@inlined
def _bend(batch: Record, edge: int) -> None:
    """Multiplies each chain by a roof edge's wedge over a knife edge.

    The ratio is of their forms far from any boundary, and tends to 1 at the shadow boundary. The
    edge lies along H, where a vertical one lies along V.
    """
    for lane in range(LANES):
        write_jones(batch.factor, lane, diagonal(0.0, 0.0))
    for boundary in range(BOUNDARIES):
        for lane in range(LANES):
            weight, total = read_jones(batch.weights[boundary], lane), read_jones(batch.factor, lane)
            ratio = (
                batch.shapes[boundary, lane]
                * batch.turn[edge, lane]
                / (abs(batch.depths[boundary, lane]) + TINY)
            )
            write_jones(
                batch.factor, lane, diagonal(total.vv + weight.hh * ratio, total.hh + weight.vv * ratio)
            )
    for lane in range(LANES):
        before, total = read_jones(batch.chain, lane), read_jones(batch.factor, lane)
        after = product(diagonal(total.vv, total.hh), before)
        write_jones(batch.chain, lane, after if edge < batch.bends[lane] else before)


@inlined
def cross_roofs(batch: Record, pairs: Array, surfaces: Surfaces, setup: Record) -> None:
    """Carries chains that have left the transmitter's street on to the receiver's."""
    for edge in range(batch.most_bends):
        describe_wedges(batch, edge, surfaces, setup)
        _bend(batch, edge)
    batch.most_bends = 0
    _pass_screens(batch, pairs, setup.wavenumber)
    for lane in range(LANES):
        counted = batch.counted[lane]
        screens = diagonal(
            read_complex(batch.screens_v, lane) - counted, read_complex(batch.screens_h, lane) - counted
        )
        write_jones(batch.chain, lane, product(screens, read_jones(batch.chain, lane)))
