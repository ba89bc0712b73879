"""Sums one tile's rays that go over roofs.

Their plan paths have one stretch that may cross buildings. Walls come before it in the
transmitter's street, or after it in the receiver's, or one in each. A plan path gives several rays:
either antenna may be its image in the ground or roof beneath it, and the wall next to the roofs on
either side may send the ray back from its top edge, not its face.
"""

from typing import NamedTuple

import numpy as np

from cornerwave.geometry.grids import Grid, Stretch
from cornerwave.jit import HUGE, Array, Record, compiled, inlined, kernel, whole
from cornerwave.physics.elementary import TINY, decay
from cornerwave.physics.screens import stiffen
from cornerwave.rays.batch import LANES, SLOTS, write_complex
from cornerwave.rays.bounds import EDGE_POWER, surface_bound
from cornerwave.rays.fields import begin_chains, meet_surfaces, propagate
from cornerwave.rays.gather import gather, next_patch
from cornerwave.rays.interactions import Interaction
from cornerwave.rays.legs import End, Line, draft_leg
from cornerwave.rays.lift import end_part, height_at, lay_direction, lay_steps, lay_wall, log_steps, rise_at
from cornerwave.rays.profiles import (
    SCREEN_ROOM,
    Profile,
    lay_wedges,
    list_screens,
    string_bound,
    survey,
    tie,
    tighten,
)
from cornerwave.rays.records import Forest, Legs, Surfaces, World
from cornerwave.rays.roof_bounces import roof_bounce
from cornerwave.rays.roof_fields import cross_roofs
from cornerwave.rays.streets import Bench
from cornerwave.rays.tally import Mechanism, Tally, add_rays, log_point, raise_thresholds


class Variant(NamedTuple):
    """One ray of a plan path. Steps up to `split` come before the roofs."""

    split: int
    top_before: bool  # the last of those is met at its top edge
    top_after: bool  # and so is the first of the others
    image_before: bool  # the transmitter is its image
    image_after: bool


@inlined
def _string(profile: Profile, drafted: Legs, setup: Record, site: Record, variant: Variant) -> None:
    counts, steps = profile.counts[0], drafted.steps
    counts.knots = 0
    tie(profile, 0.0, 2 * setup.floor - setup.z if variant.image_before else setup.z, -1, 0)
    if variant.top_before:
        tie(profile, steps[variant.split - 1].distance, steps[variant.split - 1].high, -1, 1)
    fixed = counts.knots
    for peak in range(counts.peaks):
        ridge = profile.ridges[profile.peaks[peak]]
        tie(profile, ridge.distance, ridge.top, profile.peaks[peak], fixed)
    if variant.top_after:
        tie(profile, steps[variant.split].distance, steps[variant.split].high, -1, fixed)
        fixed = counts.knots
    tie(
        profile,
        drafted.items[0].length,
        2 * site.floor - site.z if variant.image_after else site.z,
        -1,
        fixed,
    )


@inlined
def _end_lines(profile: Profile, setup: Record, site: Record, variant: Variant) -> tuple[Line, Line]:
    """The string's first and last pieces, folded at their bounces."""
    first, last, end = (
        profile.knots[0],
        profile.knots[profile.counts[0].knots - 2],
        profile.knots[profile.counts[0].knots - 1],
    )
    slope, height = first.rise / first.level, setup.z - setup.floor
    head = Line(setup.z, slope, HUGE, first.level, 0.0)
    if variant.image_before:
        # A string over the edge of the antenna's own roof bounces at that very edge, and just before it.
        head = Line(height, -slope, height / max(slope, TINY) * (1 - 1e-10), first.level, setup.floor)
    slope, height = last.rise / last.level, site.z - site.floor
    tail = Line(site.z - slope * end.distance, slope, HUGE, last.level, 0.0)
    if variant.image_after:
        bounce = min(
            end.distance - height / max(-slope, TINY) * (1 - 1e-10) + 1e-12, end.distance * (1 - 1e-15)
        )
        tail = Line(-height - slope * end.distance, slope, bounce, last.level, site.floor)
    return head, tail


