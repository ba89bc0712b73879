"""The ground as flat facets, and how the transmitter lights them.

Facets lie on a lattice, and are quartered until they are small beside their distance from an antenna.
The lit ones are stored by block, and within a block so that its first quarter, sixteenth and so on
are each an even sample of it.
"""

from math import ceil, log2
from typing import NamedTuple

import numpy as np

from cornerwave.jit import Array, Record, compiled, inlined, kernel, record, whole
from cornerwave.physics.antennas import Direction, radiated
from cornerwave.physics.elementary import TINY
from cornerwave.physics.scattering import incidence
from cornerwave.rays.records import floats
from cornerwave.terrain.horizons import Horizons, sweep, way_to
from cornerwave.terrain.profiles import sloping, write_direction
from cornerwave.terrain.relief import BARE, Cover, Relief, cover_at, ground_at

SIDE = 32  # lattice squares along a block
LEVELS = 4  # a block's samples take every square, every second, every fourth and every eighth
_SAMPLE = 0b101  # which of those: about a third of the way along, at every level
_DEEPEST = 40  # quarterings; enough to go from the widest terrain to the lowest antenna

# `normal` and `travel`, the arriving ray's direction, are unit vectors, and `sine` is that of the angle
# between them. (`v`, `h`) is the arriving field in the facet's frame. `weight` is the area, times the
# share of power that diffraction passes, over the squared distance.
FACET = record(
    **floats("x", "y", "z"),
    normal=("f8", 3),
    column="i4",
    row="i4",
    travel=("f8", 3),
    **floats("sine", "v", "h", "weight", "length"),
    incidence=("f8", 5),
    departure=("f8", 4),
    surface="i8",
)
# A block's facets start at `first`. The sample at a level stops at `ends[level]`, and each of its
# facets stands for `times[level]` squares.
BLOCK = record(column="i8", row="i8", first="i8", ends=("i8", LEVELS), times=("f8", LEVELS))


class Lattice(NamedTuple):
    columns: int
    rows: int
    size_x: float
    size_y: float
    nearness: float  # a facet is quartered within so many of its own widths of an antenna


class Lighting(NamedTuple):
    """All that it takes to light any piece of the ground."""

    relief: Relief
    cover: Cover
    lattice: Lattice
    source: Array  # one STATION
    antennas: Array
    horizons: Horizons


class Frame(NamedTuple):
    """A ray's (V, H) in the frame of a facet, and the sine of its angle from the normal."""

    v: float
    h: float
    sine: float


