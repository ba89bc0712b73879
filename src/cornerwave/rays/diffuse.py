"""Integrates diffuse power over what a transmitter and a receiver both see."""

from typing import NamedTuple

from numba.cpython.unsafe.numbers import trailing_zeros

from cornerwave.geometry.polygons import Shape, clip, extent, set_rectangle, shape_of
from cornerwave.jit import HUGE, Array, Record, inlined, kernel
from cornerwave.physics.antennas import Radiator
from cornerwave.rays.diffuse_fields import NEAREST, Scatterers, empty_elements, queue_element
from cornerwave.rays.glimpses import Survey, survey
from cornerwave.rays.records import BUNDLE, World
from cornerwave.rays.tally import Tally

HORIZON = 20.0  # link lengths: the ground beyond holds under 0.01 dB of the power
PATTERN_FINENESS = 4.0  # a measured pattern's main lobe may be a few degrees high
ONE_POINT = 0.004  # a variance, over the square of the greatest size, that the centroid alone stands for
STACK = 160  # polygons: two halvings for each doubling from NEAREST to the farthest horizon


class Lighting(NamedTuple):
    """A transmitter's glimpses. Surface s has direct ones from first[2 s], the rest from first[2 s + 1]."""

    glimpses: Array
    first: Array
    bundles: Array  # a BOX round each BUNDLE of glimpses
    sheaves: Array  # and round each BUNDLE of those
    coarseness: Array  # by material: an element's greatest size, over its distance from either antenna


class Integral(NamedTuple):
    """One tile's diffuse power, in the making."""

    lighting: Lighting
    tables: Scatterers
    stack: Array  # POLYGONs
    setups: Array
    tally: Tally


@inlined
def _overlap(first: Record, second: Record) -> bool:
    return bool(
        (first.west < second.east)
        & (second.west < first.east)
        & (first.south < second.north)
        & (second.south < first.north)
    )


@inlined
def _side(glimpse: Record, number: int) -> tuple[float, float, float]:
    """(a, b, c), with a u + b v + c >= 0 within."""
    u, v = glimpse.u[number], glimpse.v[number]
    a, b = v - glimpse.v[(number + 1) & 3], glimpse.u[(number + 1) & 3] - u
    return a, b, -a * u - b * v


@inlined
def _cutting_sides(glimpse: Record, other: Record) -> int:
    """A bit for each side of a glimpse that has some of the other beyond it, or -1 if one has all of it."""
    cutting = 0
    for number in range(4):
        (a, b, c), least, most = _side(glimpse, number), HUGE, -HUGE
        for corner in range(4):
            depth = a * other.u[corner] + b * other.v[corner] + c
            least, most = min(least, depth), max(most, depth)
        cutting |= -1 if most < 0 else (1 if least < 0 else 0) << number
    return cutting


@inlined
def _intersect(lit: Record, seen: Record, stack: Array) -> int:
    """Puts what two glimpses share in one of the stack's first two places. Returns which, or -1."""
    if lit.nx != 0 or lit.ny != 0:  # on a wall they are rectangles
        west, east = max(lit.west, seen.west), min(lit.east, seen.east)
        set_rectangle(stack[0], west, east, max(lit.south, seen.south), min(lit.north, seen.north))
        stack[0].count = 4
        return 0
    cutting = _cutting_sides(lit, seen)
    if cutting < 0 or _cutting_sides(seen, lit) < 0:
        return -1
    stack[0].count, at = 4, 0
    for index in range(4):
        stack[0].u[index], stack[0].v[index] = seen.u[index], seen.v[index]
    while cutting:
        a, b, c = _side(lit, trailing_zeros(cutting))
        clip(stack[at], a, b, c, stack[1 - at])
        cutting, at = cutting & (cutting - 1), 1 - at
    return at


@inlined
def _squared_distance(glimpse: Record, u: float, v: float) -> float:
    return float((u - glimpse.eye_u) ** 2 + (v - glimpse.eye_v) ** 2 + glimpse.depth**2 + NEAREST**2)


