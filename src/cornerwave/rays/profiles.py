"""The vertical profile under a plan path: its ridges, the taut string over them, and its screens."""

from math import atan, pi
from typing import NamedTuple

import numpy as np

from cornerwave.geometry.grids import ON_WALL, Stretch, cross_walls
from cornerwave.jit import HUGE, Array, Record, inlined, record
from cornerwave.physics.elementary import reciprocal, sine
from cornerwave.physics.screens import REACH, SCREEN, spring_of
from cornerwave.physics.surfaces import fresnel
from cornerwave.rays.batch import BENDS
from cornerwave.rays.lift import lay_edge
from cornerwave.rays.records import World, floats, permittivity_of

SCREEN_ROOM = 256  # a batch is evaluated once it has this many screens
METAL = -1e6  # the imaginary part of a permittivity beyond which a roof is a conductor
APART = 5e-8  # metres: the least distance between two ridges
DEEP_SHADOW = pi**-0.5  # twice a knife edge's field there, over its spring's
LONE_REACH = 40.0  # how far the ripple of a profile's only edge is followed; of two, a quarter as far

# The top of a wall that the path crosses. `step` is +1 up on to a roof, -1 down from one, and 0 for a
# free wall, which has a STEP's `facing` and `across`. `floor` is the roof that follows, and `plateau`
# is set if that ends in a step down. `near` is set if it matters to the string in hand.
RIDGE = record(
    **floats("distance", "top", "floor", "facing", "across"),
    **dict.fromkeys(("step", "material", "outer_material"), "i4"),
    plateau="?",
    near="?",
)
# A point of the string: an end, a ridge, or (ridge -1) the top of a wall that the path turns at.
# `along`, `level`, `rise` and `stretch` (1 / level) belong to the piece of string that begins here.
KNOT = record(
    **floats(
        "distance",
        "height",
        "along",
        "level",
        "rise",
        "stretch",
        "bend",
        "slack_before",
        "slack_after",
    ),
    ridge="i8",
)
PROFILE = record(
    **dict.fromkeys(("ridges", "peaks", "knots", "screens", "nearest"), "i8"),
    **floats("reach", "sign"),
)


class Profile(NamedTuple):
    """Working space, with room for a path that crosses every wall."""

    counts: Array
    ridges: Array
    peaks: Array  # the ridges on their own upper hull
    knots: Array
    screens: Array  # of all the rays in a batch


class Under(NamedTuple):
    """A ridge under a piece of string. Its argument squared is `phase` / `spread`."""

    along: float
    clearance: float
    phase: float
    spread: float


def new_profile(walls: int) -> Profile:
    room = walls + 4
    return Profile(
        np.zeros(1, PROFILE),
        np.empty(room, RIDGE),
        np.empty(room, np.int64),
        np.empty(room, KNOT),
        np.zeros(SCREEN_ROOM + room, SCREEN),
    )


@inlined
def _is_above(distance: float, height: float, start: tuple[float, float], end: tuple[float, float]) -> bool:
    return (height - start[1]) * (end[0] - start[0]) > (end[1] - start[1]) * (distance - start[0])


@inlined
def survey(profile: Profile, world: World, stretch: Stretch, offset: float, crossings: Array) -> None:
    """Lists the ridges along a stretch that begins `offset` along its path."""
    counts, ridges, count = profile.counts[0], profile.ridges, 0
    for index in range(cross_walls(world.grid, stretch, HUGE, 0.0, crossings)):
        wall, distance = world.walls[crossings[index].wall], offset + crossings[index].distance
        # An antenna this near to a wall is above its top, or it would be buried in it.
        if (
            wall.top <= wall.base
            or not 0.9 * ON_WALL < crossings[index].distance < stretch.length - 0.9 * ON_WALL
        ):
            continue
        at = count
        while at and ridges[at - 1].distance > distance:
            ridges[at] = ridges[at - 1]
            at -= 1
        ridge, count = ridges[at], count + 1
        ridge.distance, ridge.top, ridge.material = distance, wall.top, wall.material
        if wall.free:
            run, rise = wall.bx - wall.ax, wall.by - wall.ay
            size = np.sqrt(run * run + rise * rise) * (-1 if crossings[index].from_outside else 1)
            ridge.facing = (stretch.heading_x * rise - stretch.heading_y * run) / size
            ridge.across = (stretch.heading_x * run + stretch.heading_y * rise) / size
        ridge.step = 0 if wall.free else (1 if crossings[index].from_outside else -1)
        ridge.floor, ridge.outer_material = (wall.top if ridge.step > 0 else wall.base), wall.outer_material
    peaks = 0
    for index in range(count):
        ridge = ridges[index]
        ridge.plateau = ridge.step > 0 and index + 1 < count and ridges[index + 1].step < 0
        if index:
            ridge.distance = max(ridge.distance, ridges[index - 1].distance + APART)
        while peaks > 1:
            before, last = ridges[profile.peaks[peaks - 2]], ridges[profile.peaks[peaks - 1]]
            if _is_above(last.distance, last.top, (before.distance, before.top), (ridge.distance, ridge.top)):
                break
            peaks -= 1
        profile.peaks[peaks] = index
        peaks += 1
    counts.ridges, counts.peaks = count, peaks
    counts.reach = LONE_REACH / max(count, 1) ** 2 if count <= 2 else REACH