@inlined
def _meets_faces(steps: Array, line: Line, street_first: bool) -> bool:
    """Whether a line meets each step within its wall, and bounces in its antenna's own street."""
    for index in range(len(steps)):
        step = steps[index]
        if not step.low <= height_at(line, step.distance) < step.high:
            return False
        leaves_floor = step.low > line.plane or (step.through and line.plane > 0)
        if leaves_floor and line.bounce < HUGE and (line.bounce > step.distance) == street_first:
            return False
    return True


@inlined
def _lay_top(batch: Record, row: int, wall: Record, before: Record, after: Record, kind: int) -> int:
    """A wall's top edge acts as its face would at the mean of the two slopes."""
    level, rise = before.level + after.level, before.rise + after.rise
    size = np.sqrt(level * level + rise * rise)
    lay_wall(batch, row, batch.count, wall, level / size, rise / size, kind)
    return row + 1


@inlined
def _lay_whole(
    batch: Record, leg: Record, head: Line, tail: Line, length: float, screens: tuple[complex, complex]
) -> None:
    lane = batch.count
    lay_direction(batch.departure, lane, leg.start_x, leg.start_y, head.level, rise_at(head, 0.0))
    lay_direction(batch.arrival, lane, -leg.end_x, -leg.end_y, tail.level, -rise_at(tail, leg.length))
    batch.length[lane], batch.absorption[lane] = length, leg.absorption * length / leg.length
    write_complex(batch.screens_v, lane, screens[0])
    write_complex(batch.screens_h, lane, screens[1])
    batch.counted[lane], batch.first_screen[lane], batch.end_screen[lane] = 0.0, batch.screens, batch.screens


@inlined
def _place(stretch: Stretch, offset: float, distance: float) -> tuple[float, float, float]:
    run = distance - offset
    return stretch.x + run * stretch.heading_x, stretch.y + run * stretch.heading_y, distance


@inlined
def _lay_ray(
    batch: Record,
    profile: Profile,
    drafted: Legs,
    materials: Array,
    setup: Record,
    site: Record,
    variant: Variant,
    threshold: float,
) -> bool:
    """Writes one variant into the batch's next lane, if there is such a ray and it may reach a threshold."""
    counts, knots, leg, steps = profile.counts[0], profile.knots, drafted.items[0], drafted.steps
    _string(profile, drafted, setup, site, variant)
    tighten(profile, setup.wavenumber)
    kept, level = string_bound(profile, setup.wavenumber)
    for index in range(leg.steps):
        step = steps[index]
        kept *= surface_bound(materials[step.material], step.facing * level, step.through) ** 2
    if _is_too_weak(leg, setup, kept, threshold):
        return False
    head, tail = _end_lines(profile, setup, site, variant)
    last, straight = counts.knots - 1, counts.knots == 2
    begins = ends = profile.ridges[0].distance if counts.ridges else leg.length
    if not straight:
        begins, ends = knots[1].distance, knots[last - 1].distance
    before, after = (
        steps[: variant.split - variant.top_before],
        steps[variant.split + variant.top_after : leg.steps],
    )
    if (variant.image_before and head.bounce >= begins) or tail.bounce < ends:
        return False
    if not (_meets_faces(before, head, True) and _meets_faces(after, tail, False)):
        return False

    list_screens(profile, batch.screens, setup.wavenumber)
    on_roof = (variant.image_before and setup.floor > 0) or (variant.image_after and site.floor > 0)
    if counts.screens == batch.screens and not on_roof:
        return False
    screens = profile.screens[batch.screens : counts.screens]
    springs = counts.sign * stiffen(screens, knots[last].along, setup.wavenumber, counts.reach)
    v, h = lay_wedges(batch, profile, materials, setup.wavenumber)
    _lay_whole(batch, leg, head, tail, knots[last].along, (v * springs, h * springs))
    batch.counted[batch.count] = straight and not on_roof
    batch.screens = batch.end_screen[batch.count] = counts.screens
    unbent = Mechanism.TRANSMITTED if leg.transmissions else Mechanism.REFLECTED
    batch.mechanism[batch.count] = unbent if straight and on_roof else Mechanism.DIFFRACTED

    row = lay_steps(batch, 0, before, 0.0, begins, head, setup.material if setup.floor > 0 else setup.ground)
    if variant.top_before:
        row = _lay_top(batch, row, steps[variant.split - 1], knots[0], knots[1], Interaction.REFLECTION.value)
    ridge = profile.ridges[0]
    lone_slab = counts.ridges == 1 and ridge.step == 0 and materials[ridge.material].thickness > 0
    if (
        lone_slab
        and setup.through_edges
        and leg.transmissions < setup.transmissions
        and not (on_roof or variant.top_before or variant.top_after)
    ):
        row = _lay_top(batch, row, ridge, knots[0], knots[last - 1], Interaction.OVER_SLAB.value)
        batch.bends[batch.count] = 0  # a wedge would not commute with it
    end_part(batch, 0, row)
    row = SLOTS
    if variant.top_after:
        row = _lay_top(
            batch, row, steps[variant.split], knots[last - 2], knots[last - 1], Interaction.REFLECTION.value
        )
    end_part(
        batch,
        1,
        lay_steps(
            batch, row, after, ends, leg.length, tail, site.material if site.floor > 0 else setup.ground
        ),
    )
    return True


