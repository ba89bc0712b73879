"""Sums one tile's rays that keep their slope: direct, reflected, transmitted and round corners."""

from math import pi
from typing import NamedTuple

from numba.cpython.unsafe.numbers import trailing_zeros

from cornerwave.geometry.grids import Grid
from cornerwave.jit import Array, Record, compiled, inlined, kernel
from cornerwave.physics.elementary import TINY, decay
from cornerwave.rays.arrivals import Arrivals
from cornerwave.rays.batch import LANES, SLOTS
from cornerwave.rays.bounds import (
    BLOCK,
    EDGE_POWER,
    Gains,
    Onward,
    harmonics,
    is_weak,
    node_bound,
    strong_arrivals,
)
from cornerwave.rays.edges import meet_edges
from cornerwave.rays.fields import begin_chains, meet_surfaces, propagate
from cornerwave.rays.gather import gather, next_patch
from cornerwave.rays.interactions import Interaction
from cornerwave.rays.legs import Draft, End, Line, angle_at, draft_leg, keeps_to, line_between
from cornerwave.rays.lift import (
    end_part,
    from_offset,
    height_at,
    lay_direction,
    lay_edge,
    lay_steps,
    log_steps,
    rise_at,
)
from cornerwave.rays.records import Forest, Legs, Surfaces, World
from cornerwave.rays.tally import Mechanism, Tally, add_rays, log_point, raise_thresholds


class Bench(NamedTuple):
    """One thread's working space."""

    batches: Array
    draft: Draft
    hits: Array
    stop: Array


@inlined
def _is_clear(corners: Array, arrivals: Arrivals, arrival: Record, last: Legs, line: Line) -> bool:
    offset = 0.0
    for edge in range(arrivals.edges):
        leg = arrivals.legs.items[arrival.leg[edge]]
        corner = corners[leg.corner]
        if not (
            corner.low <= height_at(line, offset + leg.length) < corner.high
            and keeps_to(arrivals.legs, leg, offset, line)
        ):
            return False
        offset += leg.length
    return keeps_to(last, last.items[0], offset, line)


@inlined
def _lay_ray(
    batch: Record,
    corners: Array,
    arrivals: Arrivals,
    arrival: Record,
    last: Legs,
    line: Line,
    setup: Record,
    spare: int,
) -> None:
    lane, final = batch.count, last.items[0]
    offset = absorption = 0.0
    for part in range(arrivals.edges + 1):
        legs = arrivals.legs if part < arrivals.edges else last
        leg = arrivals.legs.items[arrival.leg[part]] if part < arrivals.edges else final
        if part:
            before = arrivals.legs.items[arrival.leg[part - 1]]
            corner = corners[before.corner]
            angles, faces = (corner.n, before.arriving, leg.leaving), (corner.material[0], corner.material[1])
            lay_edge(
                batch,
                part - 1,
                setup.first_corner_wedge + before.corner,
                angles,
                faces,
                line.level,
                rise_at(line, offset),
            )
            batch.passages[part - 1, lane] = spare if corner.slabs else -1
            if part == 1:
                batch.parity[lane] = 1 - 2 * (leg.reflections % 2)
        else:
            lay_direction(batch.departure, lane, leg.start_x, leg.start_y, line.level, rise_at(line, 0.0))
        steps = legs.steps[leg.first_step : leg.first_step + leg.steps]
        end_part(
            batch,
            part,
            lay_steps(batch, part * SLOTS, steps, 0.0, leg.length, from_offset(line, offset), setup.ground),
        )
        batch.spans[part, lane] = leg.length
        offset += leg.length
        absorption += leg.absorption
    lay_direction(batch.arrival, lane, -final.end_x, -final.end_y, line.level, -rise_at(line, offset))
    batch.length[lane], batch.absorption[lane] = offset / line.level, absorption / line.level
    if arrivals.edges:
        batch.mechanism[lane] = Mechanism.DIFFRACTED
    elif final.transmissions:
        batch.mechanism[lane] = Mechanism.TRANSMITTED
    else:
        batch.mechanism[lane] = Mechanism.REFLECTED if batch.slots[0, lane] else Mechanism.DIRECT


@compiled
def _log_ray(
    tally: Tally,
    corners: Array,
    arrivals: Arrivals,
    arrival: Record,
    last: Legs,
    line: Line,
    setup: Record,
    site: Record,
) -> None:
    x, y = setup.x, setup.y
    for edge in range(arrivals.edges):
        leg = arrivals.legs.items[arrival.leg[edge]]
        corner, steps = corners[leg.corner], arrivals.legs.steps[leg.first_step : leg.first_step + leg.steps]
        log_steps(tally, steps, (x, y, 0.0), (corner.x, corner.y, leg.length), line)
        x, y, line = corner.x, corner.y, from_offset(line, leg.length)
        log_point(tally, Interaction.EDGE.value, x, y, height_at(line, 0.0))
    leg = last.items[0]
    log_steps(tally, last.steps[: leg.steps], (x, y, 0.0), (site.x, site.y, leg.length), line)


@compiled
def _evaluate(
    batch: Record, edges: int, along_face: bool, surfaces: Surfaces, setup: Record, tally: Tally
) -> None:
    begin_chains(batch)
    meet_surfaces(batch, 0, surfaces.materials, setup)
    if edges:
        meet_edges(batch, edges, along_face, surfaces, setup)
        meet_surfaces(batch, edges, surfaces.materials, setup)
    propagate(batch, setup.wavenumber)
    add_rays(tally, batch, setup.logging)


