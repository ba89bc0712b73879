"""The mean power that small elements of rough surfaces carry, a batch of them at a time."""

from math import pi
from typing import NamedTuple

import numpy as np

from cornerwave.jit import Array, Record, compiled, inlined, record
from cornerwave.physics.elementary import TINY, power
from cornerwave.physics.jones import Jones, diagonal, product, scaled
from cornerwave.physics.scattering import incidence_less, scattered
from cornerwave.physics.surfaces import roughness_factor
from cornerwave.rays.batch import LANES, lanes, read_complex, read_jones, write_jones
from cornerwave.rays.beams import mirrored
from cornerwave.rays.fields import matrix_at, surface_coefficients
from cornerwave.rays.interactions import Interaction
from cornerwave.rays.tally import Tally, add_moments, direction_at, gains_along, log_path, log_point, received

NEAREST = 0.01  # metres: the radar equation diverges on the surface, so no element counts as nearer
ASIDE = 1e-9  # metres: gives a ray along a normal or the vertical a plane of incidence
MIRROR_ROW, SURFACE_ROW = 0, 1  # of the batch's surfaces

# What a batch needs besides, in the terms of a GLIMPSE. Where there are two rows, they are for the rays
# from the transmitter and from the receiver; `mirrored` is the row of the one that is reflected, or -1.
# (u, v, depth) lead from the antenna's image to the element. `cos` and `sin` turn V and H into the surface's.
ELEMENTS = record(
    **lanes("f8", "area", "nx", "ny", "mirror_x", "mirror_y", "mirrored", "kept"),
    **lanes("f8", "u", "v", "depth", "length", "cosine", "cos", "sin", rows=(2,)),
)


class Scatterers(NamedTuple):
    """The MATERIALs, their SCATTERERs, and one thread's batch and ELEMENTS."""

    materials: Array
    surfaces: Array
    batches: Array
    elements: Array


@inlined
def _is_level(nx: float, ny: float) -> bool:
    return (nx == 0) & (ny == 0)


@inlined
def _log_place(tally: Tally, glimpse: Record, u: float, v: float) -> None:
    nx, ny, offset = glimpse.nx, glimpse.ny, glimpse.offset
    x, y, z = (u, v, 0.0) if _is_level(nx, ny) else (nx * offset - ny * u, ny * offset + nx * u, v)
    log_point(tally, Interaction.SCATTERING.value, x, y, z)


@inlined
def _follow(elements: Record, end: int, rays: Array) -> None:
    """Works out the ray from one antenna to each element."""
    for lane in range(LANES):
        u, v, depth = elements.u[end, lane], elements.v[end, lane], elements.depth[end, lane]
        nx, ny = elements.nx[lane], elements.ny[lane]
        on_ground = _is_level(nx, ny)
        x, y = u if on_ground else -ny * u - nx * depth, v if on_ground else nx * u - ny * depth
        z, length = -depth if on_ground else v, np.sqrt(u * u + v * v + depth * depth)
        span, along, inverse = (
            np.sqrt(x * x + y * y),
            1 / (np.sqrt(u * u + v * v) + TINY),
            1 / (length + TINY),
        )
        x, y, level, rise = x * (1 / (span + TINY)), y * (1 / (span + TINY)), span * inverse, z * inverse
        elements.u[end, lane], elements.v[end, lane] = u * along, v * along
        elements.length[end, lane], elements.cosine[end, lane] = length, depth * inverse
        elements.cos[end, lane] = 1.0 if on_ground else -(nx * x + ny * y) * z * along
        elements.sin[end, lane] = (ny * x - nx * y) * length * along
        rays[0, lane], rays[1, lane], rays[2, lane], rays[3, lane] = x, y, level, rise


@inlined
def _meet_mirror(batch: Record, elements: Record, end: int, rays: Array) -> None:
    """Lays the reflection of one end's rays, and turns them back to how they left the antenna."""
    for lane in range(batch.count):
        if elements.mirrored[lane] != end:
            continue
        x, y, level, rise = direction_at(rays, lane)
        nx, ny = elements.mirror_x[lane], elements.mirror_y[lane]
        facing = abs(nx * x + ny * y)  # a point of Gauss's rule may lie just outside its glimpse
        if _is_level(nx, ny):
            cosine, across, climb, kind, rays[3, lane] = rise, 0.0, 1.0, Interaction.GROUND, -rise
        else:
            cosine, across, climb, kind = (
                facing * level,
                x * ny - y * nx,
                facing * rise,
                Interaction.REFLECTION,
            )
            rays[0, lane], rays[1, lane] = mirrored((x, y), nx, ny)
        batch.cosine[MIRROR_ROW, lane], batch.kind[MIRROR_ROW, lane] = cosine, kind.value
        batch.across[MIRROR_ROW, lane], batch.climb[MIRROR_ROW, lane] = across, climb