@compiled
def _log_ray(
    tally: Tally,
    profile: Profile,
    drafted: Legs,
    setup: Record,
    site: Record,
    variant: Variant,
    stretch: Stretch,
    offset: float,
    bent: bool,
) -> None:
    counts, knots, leg, steps = profile.counts[0], profile.knots, drafted.items[0], drafted.steps
    head, tail = _end_lines(profile, setup, site, variant)
    if counts.knots == 2:  # a straight ray is drawn where it passes nearest to an edge
        knots[1].distance = (
            profile.ridges[counts.nearest if bent else 0].distance if counts.ridges else leg.length
        )
        knots[1].height = height_at(head, knots[1].distance)
    place = setup.x, setup.y, 0.0
    for index in range(1, max(counts.knots - 1, 2)):
        start, place = place, _place(stretch, offset, knots[index].distance)
        if index == 1:
            if variant.top_before:
                place = steps[variant.split - 1].x, steps[variant.split - 1].y, place[2]
            log_steps(tally, steps[: variant.split - variant.top_before], start, place, head)
        if bent:
            log_point(tally, Interaction.ROOF_EDGE.value, place[0], place[1], knots[index].height)
    log_steps(
        tally, steps[variant.split + variant.top_after : leg.steps], place, (site.x, site.y, leg.length), tail
    )


@inlined
def _lay_bounce(
    batch: Record, profile: Profile, drafted: Legs, index: int, setup: Record, site: Record, tally: Tally
) -> bool:
    leg, steps = drafted.items[0], drafted.steps[: drafted.items[0].steps]
    line, share, material = roof_bounce(profile, index, setup, site, leg.length)
    if share == 0 or not _meets_faces(
        steps, Line(line.height, line.slope, HUGE, line.level, line.plane), True
    ):
        return False
    _lay_whole(batch, leg, line, line, leg.length / line.level, (share, share))
    batch.mechanism[batch.count] = Mechanism.TRANSMITTED if leg.transmissions else Mechanism.REFLECTED
    batch.bends[batch.count] = 0
    end_part(batch, 0, lay_steps(batch, 0, steps, 0.0, leg.length, line, material))
    end_part(batch, 1, SLOTS)
    if setup.logging:
        log_steps(tally, steps, (setup.x, setup.y, 0.0), (site.x, site.y, leg.length), line)
    return True


@inlined
def _variant(
    number: int, profile: Profile, drafted: Legs, split: int, setup: Record, site: Record
) -> tuple[Variant, bool]:
    """The variants of a plan path by number, and whether each is one that it can have."""
    image_before, image_after, choice, steps = number & 1 > 0, number & 2 > 0, number >> 2, drafted.steps
    exists = not image_before or setup.floor > 0 or setup.ground >= 0
    exists &= not image_after or site.floor > 0 or setup.ground >= 0
    exists &= not (image_before and image_after) or max(setup.floor, site.floor) > 0  # one ground bounce
    if profile.counts[0].ridges:
        top_before, top_after = choice & 1 > 0, choice & 2 > 0
    else:  # nothing is crossed, so any one wall may be met at its top
        top_before, top_after, split = choice > 0, False, choice if choice else split
        exists &= top_before or (image_before and not image_after and setup.floor > 0)
    exists &= not top_before or (split > 0 and steps[split - 1].outdoors and not steps[split - 1].through)
    exists &= not top_after or (
        split < drafted.items[0].steps and steps[split].outdoors and not steps[split].through
    )
    return Variant(split, top_before, top_after, image_before, image_after), exists