def lattice_of(relief: Relief, most_squares: int, nearness: float) -> Lattice:
    """The finest that fits the cells by halving them; or, if they are too many, that spans the grid."""
    scale = 2.0 ** int(log2(most_squares / relief.heights.size) // 2)
    if scale < 1:
        scale = (most_squares / relief.heights.size) ** 0.5
    rows, columns = (ceil(cells * scale) for cells in relief.heights.shape)
    return Lattice(columns, rows, relief.width / columns, relief.depth / rows, nearness)


def new_blocks(lattice: Lattice) -> Array:
    rows, columns = np.mgrid[: lattice.rows : SIDE, : lattice.columns : SIDE]
    blocks = np.zeros(rows.size, BLOCK)
    blocks["row"], blocks["column"] = rows.ravel(), columns.ravel()
    sides = np.minimum([lattice.rows - blocks["row"], lattice.columns - blocks["column"]], SIDE)[..., None]
    strides = 1 << np.arange(LEVELS)
    taken = np.ceil((sides - _SAMPLE % strides) / strides).prod(axis=0)
    np.divide(sides.prod(axis=0), taken, out=blocks["times"], where=taken > 0)
    return blocks


def new_stack() -> Array:
    """Squares that wait to be quartered or lit: the centre, and the size in lattice squares."""
    return np.zeros((3 * _DEEPEST + 4, 3))


@inlined
def in_frame(normal: Array, ray: Direction, v: float, h: float) -> Frame:
    ahead = normal[0] * ray.x + normal[1] * ray.y
    along_v, along_h = ahead * ray.rise - normal[2] * ray.level, normal[1] * ray.x - normal[0] * ray.y
    sine = np.sqrt(along_v * along_v + along_h * along_h) + TINY
    cos, sin = -along_v / sine, along_h / sine
    return Frame(cos * v - sin * h, sin * v + cos * h, sine)


@inlined
def facing(normal: Array, ray: Direction) -> float:
    """The cosine of incidence of a ray that travels towards a facet."""
    return float(-(normal[0] * ray.x + normal[1] * ray.y) * ray.level - normal[2] * ray.rise)


@inlined
def offset(facet: Record, station: Record) -> tuple[float, float, float]:
    """From an antenna to a facet. One right below it is moved a hair, so that it has a bearing."""
    east, north = facet.x - station.x, facet.y - station.y
    return east if abs(east) + abs(north) > 1e-5 else 1e-5, north, facet.z - station.z


@compiled
def light(lighting: Lighting, x: float, y: float, scale: float, facet: Record) -> bool:
    """Makes the facet of that centre and size. Returns whether it has any power to scatter."""
    relief, source = lighting.relief, lighting.source[0]
    facet.surface = cover_at(relief, lighting.cover, x, y)
    if facet.surface == BARE:
        return False
    facet.x, facet.y = x, y
    facet.z, slope_x, slope_y = ground_at(relief, x, y)
    east, north, rise = offset(facet, source)
    way = way_to(relief, lighting.horizons, east, north, rise)
    if way.share == 0:
        return False
    stretch, distance = np.sqrt(1 + slope_x**2 + slope_y**2), np.sqrt(east * east + north * north)
    facet.normal[0], facet.normal[1], facet.normal[2] = -slope_x / stretch, -slope_y / stretch, 1 / stretch
    ray = sloping(east / distance, north / distance, way.arriving)
    cosine = facing(facet.normal, ray)
    if cosine <= 0:
        return False
    departure = sloping(ray.x, ray.y, way.leaving)
    v, h = radiated(lighting.antennas[source.group], departure)
    facet.v, facet.h, facet.sine = in_frame(facet.normal, ray, v, h)
    facet.travel[0], facet.travel[1], facet.travel[2] = ray.x * ray.level, ray.y * ray.level, ray.rise
    area = lighting.lattice.size_x * lighting.lattice.size_y * scale * scale * stretch
    facet.weight, facet.length = area * way.share / way.length**2, way.length
    lit = facet.incidence
    lit[0], lit[1], lit[2], lit[3], lit[4] = incidence(lighting.cover.surfaces[facet.surface], cosine)
    write_direction(facet.departure, departure)
    return True


@inlined
def push_square(lattice: Lattice, stack: Array, column: int, row: int) -> int:
    stack[0, 0], stack[0, 1], stack[0, 2] = (column + 0.5) * lattice.size_x, (row + 0.5) * lattice.size_y, 1.0
    return whole(1)


@inlined
def _is_near(lattice: Lattice, station: Record, x: float, y: float, scale: float) -> bool:
    reach = lattice.nearness * scale * max(lattice.size_x, lattice.size_y)
    return bool((x - station.x) ** 2 + (y - station.y) ** 2 + station.height**2 < reach * reach)


@compiled
def next_lit(lighting: Lighting, other: Record, stack: Array, waiting: int, facet: Record) -> int:
    """Takes squares off the stack, quartering those near the transmitter or the `other` antenna, until
    one makes a lit facet. Returns how many still wait, or -1 if none was lit."""
    lattice = lighting.lattice
    while waiting > 0:
        waiting -= 1
        x, y, scale = stack[waiting, 0], stack[waiting, 1], stack[waiting, 2]
        if _is_near(lattice, lighting.source[0], x, y, scale) or _is_near(lattice, other, x, y, scale):
            for quarter in range(4):
                stack[waiting, 0] = x + (quarter % 2 - 0.5) * 0.5 * scale * lattice.size_x
                stack[waiting, 1] = y + (quarter // 2 - 0.5) * 0.5 * scale * lattice.size_y
                stack[waiting, 2] = 0.5 * scale
                waiting += 1
        elif light(lighting, x, y, scale, facet):
            return waiting
    return -1


@inlined
def _level_of(column: int, row: int) -> int:
    """The coarsest sample that takes a square."""
    level, misses = 0, (column ^ _SAMPLE) | (row ^ _SAMPLE)
    while level < LEVELS - 1 and not (misses >> level) & 1:
        level += 1
    return level


@kernel
def survey(relief: Relief, source: Array, horizons: Horizons) -> None:
    sweep(relief, source[0], horizons)


@kernel
def light_blocks(lighting: Lighting, blocks: Array, stack: Array, facets: Array) -> int:
    """Returns how many facets are lit. If that is not fewer than there is room for, call it again."""
    lattice, count, spare = lighting.lattice, 0, len(facets) - 1
    for index in range(len(blocks)):
        block = blocks[index]
        block.first = count
        for level in range(LEVELS - 1, -1, -1):
            stride = 1 << level
            for row in range(block.row + _SAMPLE % stride, min(block.row + SIDE, lattice.rows), stride):
                last = min(block.column + SIDE, lattice.columns)
                for column in range(block.column + _SAMPLE % stride, last, stride):
                    waiting = (
                        push_square(lattice, stack, column, row) if _level_of(column, row) == level else 0
                    )
                    while waiting > 0:
                        facet = facets[min(count, spare)]
                        waiting = next_lit(lighting, lighting.source[0], stack, waiting, facet)
                        facet.column, facet.row = column, row
                        count += 1 if waiting >= 0 else 0
            block.ends[level] = count
    return count