@inlined
def _scatter(batch: Record, elements: Record, tables: Scatterers, setup: Record) -> None:
    """Sets each chain to the surface's own matrix."""
    for lane in range(LANES):
        batch.cosine[SURFACE_ROW, lane] = elements.cosine[0, lane]
        batch.kind[SURFACE_ROW, lane] = Interaction.SCATTERING.value  # which leaves it smooth
    surface_coefficients(batch, SURFACE_ROW, tables.materials, setup)
    for lane in range(LANES):
        elements.kept[lane] = roughness_factor(
            batch.roughness[lane], elements.cosine[0, lane], batch.roughness_model[lane]
        )
    for lane in range(batch.count):
        surface, u, v = tables.surfaces[batch.material[SURFACE_ROW, lane]], elements.u, elements.v
        smooth = read_complex(batch.parallel, lane), read_complex(batch.perpendicular, lane)
        lit = incidence_less(surface, elements.cosine[0, lane], smooth[0], smooth[1], elements.kept[lane])
        cos_turn = -u[0, lane] * u[1, lane] - v[0, lane] * v[1, lane]
        sin_turn = v[0, lane] * u[1, lane] - u[0, lane] * v[1, lane]
        write_jones(batch.chain, lane, scattered(surface, lit, elements.cosine[1, lane], cos_turn, sin_turn))


@inlined
def _arm(batch: Record, elements: Record, end: int, lane: int) -> Jones:
    """From an antenna's V and H to the surface's."""
    cos, sin, mirror = elements.cos[end, lane], elements.sin[end, lane], matrix_at(batch, MIRROR_ROW, lane)
    mirror = mirror if elements.mirrored[lane] == end else diagonal(1.0, 1.0)
    return product(Jones(cos + 0j, -sin + 0j, sin + 0j, cos + 0j), mirror)


@inlined
def _add(tally: Tally, batch: Record, elements: Record, lane: int, logging: bool) -> None:
    receiver, matrix = batch.receiver[lane], read_jones(batch.chain, lane)
    departure, arrival = direction_at(batch.departure, lane), direction_at(batch.arrival, lane)
    co, cross = received(matrix, *gains_along(tally, receiver, departure, arrival))
    sums, length = tally.sums[receiver], elements.length[0, lane] + elements.length[1, lane]
    sums.scattered += power(co)
    sums.scattered_cross += power(cross)
    add_moments(sums.moments, power(co), length, departure, arrival)
    if logging:
        log_path(
            tally, receiver, (matrix, co, cross), length, departure, arrival, (batch.first_point[lane], 1)
        )


@compiled
def empty_elements(tables: Scatterers, setup: Record, tally: Tally) -> None:
    """Adds the queued elements to their receivers (Pettersen, equation 22)."""
    batch, elements = tables.batches[0], tables.elements[0]
    _follow(elements, 0, batch.departure)
    _follow(elements, 1, batch.arrival)
    _meet_mirror(batch, elements, 0, batch.departure)
    _meet_mirror(batch, elements, 1, batch.arrival)
    _scatter(batch, elements, tables, setup)
    surface_coefficients(batch, MIRROR_ROW, tables.materials, setup)
    for lane in range(LANES):
        # By reciprocity the way to the receiver is the transpose of the way from it, whose H is reversed.
        there, back = _arm(batch, elements, 0, lane), _arm(batch, elements, 1, lane)
        matrix = product(
            Jones(back.vv, -back.hv, back.vh, -back.hh), product(read_jones(batch.chain, lane), there)
        )
        lengths = max(elements.length[0, lane], NEAREST) * max(elements.length[1, lane], NEAREST)
        size = np.sqrt(elements.area[lane] * (1 / (16 * pi))) / (setup.wavenumber * lengths)
        write_jones(batch.chain, lane, scaled(matrix, size))
    for lane in range(batch.count):
        _add(tally, batch, elements, lane, setup.logging)
    batch.count = 0


@inlined
def queue_element(
    tables: Scatterers,
    lit: Record,
    seen: Record,
    element: tuple[float, float, float],
    receiver: int,
    setup: Record,
    tally: Tally,
) -> None:
    """`element` is (area, u, v), in a glimpse of each antenna."""
    batch, elements, (area, u, v) = tables.batches[0], tables.elements[0], element
    lane, mirror = batch.count, lit if lit.mirror >= 0 else seen
    elements.area[lane], elements.nx[lane], elements.ny[lane] = area, lit.nx, lit.ny
    elements.u[0, lane], elements.u[1, lane] = u - lit.eye_u + ASIDE, u - seen.eye_u + ASIDE
    elements.v[0, lane], elements.v[1, lane] = v - lit.eye_v, v - seen.eye_v
    elements.depth[0, lane], elements.depth[1, lane] = lit.depth, seen.depth
    elements.mirrored[lane] = 0 if lit.mirror >= 0 else 1 if seen.mirror >= 0 else -1
    elements.mirror_x[lane], elements.mirror_y[lane] = mirror.mirror_x, mirror.mirror_y
    batch.material[MIRROR_ROW, lane], batch.material[SURFACE_ROW, lane] = max(mirror.mirror, 0), lit.material
    batch.receiver[lane], batch.first_point[lane] = receiver, tally.logged[0].points
    if setup.logging:
        _log_place(tally, lit, u, v)
    batch.count += 1
    if batch.count == LANES:
        empty_elements(tables, setup, tally)