@inlined
def tie(profile: Profile, distance: float, height: float, ridge: int, fixed: int) -> None:
    """Carries the string on to a point, lifting it off all but its first `fixed` knots as need be."""
    counts, knots = profile.counts[0], profile.knots
    while counts.knots > fixed:
        before, last = knots[counts.knots - 2], knots[counts.knots - 1]
        if _is_above(last.distance, last.height, (before.distance, before.height), (distance, height)):
            break
        counts.knots -= 1
    knot = knots[counts.knots]
    knot.distance, knot.height, knot.ridge = distance, height, ridge
    counts.knots += 1


@inlined
def tighten(profile: Profile, wavenumber: float) -> None:
    """Works out the string's pieces and bends, and how far back and on each knot lets it move."""
    knots, last = profile.knots, profile.counts[0].knots - 1
    knots[0].along = knots[0].slack_before = knots[last].slack_after = 0.0
    for index in range(last):
        knot, following = knots[index], knots[index + 1]
        run, climb = following.distance - knot.distance, following.height - knot.height
        length = np.sqrt(run * run + climb * climb)
        knot.level, knot.rise, following.along = run / length, climb / length, knot.along + length
        knot.stretch = length / run
        if index:
            before = knots[index - 1]
            chord = np.sqrt((knot.level - before.level) ** 2 + (knot.rise - before.rise) ** 2)
            knot.bend = chord if knot.rise < before.rise else -chord
            slack = before.slack_before + knot.along - before.along
            knot.slack_before = slack / (1 + slack * spring_of(chord, wavenumber))
    for index in range(last - 1, 0, -1):
        knot = knots[index]
        slack = knots[index + 1].slack_after + knots[index + 1].along - knot.along
        knot.slack_after = slack / (1 + slack * spring_of(knot.bend, wavenumber))


@inlined
def string_bound(profile: Profile, wavenumber: float) -> tuple[float, float]:
    """A bound on the power that the knots pass on, and the least level of the pieces between them.

    It is the springs' integral, with each edge at twice a knife edge's field, as a hard wedge can give.
    """
    knots, last = profile.knots, profile.counts[0].knots - 1
    bound, level = 1.0, knots[0].level
    for index in range(1, last):
        knot = knots[index]
        before, after = (
            knots[index - 1].slack_before + knot.along - knots[index - 1].along,
            knots[last].along - knot.along,
        )
        share = (before + after) / (before + after + spring_of(knot.bend, wavenumber) * before * after)
        bound, level = bound * share * (DEEP_SHADOW + (1 - DEEP_SHADOW) * share) ** 2, min(level, knot.level)
    return bound, level


@inlined
def image_in(permittivity: complex, grazing_sine: float) -> tuple[complex, complex]:
    """(V, H) of a roof's reflection. Metal leaves -1 within so small an angle that it is taken as perfect."""
    grazing_sine += 1e-2 if permittivity.imag < METAL else 0.0
    h, v = fresnel(permittivity, grazing_sine)
    return (v, h) if grazing_sine else (-1 + 0j, -1 + 0j)


@inlined
def _roof_reflection(
    materials: Array, first: Record, last: Record, grazing_sine: float
) -> tuple[complex, complex]:
    """(V, H) of the image in a roof between two ridges, which may be of two buildings."""
    v, h = image_in(permittivity_of(materials[first.material]), grazing_sine)
    if first.material == last.material:
        return v, h
    other_v, other_h = image_in(permittivity_of(materials[last.material]), grazing_sine)
    return 0.5 * (v + other_v), 0.5 * (h + other_h)


@inlined
def _under(start: Record, end: Record, ridge: Record, wavenumber: float) -> Under:
    run = (ridge.distance - start.distance) * start.stretch
    clearance = max((start.height + run * start.rise - ridge.top) * start.level, 0.0)
    before, after = start.slack_before + run, end.slack_after + end.along - start.along - run
    return Under(
        start.along + run, clearance, 0.5 * wavenumber * clearance**2 * (before + after), before * after
    )


@inlined
def _add_screen(profile: Profile, along: float, bend: float, clearance: float) -> None:
    counts = profile.counts[0]
    screen = profile.screens[counts.screens]
    screen.along, screen.bend, screen.side = along, abs(bend), -1.0 if bend < 0 else 1.0
    screen.clearance, screen.roof = clearance, False
    counts.screens += 1


