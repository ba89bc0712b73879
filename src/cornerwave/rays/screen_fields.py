"""The kernel's passes over a batch's screens. Here a lane holds two neighbouring edges, of any ray."""

from cornerwave.jit import Array, Record, compiled, inlined
from cornerwave.physics.screens import (
    Edge,
    Passage,
    over_roof,
    over_screens,
    pair_arguments,
    rest_of_pair,
    roof_pair,
)
from cornerwave.physics.transition import two_screens
from cornerwave.rays.batch import LANES, read_complex, write_complex
from cornerwave.rays.profiles import image_in
from cornerwave.rays.records import permittivity_of


@inlined
def _write_edge(rows: Array, lane: int, edge: Record) -> None:
    rows[0, lane], rows[1, lane], rows[2, lane] = edge.bend, edge.clearance, edge.side
    rows[3, lane], rows[4, lane], rows[5, lane] = edge.left, edge.right, edge.spring
    rows[6, lane], rows[7, lane], rows[8, lane] = edge.weight, edge.near, edge.link
    rows[9, lane], rows[10, lane] = edge.coupling, edge.closeness


@inlined
def _read_edge(rows: Array, lane: int) -> Edge:
    return Edge(
        rows[0, lane], rows[1, lane], rows[2, lane], rows[3, lane], rows[4, lane], rows[5, lane],
        rows[6, lane], rows[7, lane], rows[8, lane], rows[9, lane], rows[10, lane],
    )  # fmt: skip


@inlined
def _neighbours(batch: Record, lane: int) -> tuple[Edge, Edge]:
    return _read_edge(batch.neighbours[0], lane), _read_edge(batch.neighbours[1], lane)


@inlined
def _read_passage(rows: Array, lane: int) -> Passage:
    return (
        read_complex(rows[0], lane),
        read_complex(rows[1], lane),
        read_complex(rows[2], lane),
        read_complex(rows[3], lane),
    )


@inlined
def _write_passage(rows: Array, lane: int, edges: Passage, image: Passage, reflection: complex) -> None:
    write_complex(rows[0], lane, edges[0] + image[0] * reflection)
    write_complex(rows[1], lane, edges[1] + image[1] * reflection)
    write_complex(rows[2], lane, edges[2] + image[2] * reflection)
    write_complex(rows[3], lane, edges[3] + image[3] * reflection)


@compiled
def _load(batch: Record, screens: Array, count: int, wavenumber: float) -> None:
    for lane in range(count):
        _write_edge(batch.neighbours[0], lane, screens[batch.pair_of[lane]])
        _write_edge(batch.neighbours[1], lane, screens[batch.pair_of[lane] + 1])
    rows = batch.arguments
    for lane in range(LANES):
        first, second = _neighbours(batch, lane)
        rows[0, lane], rows[1, lane], rows[2, lane] = pair_arguments(first, second, wavenumber)


@inlined
def _reflect(batch: Record, screens: Array, count: int, materials: Array) -> None:
    """A roof between the edges of two buildings has the mean of their reflections."""
    unlike, rows = False, batch.roof_reflection
    for lane in range(count):
        screen = screens[batch.pair_of[lane]]
        batch.grazing[lane] = screen.grazing
        unlike |= screen.materials[0] != screen.materials[1]
    for end in range(1 + unlike):
        for lane in range(count):
            material = materials[screens[batch.pair_of[lane]].materials[end]]
            write_complex(batch.permittivity, lane, permittivity_of(material))
        for lane in range(LANES):
            v, h = image_in(read_complex(batch.permittivity, lane), batch.grazing[lane])
            write_complex(batch.parallel, lane, v)
            write_complex(batch.perpendicular, lane, h)
        for lane in range(LANES):
            v, h = read_complex(batch.parallel, lane), read_complex(batch.perpendicular, lane)
            means = (v + read_complex(rows[0], lane)) * 0.5, (h + read_complex(rows[1], lane)) * 0.5
            write_complex(rows[0], lane, means[0] if end else v)
            write_complex(rows[1], lane, means[1] if end else h)


@compiled
def _settle_roofs(batch: Record, screens: Array, count: int, materials: Array, wavenumber: float) -> None:
    _load(batch, screens, count, wavenumber)
    _reflect(batch, screens, count, materials)
    rows, pairs, passages = batch.arguments, batch.roof_pairs, batch.roof_passages
    for number in range(4):
        for lane in range(LANES):
            straight, imaged = roof_pair((rows[0, lane], rows[1, lane], rows[2, lane]), number)
            write_complex(batch.pair, lane, straight)
            write_complex(batch.imaged_pair, lane, imaged)
        for lane in range(LANES):
            write_complex(pairs[0, number], lane, read_complex(batch.pair, lane))
            write_complex(pairs[1, number], lane, read_complex(batch.imaged_pair, lane))
    for lane in range(LANES):
        first, last = _neighbours(batch, lane)
        edges, image = over_roof(
            first, last, _read_passage(pairs[0], lane), _read_passage(pairs[1], lane), wavenumber
        )
        _write_passage(passages[0], lane, edges, image, read_complex(batch.roof_reflection[0], lane))
        _write_passage(passages[1], lane, edges, image, read_complex(batch.roof_reflection[1], lane))
    for lane in range(count):
        passage = screens[batch.pair_of[lane]].passage
        for term in range(4):
            passage[0, term] = read_complex(passages[0, term], lane)
            passage[1, term] = read_complex(passages[1, term], lane)


@compiled
def _settle_close(batch: Record, screens: Array, count: int, wavenumber: float) -> None:
    _load(batch, screens, count, wavenumber)
    rows = batch.arguments
    for lane in range(LANES):
        write_complex(batch.pair, lane, two_screens(rows[0, lane], rows[1, lane], rows[2, lane]))
    for lane in range(LANES):
        first, second = _neighbours(batch, lane)
        write_complex(
            batch.pair, lane, rest_of_pair(first, second, read_complex(batch.pair, lane), wavenumber)
        )
    for lane in range(count):
        screens[batch.pair_of[lane]].rest = read_complex(batch.pair, lane)


@inlined
def pass_screens(batch: Record, screens: Array, materials: Array, wavenumber: float) -> None:
    """Multiplies each ray's `screens_v` and `screens_h` by the field over its screens."""
    for roofs in (True, False):
        count = 0
        for index in range(batch.screens):
            screen, batch.pair_of[count] = screens[index], index
            count += (screen.roof == roofs) & (roofs | (screen.closeness > 0))
            if count == LANES or (count and index == batch.screens - 1):
                if roofs:
                    _settle_roofs(batch, screens, count, materials, wavenumber)
                else:
                    _settle_close(batch, screens, count, wavenumber)
                count = 0
    for ray in range(batch.count):
        v, h = over_screens(screens[batch.first_screen[ray] : batch.end_screen[ray]], wavenumber)
        write_complex(batch.screens_v, ray, read_complex(batch.screens_v, ray) * v)
        write_complex(batch.screens_h, ray, read_complex(batch.screens_h, ray) * h)
    batch.screens = 0
