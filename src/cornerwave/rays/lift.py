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
def from_offset(line: Line, offset: float) -> Line:
    """The same line, with distances counted from further along it."""
    return Line(line.height + line.slope * offset, line.slope, line.bounce - offset, line.level, line.plane)


@inlined
def _lay_bounce(batch: Record, row: int, lane: int, rise: float, material: int) -> None:
    batch.cosine[row, lane], batch.across[row, lane], batch.climb[row, lane] = abs(rise), 0.0, 1.0
    batch.material[row, lane], batch.kind[row, lane] = material, Interaction.GROUND


@inlined
def lay_wall(batch: Record, row: int, lane: int, wall: Record, level: float, rise: float, kind: int) -> None:
    """`wall` is a STEP, or has its `facing`, `across` and `material`."""
    facing, across, material = wall.facing, wall.across, wall.material
    batch.cosine[row, lane], batch.climb[row, lane] = facing * level, facing * rise
    batch.across[row, lane], batch.material[row, lane], batch.kind[row, lane] = across, material, kind


@inlined
def end_part(batch: Record, part: int, row: int) -> None:
    batch.slots[part, batch.count] = row - part * SLOTS
    batch.most_slots[part] = max(batch.most_slots[part], row - part * SLOTS)


@inlined
def lay_steps(batch: Record, row: int, steps: Array, near: float, far: float, line: Line, floor: int) -> int:
    """Writes steps, and a line's bounce if it is between two distances. Returns the next row."""
    lane, rise, bounces = batch.count, rise_at(line, near), near <= line.bounce < far
    for index in range(len(steps)):
        if bounces and steps[index].distance > line.bounce:
            _lay_bounce(batch, row, lane, rise, floor)
            row, rise, bounces = row + 1, -rise, False
        kind = Interaction.TRANSMISSION if steps[index].through else Interaction.REFLECTION
        lay_wall(batch, row, lane, steps[index], line.level, rise, kind.value)
        row += 1
    if bounces:
        _lay_bounce(batch, row, lane, rise, floor)
        row += 1
    return row


@inlined
def lay_direction(rows: Array, lane: int, x: float, y: float, level: float, rise: float) -> None:
    rows[0, lane], rows[1, lane], rows[2, lane], rows[3, lane] = x, y, level, rise


@inlined
def lay_edge(
    batch: Record,
    edge: int,
    wedge: int,
    angles: tuple[float, float, float],
    faces: tuple[int, int],
    level: float,
    rise: float,
) -> None:
    """`angles` are (n, arriving, leaving), and `faces` their materials."""
    lane = batch.count
    batch.n[edge, lane], batch.arriving[edge, lane], batch.leaving[edge, lane] = angles
    batch.faces[edge, 0, lane], batch.faces[edge, 1, lane] = faces
    batch.wedge[edge, lane] = wedge
    batch.edge_level[edge, lane], batch.edge_rise[edge, lane] = level, rise


@inlined
def height_at(line: Line, distance: float) -> float:
    return line.plane + abs(line.height + line.slope * distance)


@compiled
def log_steps(
    tally: Tally, steps: Array, start: tuple[float, float, float], end: tuple[float, float, float], line: Line
) -> None:
    """Logs steps, and any bounce, between two places, each (x, y, distance)."""
    x, y, near = start
    for index in range(len(steps) + 1):
        last = index == len(steps)
        next_x, next_y, far = end if last else (steps[index].x, steps[index].y, steps[index].distance)
        if near <= line.bounce < far:
            share = (line.bounce - near) / (far - near)
            kind = Interaction.ROOF if line.plane > 0 else Interaction.GROUND
            log_point(tally, kind.value, x + share * (next_x - x), y + share * (next_y - y), line.plane)
        if not last:
            kind = Interaction.TRANSMISSION if steps[index].through else Interaction.REFLECTION
            log_point(tally, kind.value, next_x, next_y, height_at(line, far))
        x, y, near = next_x, next_y, far
