"""Reflection in the flat roofs between two antennas that see each other over them."""

import numpy as np

from cornerwave.jit import HUGE, Record, compiled, inlined, whole
from cornerwave.physics.elementary import TINY
from cornerwave.physics.screens import REACH, fade, lit_factor
from cornerwave.rays.legs import Line
from cornerwave.rays.lift import height_at
from cornerwave.rays.profiles import Profile


@inlined
def _share_of(
    near: Record, far: Record, line: Line, ends: tuple[float, float], span: float, wavenumber: float
) -> complex:
    """The share of an endless roof's reflection that one between two ridges gives."""
    share, least = -1 + 0j, HUGE
    for ridge, inward in ((near, 1.0), (far, -1.0)):
        scale = np.sqrt(0.5 * wavenumber * line.level * span / (ridge.distance * (span - ridge.distance)))
        argument = inward * (ridge.distance - line.bounce) * line.slope * line.level * scale
        if ridge.top > line.plane and argument <= 0:  # a roof that ends at a wall ends sharply
            return 0j
        lit = lit_factor(abs(argument), REACH if ridge.top == line.plane else TINY)
        share += lit if argument > 0 else 1 - lit
        least = min(least, (ends[0] + (ends[1] - ends[0]) * ridge.distance / span - ridge.top) * scale)
    # Near the direct ray, a plateau's reflection is part of the screens' field.
    return share * (1 - fade(least, REACH)) if near.plateau else share


@compiled
def roof_bounce(
    profile: Profile, index: int, setup: Record, site: Record, span: float
) -> tuple[Line, complex, int]:
    """(ray, share, material) of the bounce on the roof after a ridge.

    Roofs of one height give one ray between them. It falls to the roof nearest to the bounce, and
    the others have no share.
    """
    ridges, plane = profile.ridges, profile.ridges[index].floor
    height, drop = setup.z - plane, setup.z + site.z - 2 * plane
    line = Line(height, -drop / span, span * height / drop, span / np.sqrt(span * span + drop * drop), plane)
    share, nearest, gap = 0j, index, HUGE
    for at in range(profile.counts[0].ridges):
        if height_at(line, ridges[at].distance) < ridges[at].top:
            return line, 0j, 0
        if at and ridges[at - 1].floor == plane:
            share += _share_of(ridges[at - 1], ridges[at], line, (setup.z, site.z), span, setup.wavenumber)
            outside = max(ridges[at - 1].distance - line.bounce, line.bounce - ridges[at].distance)
            nearest, gap = (at - 1, outside) if outside < gap else (nearest, gap)
    near, far = ridges[index], ridges[index + 1]
    ridge, roof_side = (near, 1) if 2 * line.bounce < near.distance + far.distance else (far, -1)
    return (
        line,
        share if nearest == index else 0j,
        whole(ridge.material if ridge.step == roof_side else ridge.outer_material),
    )