@inlined
def list_screens(profile: Profile, start_at: int, wavenumber: float) -> None:
    """The knots, and the ridges near enough to the string to matter, in order."""
    counts, ridges, knots = profile.counts[0], profile.ridges, profile.knots
    counts.screens = start_at
    counts.sign, index, least = 1.0, 0, HUGE
    for piece in range(counts.knots - 1):
        start, end = knots[piece], knots[piece + 1]
        if piece:
            _add_screen(profile, start.along, start.bend, 0.0)
            # A wall reflects what passes below its top: all, less what a screen there lets by.
            counts.sign *= -1.0 if start.ridge < 0 and start.bend >= 0 else 1.0
        first = index - (start.ridge >= 0)
        while index < counts.ridges and ridges[index].distance < end.distance:
            index += 1
        for at in range(first, index + (end.ridge >= 0)):
            under = _under(start, end, ridges[at], wavenumber)
            ridges[at].near = (
                (under.phase < counts.reach**2 * under.spread) | (at == start.ridge) | (at == end.ridge)
            )
        for at in range(first, index):
            ridge = ridges[at]
            opens_roof = ridge.plateau and (ridge.near or ridges[at + 1].near)
            closes_roof = at > first and ridges[at - 1].plateau and ridges[at - 1].near
            if at != start.ridge and (opens_roof or closes_roof or ridge.near):
                under = _under(start, end, ridge, wavenumber)
                _add_screen(profile, under.along, 0.0, under.clearance)
                if under.phase < least * under.spread:
                    least, counts.nearest = under.phase / under.spread, at
            if opens_roof:
                screen, far = profile.screens[counts.screens - 1], ridges[at + 1]
                lower = min(screen.clearance, _under(start, end, far, wavenumber).clearance)
                screen.grazing = min(abs(start.rise) + 2 * lower / knots[counts.knots - 1].along, 1.0)
                screen.roof, screen.materials[0], screen.materials[1] = True, ridge.material, far.material
        index += end.ridge >= 0


@inlined
def _roof_of(profile: Profile, knot: Record) -> tuple[float, bool, bool]:
    """(length, whether a plateau, whether an antenna's own) of the roof that ends at a knot."""
    counts, ridge = profile.counts[0], profile.ridges[knot.ridge]
    other = knot.ridge + ridge.step
    if 0 <= other < counts.ridges:
        plateau = profile.ridges[min(other, knot.ridge)].plateau
        return abs(profile.ridges[other].distance - ridge.distance), plateau, False
    end = 0 if other < 0 else counts.knots - 1
    beside_end = profile.knots[end - ridge.step].ridge == knot.ridge
    return abs(profile.knots[end].distance - ridge.distance), False, beside_end


@inlined
def lay_wedges(
    batch: Record, profile: Profile, materials: Array, wavenumber: float
) -> tuple[complex, complex]:
    """Writes the wedge at each ridge on the string, for `bend_over_roof` to set against a knife edge.

    Where the screens, or an antenna's image, already hold the roof's reflection, the (V, H) returned
    takes it out again. A ray along the roof is given the angle that its own spreading lends it.
    """
    knots, inner, count = profile.knots, profile.counts[0].knots - 2, 0
    v = h = 1 + 0j
    rise_out = atan(knots[0].rise * knots[0].stretch) if inner else 0.0
    for index in range(1, inner + 1):
        knot = knots[index]
        rise_in, rise_out = rise_out, atan(knot.rise * knot.stretch)
        if knot.ridge < 0 or BENDS // 2 < index <= inner - BENDS // 2:  # between these the bends are slight
            continue
        ridge = profile.ridges[knot.ridge]
        bend, n, grazing = rise_in - rise_out, 2.0, pi / 2 - rise_in
        if ridge.step:
            true = rise_out if ridge.step > 0 else -rise_in
            bend, true = bend + 2 * min(true, 0.0), abs(true)  # an image shares its antenna's wedge
        if bend < 1e-9:
            continue
        if ridge.step:
            length, plateau, own = _roof_of(profile, knot)
            spread = min(0.5 / (wavenumber * length), 0.1)
            # The bend shrinks in step, so that a ray down the wall stays on it.
            room = pi / 2 - true
            n, grazing = 1.5, min(np.sqrt(true * true + spread), true + room / 2)
            bend *= (pi / 2 - grazing) / room
            if materials[ridge.material].imag > METAL:  # too short a roof has no impedance to show
                bend *= wavenumber * length / (1 + wavenumber * length)
            if bend < 1e-12:
                continue
            if plateau or own:
                chord = 2 * sine(bend / 2)
                lifted = np.sqrt(
                    (2 * sine(true) * sine(pi / 2 - true)) ** 2 + 4 * (grazing * grazing - true * true)
                )
                image = chord / (chord + lifted if plateau else 2 * sine(bend / 2 + grazing))
                reflection = _roof_reflection(
                    materials, ridge, profile.ridges[knot.ridge + ridge.step * plateau], sine(true)
                )
                v, h = v * reciprocal(1 + reflection[0] * image), h * reciprocal(1 + reflection[1] * image)
        lay_edge(
            batch,
            count,
            1 + ridge.material if ridge.step else 0,
            (n, grazing, grazing + pi + bend),
            (ridge.material, ridge.material),
            1.0,
            0.0,
        )
        batch.turn[count, batch.count] = sine(bend / 2)
        count += 1
    batch.bends[batch.count] = count
    batch.most_bends = max(batch.most_bends, count)
    return v, h
