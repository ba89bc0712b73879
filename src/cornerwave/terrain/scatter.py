"""The diffuse power at a receiver: the radar equation (Pettersen's 22), summed over the facets it sees."""

from math import ceil, pi
from typing import NamedTuple

import numpy as np

from cornerwave.jit import HUGE, Array, Record, compiled, inlined, kernel, record
from cornerwave.physics.antennas import radiated
from cornerwave.physics.elementary import power
from cornerwave.physics.scattering import Incidence, scattered
from cornerwave.rays.records import floats
from cornerwave.rays.tally import MOMENTS, add_moments
from cornerwave.terrain.facets import (
    LEVELS,
    SIDE,
    Lattice,
    Lighting,
    facing,
    in_frame,
    next_lit,
    offset,
    push_square,
)
from cornerwave.terrain.horizons import Horizons, sweep, way_to
from cornerwave.terrain.profiles import read_direction, sloping, write_direction

LEAST_SAMPLE = 16

# `variance` is what sampling adds to `co`, were the samples random. `count` is of the facets summed.
DIFFUSE = record(**floats("co", "cross", "variance"), moments=MOMENTS, count="i8")
ECHO = record(
    **floats("x", "y", "co", "cross", "length"), **dict.fromkeys(("departure", "arrival"), ("f8", 4))
)


class Lit(NamedTuple):
    """A block is sampled so that its facets stay `spacing` times closer to each other than to an antenna.
    If that leaves a receiver's sum in doubt by more than the share `doubt`, it samples
    four times as closely, and then takes every facet."""

    blocks: Array
    facets: Array
    spacing: float
    doubt: float


class Bench(NamedTuple):
    """One thread's working space. `echoes` logs the facets of one receiver, as far as it has room."""

    horizons: Horizons
    stack: Array
    facet: Array
    near: Array  # one DIFFUSE, for the facets around the receiver
    echoes: Array
    stop: Array


@inlined
def _add(
    lighting: Lighting, bench: Bench, facet: Record, times: float, station: Record, sums: Record
) -> None:
    """Adds a facet that stands for so many `times` its own area."""
    east, north, rise = offset(facet, station)
    normal, travel, level_squared = facet.normal, facet.travel, east * east + north * north
    upward = rise + level_squared * (0.5 / lighting.relief.earth_radius)
    if normal[0] * east + normal[1] * north + normal[2] * upward >= 0 and not len(bench.horizons.crests):
        return  # it faces away, which is quicker to tell than whether it is hidden
    way = way_to(lighting.relief, bench.horizons, east, north, rise)
    if way.share == 0:
        return
    per_metre = 1 / np.sqrt(level_squared)
    look = sloping(east * per_metre, north * per_metre, way.arriving)
    cosine = facing(normal, look)
    if cosine <= 0:
        return
    arrival = sloping(look.x, look.y, way.leaving)
    v, h = radiated(lighting.antennas[station.group], arrival)
    v, h, sine = in_frame(normal, look, v, h)

    out_x, out_y, out_z = -look.x * look.level, -look.y * look.level, -look.rise
    lit = Incidence(*_five(facet.incidence))
    along = travel[0] * out_x + travel[1] * out_y + travel[2] * out_z + lit.cosine * cosine
    across = (
        normal[0] * (travel[1] * out_z - travel[2] * out_y)
        + normal[1] * (travel[2] * out_x - travel[0] * out_z)
        + normal[2] * (travel[0] * out_y - travel[1] * out_x)
    )
    per_sines = 1 / max(facet.sine * sine, 1e-12)
    matrix = scattered(
        lighting.cover.surfaces[facet.surface], lit, cosine, along * per_sines, across * per_sines
    )
    # Looking back along the ray reverses its H.
    field_v, field_h = matrix.vv * facet.v + matrix.vh * facet.h, -(matrix.hv * facet.v + matrix.hh * facet.h)
    weight = (
        times * facet.weight * way.share * lighting.relief.wavelength**2 / ((4 * pi) ** 3 * way.length**2)
    )
    co, cross = weight * power(field_v * v + field_h * h), weight * power(field_h * v - field_v * h)

    sums.co += co
    sums.cross += cross
    sums.variance += co * co if times > 1 else 0.0
    add_moments(sums.moments, co, facet.length + way.length, read_direction(facet.departure), arrival)
    if sums.count < len(bench.echoes):
        echo = bench.echoes[sums.count]
        echo.x, echo.y, echo.co, echo.cross, echo.length = (
            facet.x,
            facet.y,
            co,
            cross,
            facet.length + way.length,
        )
        write_direction(echo.departure, read_direction(facet.departure))
        write_direction(echo.arrival, arrival)
    sums.count += 1


