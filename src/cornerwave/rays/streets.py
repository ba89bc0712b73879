"""Sums one tile's rays that keep their slope: direct, reflected, transmitted and round corners."""

from math import pi
from typing import NamedTuple

from numba.cpython.unsafe.numbers import trailing_zeros

from cornerwave.geometry.grids import Grid
from cornerwave.jit import Array, Record, compiled, inlined, kernel
from cornerwave.physics.elementary import decay
from cornerwave.rays.arrivals import Arrivals
from cornerwave.rays.batch import LANES, SLOTS
from cornerwave.rays.bounds import EDGE_POWER, Gains, is_weak, node_bound
from cornerwave.rays.edges import meet_edges
from cornerwave.rays.fields import begin_chains, meet_surfaces, propagate
from cornerwave.rays.gather import gather, next_patch
from cornerwave.rays.interactions import Interaction
from cornerwave.rays.legs import Draft, End, Line, draft_leg, keeps_to, line_between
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
from cornerwave.rays.sieve import BLOCK, GROUP, admit, choose, keep_strong, leave_corner
from cornerwave.rays.tally import Mechanism, Tally, add_rays, log_point, raise_thresholds


class Bench(NamedTuple):
    """One thread's working space."""

    batches: Array
    sieves: Array
    draft: Draft  # with a leg for each member of the sieve
    hits: Array
    stop: Array


@inlined
def _is_clear(
    corners: Array, arrivals: Arrivals, arrival: Record, last: Legs, final: Record, line: Line
) -> bool:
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
    return keeps_to(last, final, offset, line)


@inlined
def _lay_ray(
    batch: Record,
    corners: Array,
    arrivals: Arrivals,
    arrival: Record,
    last: Legs,
    final: Record,
    line: Line,
    setup: Record,
    spare: int,
) -> None:
    lane = batch.count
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
    final: Record,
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
    steps = last.steps[final.first_step : final.first_step + final.steps]
    log_steps(tally, steps, (x, y, 0.0), (site.x, site.y, final.length), line)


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
def _join(task: Task, arrival: Record, member: int, setup: Record, bench: Bench, tally: Tally) -> None:
    """Queues the rays of an arrival and a member's leg, with and without the ground bounce."""
    batch, last, corners, arrivals = bench.batches[0], bench.draft.legs, task.world.corners, task.arrivals
    receiver = bench.sieves[0].receiver[member]
    leg, site = last.items[member], tally.sites[receiver]
    inner = arrivals.edges > 0 and leg.leaving > corners[arrival.corner].n * pi
    passages = arrival.transmissions + leg.transmissions + (inner != arrival.inner)
    walls = arrival.reflections + leg.reflections + passages
    if passages > setup.transmissions or not task.fewest <= walls <= task.most or (inner and arrival.inner):
        return
    for bounces in range(1 + (setup.ground >= 0)):
        line = line_between(setup, site, arrival.length + leg.length, bounces > 0)
        if not _is_clear(corners, arrivals, arrival, last, leg, line):
            continue
        _lay_ray(batch, corners, arrivals, arrival, last, leg, line, setup, setup.transmissions - passages)
        batch.receiver[batch.count] = receiver
        if setup.logging:
            batch.first_point[batch.count] = tally.logged[0].points
            _log_ray(tally, corners, arrivals, arrival, last, leg, line, setup, site)
            batch.points[batch.count] = tally.logged[0].points - batch.first_point[batch.count]
        batch.count += 1
        if batch.count == LANES:
            _evaluate(batch, arrivals.edges, arrivals.along_face, task.surfaces, setup, tally)


@inlined
def _draft(task: Task, patch: Record, member: int, setup: Record, bench: Bench, tally: Tally) -> bool:
    """Drafts a patch's leg to a member of the sieve. If it is shut or too lossy, the member leaves."""
    sieve, nodes, leg = bench.sieves[0], task.forest.nodes, bench.draft.legs.items[member]
    if 2 * sieve.marks > len(bench.draft.legs.marks):  # the others are drafted again if they are needed
        sieve.drafted = sieve.marks = 0
    leg.first_mark = sieve.marks
    site = tally.sites[sieve.receiver[member]]
    lead, drop = task.arrivals.shortest[patch.tree], sieve.drop[member]
    goal = End(site.x, site.y, site.absorption, patch.crossed, site.z, drop, lead)
    is_open = draft_leg(bench.draft, leg, task.world, nodes, nodes[patch.node], goal, setup.cap)
    if is_open and leg.absorption > 0:
        power = _best_power(task, patch) * decay(2 * leg.absorption)
        is_open = not is_weak(power, lead + leg.length, sieve.threshold[member], drop, setup)
    if not is_open:
        sieve.open &= ~(1 << member)
        return False
    leg.on_roof, leg.leaving = site.floor > 0, sieve.leaving[member]
    sieve.drafted |= 1 << member
    sieve.marks += leg.marks
    return True


@inlined
def _best_power(task: Task, patch: Record) -> float:
    return float(task.gains.best[patch.tree] * (EDGE_POWER if task.arrivals.edges else 1.0))


@inlined
def _reach(task: Task, patch: Record, end: int, setup: Record, bench: Bench, tally: Tally) -> None:
    """Joins the sieve's members to their tree's arrivals up to `end`.

    It goes arrival by arrival, so that the rays in a batch meet alike numbers of surfaces.
    """
    sieve, arrivals, corners = bench.sieves[0], task.arrivals, task.world.corners
    keep_strong(sieve, _best_power(task, patch), arrivals.shortest[patch.tree], setup)
    if arrivals.edges and sieve.open:
        leave_corner(sieve, corners[patch.tree])
    for start in range(arrivals.first[patch.tree], end, BLOCK):
        if not sieve.open:
            return
        stop, sieve.chosen[0] = min(start + BLOCK, end), sieve.open
        if arrivals.edges:
            choose(sieve, task.gains, start, stop, arrivals.edges == 2, corners[patch.tree], setup)
        for index in range(start, stop):
            members = sieve.chosen[index - start] & sieve.open
            while members:
                member, members = trailing_zeros(members), members & (members - 1)
                if sieve.drafted >> member & 1 or _draft(task, patch, member, setup, bench, tally):
                    _join(task, arrivals.items[index], member, setup, bench, tally)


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
    setup, (world, surfaces, forest, arrivals, _, _, most) = setups[0], task
    reflections = min(setup.reflections[arrivals.edges], most)
    least_threshold = raise_thresholds(tally.sums, setup.share)
    number = next_patch(forest, tile, 0)
    while number < len(forest.patches):
        patch, number = forest.patches[number], next_patch(forest, tile, number + 1)
        node = forest.nodes[patch.node]
        end = _arrivals_end(arrivals, patch.tree, reflections - node.reflections)
        if end == arrivals.first[patch.tree] or node.transmissions > most:
            continue
        power = _best_power(task, patch) * node_bound(forest.nodes, node, world.walls, world.materials)
        shortest = arrivals.shortest[patch.tree] + max(node.reach, 0.0)
        if is_weak(power, shortest, least_threshold, setup.z + setup.landing, setup):
            continue
        hits = bench.hits[: gather(patch, node, tile, bench.hits)]
        for first in range(0, len(hits), GROUP):
            if bench.stop[0]:
                return
            admit(bench.sieves[0], hits[first : first + GROUP], world, forest.nodes, node, tally)
            _reach(task, patch, end, setup, bench, tally)
    _evaluate(bench.batches[0], arrivals.edges, arrivals.along_face, surfaces, setup, tally)