class Task(NamedTuple):
    """One stage for one tile. Its paths meet from `fewest` to `most` walls."""

    world: World
    surfaces: Surfaces
    forest: Forest
    arrivals: Arrivals
    gains: Gains
    fewest: int
    most: int


@inlined
def _join(task: Task, arrival: Record, receiver: int, setup: Record, bench: Bench, tally: Tally) -> None:
    """Queues the rays of an arrival and the drafted leg, with and without the ground bounce."""
    batch, last, corners, arrivals = bench.batches[0], bench.draft.legs, task.world.corners, task.arrivals
    leg, site = last.items[0], tally.sites[receiver]
    inner = arrivals.edges > 0 and leg.leaving > corners[arrival.corner].n * pi
    passages = arrival.transmissions + leg.transmissions + (inner != arrival.inner)
    walls = arrival.reflections + leg.reflections + passages
    if passages > setup.transmissions or not task.fewest <= walls <= task.most or (inner and arrival.inner):
        return
    for bounces in range(1 + (setup.ground >= 0)):
        line = line_between(setup, site, arrival.length + leg.length, bounces > 0)
        if not _is_clear(corners, arrivals, arrival, last, line):
            continue
        _lay_ray(batch, corners, arrivals, arrival, last, line, setup, setup.transmissions - passages)
        batch.receiver[batch.count] = receiver
        if setup.logging:
            batch.first_point[batch.count] = tally.logged[0].points
            _log_ray(tally, corners, arrivals, arrival, last, line, setup, site)
            batch.points[batch.count] = tally.logged[0].points - batch.first_point[batch.count]
        batch.count += 1
        if batch.count == LANES:
            _evaluate(batch, arrivals.edges, arrivals.along_face, task.surfaces, setup, tally)


@inlined
def _reach(
    task: Task, patch: Record, end: int, receiver: int, setup: Record, bench: Bench, tally: Tally
) -> None:
    """Drafts the leg from a patch to a receiver, and joins it to its tree's arrivals up to `end`."""
    site, threshold, leg = tally.sites[receiver], tally.sums[receiver].threshold, bench.draft.legs.items[0]
    edges, lead, drop = task.arrivals.edges, task.arrivals.shortest[patch.tree], setup.z + site.z
    goal = End(site.x, site.y, site.absorption, patch.crossed, site.z, drop, lead)
    if not draft_leg(
        bench.draft, task.world, task.forest.nodes, task.forest.nodes[patch.node], goal, setup.cap
    ):
        return
    threshold /= leg.gain * leg.gain * (decay(2 * leg.absorption) if leg.absorption > 0 else 1.0) + TINY
    if is_weak(
        task.gains.best[patch.tree] * (EDGE_POWER if edges else 1.0),
        lead + leg.length,
        threshold,
        drop,
        setup,
    ):
        return
    leg.on_roof, onward = site.floor > 0, Onward(0.0, 0.0, leg.length)
    if edges:
        leg.leaving = angle_at(task.world.corners[patch.tree], leg.start_x, leg.start_y)
        cos, sin = harmonics(task.world.corners[patch.tree], leg.leaving)
        onward = Onward(cos, sin, leg.length)
    for start in range(task.arrivals.first[patch.tree], end, BLOCK):
        strong = 1
        if edges:
            corner, stop = task.world.corners[patch.tree], min(start + BLOCK, end)
            strong = strong_arrivals(
                task.gains, start, stop, edges == 2, corner, onward, threshold, drop, setup
            )
        while strong:
            _join(task, task.arrivals.items[start + trailing_zeros(strong)], receiver, setup, bench, tally)
            strong &= strong - 1


@inlined
def _arrivals_end(arrivals: Arrivals, tree: int, reflections: int) -> int:
    """Where a tree's arrivals begin to have more reflections than that."""
    low, high = arrivals.first[tree], arrivals.first[tree + 1]
    while low < high:
        middle = (low + high) >> 1
        low, high = (low, middle) if arrivals.items[middle].reflections > reflections else (middle + 1, high)
    return int(low)


@kernel
def sum_street_rays(task: Task, tile: Grid, setups: Array, bench: Bench, tally: Tally) -> None:
    """Continues arrivals through their trees to the receivers of one tile."""
    setup, (world, surfaces, forest, arrivals, gains, _, most) = setups[0], task
    reflections = min(setup.reflections[arrivals.edges], most)
    least_threshold = raise_thresholds(tally.sums, setup.share)
    number = next_patch(forest, tile, 0)
    while number < len(forest.patches):
        patch, number = forest.patches[number], next_patch(forest, tile, number + 1)
        node = forest.nodes[patch.node]
        end = _arrivals_end(arrivals, patch.tree, reflections - node.reflections)
        if end == arrivals.first[patch.tree] or node.transmissions > most:
            continue
        power = gains.best[patch.tree] * node_bound(forest.nodes, node, world.walls, world.materials)
        shortest = arrivals.shortest[patch.tree] + max(node.reach, 0.0)
        if is_weak(
            power * (EDGE_POWER if arrivals.edges else 1.0),
            shortest,
            least_threshold,
            setup.z + setup.landing,
            setup,
        ):
            continue
        for hit in range(gather(patch, node, tile, bench.hits)):
            if bench.stop[0]:
                return
            _reach(task, patch, end, bench.hits[hit], setup, bench, tally)
    _evaluate(bench.batches[0], arrivals.edges, arrivals.along_face, surfaces, setup, tally)