@inlined
def _roof_stretch(drafted: Legs, split: int, setup: Record, site: Record) -> tuple[Stretch, float]:
    """The stretch after `split` steps, and how far along its path it begins."""
    steps = drafted.steps
    x, y, near = (
        (steps[split - 1].x, steps[split - 1].y, steps[split - 1].distance)
        if split
        else (setup.x, setup.y, 0.0)
    )
    end_x, end_y = (steps[split].x, steps[split].y) if split < drafted.items[0].steps else (site.x, site.y)
    length = np.sqrt((end_x - x) ** 2 + (end_y - y) ** 2) + TINY
    return Stretch(x, y, (end_x - x) / length, (end_y - y) / length, length), near


@inlined
def _is_too_weak(leg: Record, setup: Record, kept: float, threshold: float) -> bool:
    """Beyond the share of the power that is `kept`, reflection in the roofs may double a field."""
    kept *= EDGE_POWER * setup.peak_power * (decay(2 * leg.absorption) if leg.absorption > 0 else 1.0)
    return bool(kept < threshold * (2 * setup.wavenumber * leg.length) ** 2)


@compiled
def _evaluate(batch: Record, screens: Array, surfaces: Surfaces, setup: Record, tally: Tally) -> None:
    begin_chains(batch)
    for part in range(2):
        if part:
            cross_roofs(batch, screens, surfaces, setup)
        meet_surfaces(batch, part, surfaces.materials, setup)
    propagate(batch, setup.wavenumber)
    add_rays(tally, batch, setup.logging)


@kernel
def sum_roof_rays(
    world: World,
    surfaces: Surfaces,
    forest: Forest,
    tile: Grid,
    setups: Array,
    bench: Bench,
    profile: Profile,
    tally: Tally,
) -> None:
    setup, batch, drafted, counts = setups[0], bench.batches[0], bench.draft.legs, profile.counts[0]
    drafted.items[0].first_mark = 0
    raise_thresholds(tally.sums, setup.share)
    number = next_patch(forest, tile, 0)
    while number < len(forest.patches):
        patch = forest.patches[number]
        node, number = forest.nodes[patch.node], next_patch(forest, tile, number + 1)
        split = whole(node.reflections + node.transmissions) - whole(node.after)
        for hit in range(gather(patch, node, tile, bench.hits)):
            if bench.stop[0]:
                return
            site = tile.items[bench.hits[hit]]
            draft_leg(
                bench.draft,
                drafted.items[0],
                world,
                forest.nodes,
                node,
                End(site.x, site.y, site.absorption, False, 0.0, 0.0, 0.0),
                0.0,
            )
            threshold = tally.sums[bench.hits[hit]].threshold
            if _is_too_weak(drafted.items[0], setup, 1.0, threshold):
                continue
            stretch, offset = _roof_stretch(drafted, split, setup, site)
            survey(profile, world, stretch, offset, bench.draft.crossings)
            # A plan path that crosses nothing is taken once: with its last stretch over the roofs.
            if (node.after or node.transmissions) and not counts.ridges:
                continue
            variants = 16 if counts.ridges else 4 * (1 + split)
            bounces = counts.ridges - 1
            for choice in range(variants + max(bounces, 0)):
                batch.first_point[batch.count] = tally.logged[0].points
                if choice < variants:
                    variant, exists = _variant(choice, profile, drafted, split, setup, site)
                    if not (
                        exists
                        and _lay_ray(
                            batch, profile, drafted, world.materials, setup, site, variant, threshold
                        )
                    ):
                        continue
                    if setup.logging:
                        bent = batch.mechanism[batch.count] == Mechanism.DIFFRACTED
                        _log_ray(tally, profile, drafted, setup, site, variant, stretch, offset, bent)
                elif not (
                    0 < profile.ridges[choice - variants].floor < min(setup.z, site.z)
                    and _lay_bounce(batch, profile, drafted, choice - variants, setup, site, tally)
                ):
                    continue
                batch.receiver[batch.count] = bench.hits[hit]
                batch.points[batch.count] = tally.logged[0].points - batch.first_point[batch.count]
                batch.count += 1
                if batch.count == LANES or batch.screens > SCREEN_ROOM:
                    _evaluate(batch, profile.screens, surfaces, setup, tally)
    _evaluate(batch, profile.screens, surfaces, setup, tally)
