"""Adds evaluated rays to their receivers' sums, and logs them if asked."""

from enum import IntEnum
from typing import NamedTuple

from cornerwave.jit import Array, Record, compiled, inlined, record
from cornerwave.physics.antennas import Direction, radiated
from cornerwave.physics.elementary import TINY, power
from cornerwave.physics.jones import Jones
from cornerwave.rays.batch import read_jones
from cornerwave.rays.records import floats

Gain = tuple[float, float]  # an antenna's amplitudes of V and H


class Mechanism(IntEnum):
    REFLECTED = 0
    DIFFRACTED = 1
    TRANSMITTED = 2
    DIRECT = 3  # summed with the reflected rays


# Sums weighted by co-polar power. The directions look away from the antennas, as Directions do.
MOMENTS = record(**floats("length", "length_squared"), arrival=("f8", 4), departure=("f8", 4))
# A ray weaker than `threshold` is dropped. That is raised only between stages, so the order in
# which a stage finds its rays changes nothing.
SUMS = record(
    co=("c16", 3),
    cross="c16",
    **floats("power", "cross_power", "scattered", "scattered_cross", "strongest", "threshold"),
    moments=MOMENTS,
    paths="i8",
    in_sight="?",
)
PATH = record(
    jones=("c16", (2, 2)),
    co="c16",
    cross="c16",
    departure=("f8", 3),
    arrival=("f8", 3),
    length="f8",
    **dict.fromkeys(("receiver", "first_point", "points"), "i8"),
)
POINT = record(**floats("x", "y", "z"), kind="u1")
LOGGED = record(paths="i8", points="i8")  # these go on counting when the log is full


class Tally(NamedTuple):
    sites: Array
    sums: Array
    antennas: Array  # one for each set of receivers, and last the transmitter's
    logged: Array
    paths: Array
    points: Array


@inlined
def log_point(tally: Tally, kind: int, x: float, y: float, z: float) -> None:
    logged = tally.logged[0]
    if logged.points < len(tally.points):
        point = tally.points[logged.points]
        point.kind, point.x, point.y, point.z = kind, x, y, z
    logged.points += 1


@inlined
def direction_at(rows: Array, lane: int) -> Direction:
    return Direction(rows[0, lane], rows[1, lane], rows[2, lane], rows[3, lane])


@inlined
def _add_direction(total: Array, weight: float, ray: Direction) -> None:
    total[0] += weight * ray.x
    total[1] += weight * ray.y
    total[2] += weight * ray.level
    total[3] += weight * ray.rise


@inlined
def add_moments(
    moments: Record, weight: float, length: float, departure: Direction, arrival: Direction
) -> None:
    moments.length += weight * length
    moments.length_squared += weight * length * length
    _add_direction(moments.departure, weight, departure)
    _add_direction(moments.arrival, weight, arrival)


@inlined
def _write_vector(vector: Array, ray: Direction) -> None:
    vector[0], vector[1], vector[2] = ray.x * ray.level, ray.y * ray.level, ray.rise


@inlined
def log_path(
    tally: Tally,
    receiver: int,
    fields: tuple[Jones, complex, complex],
    length: float,
    departure: Direction,
    arrival: Direction,
    points: tuple[int, int],
) -> None:
    """`fields` are the matrix and the co- and cross-polar amplitudes; `points` the first and their number."""
    logged = tally.logged[0]
    if logged.paths < len(tally.paths):
        path = tally.paths[logged.paths]
        matrix, path.co, path.cross = fields
        path.jones[0, 0], path.jones[0, 1], path.jones[1, 0], path.jones[1, 1] = matrix
        _write_vector(path.departure, departure)
        _write_vector(path.arrival, arrival)
        path.length, path.receiver = length, tally.sites[receiver].index
        path.first_point, path.points = points
    logged.paths += 1


@inlined
def gains_along(tally: Tally, receiver: int, departure: Direction, arrival: Direction) -> tuple[Gain, Gain]:
    transmitter, own = tally.antennas[len(tally.antennas) - 1], tally.antennas[tally.sites[receiver].group]
    return radiated(transmitter, departure), radiated(own, arrival)


@inlined
def received(matrix: Jones, sent: Gain, heard: Gain) -> tuple[complex, complex]:
    """The co- and cross-polar amplitudes."""
    v, h = matrix.vv * sent[0] + matrix.vh * sent[1], matrix.hv * sent[0] + matrix.hh * sent[1]
    return v * heard[0] + h * heard[1], h * heard[0] - v * heard[1]


@inlined
def add_rays(tally: Tally, batch: Record, logging: bool) -> None:
    """Empties an evaluated batch into the tally."""
    for lane in range(batch.count):
        receiver, matrix = batch.receiver[lane], read_jones(batch.chain, lane)
        sums = tally.sums[receiver]
        departure, arrival = direction_at(batch.departure, lane), direction_at(batch.arrival, lane)
        sent, heard = gains_along(tally, receiver, departure, arrival)
        # Judged by its strongest polarisation, a ray is kept or dropped alike from either end.
        if (
            batch.power[lane] * (sent[0] ** 2 + sent[1] ** 2) * (heard[0] ** 2 + heard[1] ** 2)
            < sums.threshold
        ):
            continue
        co, cross = received(matrix, sent, heard)
        mechanism = batch.mechanism[lane]
        sums.co[mechanism % 3] += co
        sums.cross += cross
        sums.power += power(co)
        sums.cross_power += power(cross)
        sums.strongest = max(sums.strongest, power(co))
        add_moments(sums.moments, power(co), batch.length[lane], departure, arrival)
        sums.paths += 1
        sums.in_sight |= mechanism == Mechanism.DIRECT
        if logging:
            points = batch.first_point[lane], batch.points[lane]
            log_path(tally, receiver, (matrix, co, cross), batch.length[lane], departure, arrival, points)
    batch.count = 0


@compiled
def raise_thresholds(sums: Array, share: float) -> float:
    """Begins a stage. Returns the least power that any of these receivers keeps."""
    least = 1 / TINY
    for index in range(len(sums)):
        sums[index].threshold = sums[index].strongest * share
        least = min(least, sums[index].threshold)
    return float(least)
