"""Raises legs into rays, and writes each ray into the next lane of a batch."""

from cornerwave.jit import Array, Record, compiled, inlined
from cornerwave.rays.batch import SLOTS
from cornerwave.rays.interactions import Interaction
from cornerwave.rays.legs import Line
from cornerwave.rays.tally import Tally, log_point


@inlined
def rise_at(line: Line, distance: float) -> float:
    """The sine of a ray's true elevation."""
    rise = line.slope * line.level
    return -rise if distance > line.bounce else rise


@inlined
def _lay_bounce(batch: Record, row: int, rise: float, material: int) -> None:
    lane = batch.count
    batch.cosine[row, lane], batch.across[row, lane], batch.climb[row, lane] = abs(rise), 0.0, 1.0
    batch.material[row, lane], batch.kind[row, lane] = material, Interaction.GROUND


@compiled
def lay_part(
    batch: Record, part: int, steps: Array, offset: float, length: float, line: Line, ground: int
) -> None:
    """Writes the surfaces of a part that begins `offset` along a line: its steps, and any bounce."""
    lane, row = batch.count, part * SLOTS
    rise, bounce = rise_at(line, offset), line.bounce - offset
    bounces = offset <= line.bounce < offset + length
    for index in range(len(steps)):
        step = steps[index]
        if bounces and step.distance > bounce:
            _lay_bounce(batch, row, rise, ground)
            row, rise, bounces = row + 1, -rise, False
        batch.cosine[row, lane], batch.climb[row, lane] = step.facing * line.level, step.facing * rise
        batch.across[row, lane], batch.material[row, lane] = step.across, step.material
        batch.kind[row, lane] = Interaction.TRANSMISSION if step.through else Interaction.REFLECTION
        row += 1
    if bounces:
        _lay_bounce(batch, row, rise, ground)
        row += 1
    batch.slots[part, lane], batch.spans[part, lane] = row - part * SLOTS, length
    batch.most_slots[part] = max(batch.most_slots[part], row - part * SLOTS)


@inlined
def lay_direction(rows: Array, lane: int, x: float, y: float, level: float, rise: float) -> None:
    rows[0, lane], rows[1, lane], rows[2, lane], rows[3, lane] = x, y, level, rise


@inlined
def lay_edge(batch: Record, edge: int, corner: Record, arriving: float, leaving: float, rise: float) -> None:
    lane = batch.count
    batch.n[edge, lane], batch.edge_rise[edge, lane] = corner.n, rise
    batch.arriving[edge, lane], batch.leaving[edge, lane] = arriving, leaving
    batch.faces[edge, 0, lane], batch.faces[edge, 1, lane] = corner.material[0], corner.material[1]


@compiled
def log_part(
    tally: Tally,
    steps: Array,
    ends: tuple[float, float, float, float],
    offset: float,
    length: float,
    line: Line,
) -> None:
    """Logs the points within a part that runs between `ends`, (x, y) and (x, y)."""
    x, y, near = ends[0], ends[1], 0.0
    bounces = offset <= line.bounce < offset + length
    for index in range(len(steps) + 1):
        last = index == len(steps)
        next_x, next_y, far = (
            (ends[2], ends[3], length) if last else (steps[index].x, steps[index].y, steps[index].distance)
        )
        if bounces and (last or far > line.bounce - offset):
            share, bounces = (line.bounce - offset - near) / (far - near), False
            log_point(
                tally, Interaction.GROUND.value, x + share * (next_x - x), y + share * (next_y - y), 0.0
            )
        if not last:
            kind = Interaction.TRANSMISSION if steps[index].through else Interaction.REFLECTION
            log_point(tally, kind.value, next_x, next_y, abs(line.height + line.slope * (offset + far)))
        x, y, near = next_x, next_y, far