@inlined
def _five(row: Array) -> tuple[float, float, float, float, float]:
    return row[0], row[1], row[2], row[3], row[4]


@inlined
def _around(lattice: Lattice, station: Record) -> tuple[int, int, int, int]:
    """The columns and rows of squares that a receiver may need quartered: from, to, from, to."""
    reach = lattice.nearness * max(lattice.size_x, lattice.size_y)
    return (
        max(int((station.x - reach) / lattice.size_x), 0),
        min(ceil((station.x + reach) / lattice.size_x), lattice.columns),
        max(int((station.y - reach) / lattice.size_y), 0),
        min(ceil((station.y + reach) / lattice.size_y), lattice.rows),
    )


@compiled
def _add_near(lighting: Lighting, bench: Bench, station: Record, sums: Record) -> None:
    west, east, south, north = _around(lighting.lattice, station)
    for row in range(south, north):
        for column in range(west, east):
            waiting = push_square(lighting.lattice, bench.stack, column, row)
            while waiting > 0:
                waiting = next_lit(lighting, station, bench.stack, waiting, bench.facet[0])
                if waiting >= 0:
                    _add(lighting, bench, bench.facet[0], 1.0, station, sums)


@inlined
def _gap(lattice: Lattice, block: Record, station: Record) -> float:
    """From an antenna to a block, in lattice squares."""
    east = max(abs(station.x - (block.column + SIDE / 2) * lattice.size_x) - SIDE / 2 * lattice.size_x, 0.0)
    north = max(abs(station.y - (block.row + SIDE / 2) * lattice.size_y) - SIDE / 2 * lattice.size_y, 0.0)
    return float(np.sqrt(east * east + north * north) / max(lattice.size_x, lattice.size_y))


@inlined
def _is_ample(block: Record, level: int) -> bool:
    """A thin sample would miss the few lit facets of a crest, which may be all that a receiver has."""
    return bool(block.ends[level] - block.first >= LEAST_SAMPLE)


@compiled
def _add_far(
    lighting: Lighting, lit: Lit, bench: Bench, spacing: float, station: Record, sums: Record
) -> None:
    lattice = lighting.lattice
    west, east, south, north = _around(lattice, station)
    for index in range(len(lit.blocks)):
        block, level = lit.blocks[index], 0
        gap = min(_gap(lattice, block, station), _gap(lattice, block, lighting.source[0]))
        while level < LEVELS - 1 and (2 << level) * spacing <= gap and _is_ample(block, level + 1):
            level += 1
        for number in range(block.first, block.ends[level]):
            facet = lit.facets[number]
            if not (west <= facet.column < east and south <= facet.row < north):
                _add(lighting, bench, facet, block.times[level], station, sums)


@inlined
def _clear(sums: Record) -> None:
    sums.co = sums.cross = sums.variance = sums.moments.length = sums.moments.length_squared = 0.0
    sums.count = 0
    for axis in range(4):
        sums.moments.departure[axis] = sums.moments.arrival[axis] = 0.0


@kernel
def sum_scatter(lighting: Lighting, lit: Lit, bench: Bench, stations: Array, totals: Array) -> None:
    """Fills a DIFFUSE for each receiving station."""
    for index in range(len(stations)):
        if bench.stop[0]:
            return
        station, sums = stations[index], totals[index]
        sweep(lighting.relief, station, bench.horizons)
        _clear(bench.near[0])
        _add_near(lighting, bench, station, bench.near[0])
        for spacing in (lit.spacing, 4 * lit.spacing, HUGE):
            totals[index] = bench.near[0]
            _add_far(lighting, lit, bench, spacing, station, sums)
            if sums.variance < (lit.doubt * sums.co) ** 2:
                break