@inlined
def _fineness(antenna: Record, glimpse: Record, u: float, v: float) -> tuple[float, float]:
    """Along u and along v: the inverse square of the distance over which an antenna's field changes."""
    plain = 1 / _squared_distance(glimpse, u, v)
    if antenna.kind != Radiator.PATTERN:
        return plain, plain
    if glimpse.nx == glimpse.ny == 0:
        return plain * PATTERN_FINENESS, plain * PATTERN_FINENESS
    return plain, plain * PATTERN_FINENESS**2


@inlined
def _sample(
    job: Integral, lit: Record, seen: Record, shape: Shape, fine: tuple[float, float], receiver: int
) -> None:
    """Gauss's rule, with one or two points along each of the two axes of a shape."""
    along = 1 + (shape.major_u**2 * fine[0] + shape.major_v**2 * fine[1] > ONE_POINT)
    across = 1 + (shape.minor_u**2 * fine[0] + shape.minor_v**2 * fine[1] > ONE_POINT)
    for major in range(1 - along, along, 2):
        for minor in range(1 - across, across, 2):
            u = shape.u + major * shape.major_u + minor * shape.minor_u
            v = shape.v + major * shape.major_v + minor * shape.minor_v
            element = shape.area / (along * across), u, v
            queue_element(job.tables, lit, seen, element, receiver, job.setups[0], job.tally)


@inlined
def _integrate(job: Integral, stack: Array, lit: Record, seen: Record, receiver: int) -> None:
    """Halves the polygon on the stack until its pieces are small enough to sample."""
    antennas, top = job.tally.antennas, 0
    transmitter, own = antennas[len(antennas) - 1], antennas[job.tally.sites[receiver].group]
    scale = 1 / job.lighting.coarseness[lit.material] ** 2
    while top >= 0:
        polygon = stack[top]
        west, east, south, north = extent(polygon)
        u, v = 0.5 * (west + east), 0.5 * (south + north)
        (lit_u, lit_v), (seen_u, seen_v) = _fineness(transmitter, lit, u, v), _fineness(own, seen, u, v)
        fine = max(lit_u, seen_u) * scale, max(lit_v, seen_v) * scale
        wide, high = (east - west) ** 2 * fine[0], (north - south) ** 2 * fine[1]
        if polygon.count >= 3 and max(wide, high) > 1 and top + 2 < len(stack):
            a, b = (1.0, 0.0) if wide > high else (0.0, 1.0)
            clip(polygon, a, b, -a * u - b * v, stack[top + 1])
            clip(polygon, -a, -b, a * u + b * v, stack[top + 2])
            stack[top] = stack[top + 2]
            top += 1
            continue
        top -= 1
        shape = shape_of(polygon, wide > high)
        if shape.area > 0:
            _sample(job, lit, seen, shape, fine, receiver)


@inlined
def _join(job: Integral, seen: Record, receiver: int) -> None:
    """A path has one reflection at most, so a reflected glimpse is joined to direct ones only."""
    lighting = job.lighting
    number, end = lighting.first[2 * seen.surface], lighting.first[2 * seen.surface + 1 + (seen.mirror < 0)]
    while number < end:
        if number % BUNDLE**2 == 0 and not _overlap(lighting.sheaves[number // BUNDLE**2], seen):
            number += BUNDLE**2
        elif number % BUNDLE == 0 and not _overlap(lighting.bundles[number // BUNDLE], seen):
            number += BUNDLE
        else:
            lit = lighting.glimpses[number]
            at = _intersect(lit, seen, job.stack) if _overlap(lit, seen) else -1
            if at >= 0:
                _integrate(job, job.stack[at:], lit, seen, receiver)
            number += 1


@kernel
def sum_diffuse(job: Integral, world: World, work: Survey, start: int, stop: Array) -> int:
    """Sums the tally's receivers from `start` on. Returns the first that there was not room for."""
    setup, eye, sites = job.setups[0], work.eyes[0], job.tally.sites
    for receiver in range(start, len(sites)):
        site = sites[receiver]
        if site.indoor or stop[0]:
            continue
        eye.x, eye.y, eye.z, eye.floor = site.x, site.y, site.z, site.floor
        eye.horizon = HORIZON * (abs(site.x - setup.x) + abs(site.y - setup.y) + site.z + setup.z)
        if not survey(work, world):
            return receiver
        for index in range(eye.count):
            _join(job, work.glimpses[index], receiver)
    empty_elements(job.tables, setup, job.tally)
    return len(sites)
