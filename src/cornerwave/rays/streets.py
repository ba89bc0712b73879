"""Sums one tile's rays that keep their slope: direct, reflected, transmitted and round corners."""

from typing import NamedTuple

from cornerwave.geometry.grids import Grid
from cornerwave.jit import Array, Record, compiled, inlined, kernel
from cornerwave.rays.arrivals import Arrivals
from cornerwave.rays.batch import LANES, SLOTS
from cornerwave.rays.edges import describe_wedges, diffract_once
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
from cornerwave.rays.records import Forest, Legs, World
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
    batch: Record, corners: Array, arrivals: Arrivals, arrival: Record, last: Legs, line: Line, ground: int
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
            lay_edge(batch, part - 1, angles, faces, line.level, rise_at(line, offset))
        else:
            lay_direction(batch.departure, lane, leg.start_x, leg.start_y, line.level, rise_at(line, 0.0))
        steps = legs.steps[leg.first_step : leg.first_step + leg.steps]
        end_part(
            batch,
            part,
            lay_steps(batch, part * SLOTS, steps, 0.0, leg.length, from_offset(line, offset), ground),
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


@inlined
def _evaluate(batch: Record, edges: int, materials: Array, setup: Record, tally: Tally) -> None:
    begin_chains(batch)
    for part in range(edges + 1):
        if part:
            describe_wedges(batch, part - 1, materials, setup)
            diffract_once(batch, setup.wavenumber)
        meet_surfaces(batch, part, materials, setup)
    propagate(batch, setup.wavenumber)
    add_rays(tally, batch, setup.logging)


@kernel
def sum_street_rays(
    world: World, forest: Forest, arrivals: Arrivals, tile: Grid, setups: Array, bench: Bench, tally: Tally
) -> None:
    """Continues each arrival through its tree's patches to the receivers of one tile."""
    setup, batch, last = setups[0], bench.batches[0], bench.draft.legs
    leg, reflections = last.items[0], setup.reflections[arrivals.edges]
    raise_thresholds(tally.sums, setup.share)
    number = next_patch(forest, tile, 0)
    while number < len(forest.patches):
        patch, number = forest.patches[number], next_patch(forest, tile, number + 1)
        node, first, end = (
            forest.nodes[patch.node],
            arrivals.first[patch.tree],
            arrivals.first[patch.tree + 1],
        )
        if first == end or arrivals.items[first].reflections + node.reflections > reflections:
            continue
        for hit in range(gather(patch, node, tile, bench.hits)):
            if bench.stop[0]:
                return
            receiver = bench.hits[hit]
            site = tile.items[receiver]
            goal = End(
                site.x,
                site.y,
                site.absorption,
                patch.crossed,
                site.z,
                setup.z + site.z,
                arrivals.shortest[patch.tree],
            )
            if not draft_leg(bench.draft, world, forest.nodes, node, goal, setup.cap):
                continue
            leg.on_roof = site.floor > 0
            if arrivals.edges:
                leg.leaving = angle_at(world.corners[patch.tree], leg.start_x, leg.start_y)
            for index in range(first, end):
                arrival = arrivals.items[index]
                if arrival.reflections + leg.reflections > reflections:
                    break
                if arrival.transmissions + leg.transmissions > setup.transmissions:
                    continue
                for bounces in range(1 + (setup.ground >= 0)):
                    line = line_between(setup, site, arrival.length + leg.length, bounces > 0)
                    if not _is_clear(world.corners, arrivals, arrival, last, line):
                        continue
                    _lay_ray(batch, world.corners, arrivals, arrival, last, line, setup.ground)
                    batch.receiver[batch.count] = receiver
                    if setup.logging:
                        batch.first_point[batch.count] = tally.logged[0].points
                        _log_ray(tally, world.corners, arrivals, arrival, last, line, setup, site)
                        batch.points[batch.count] = tally.logged[0].points - batch.first_point[batch.count]
                    batch.count += 1
                    if batch.count == LANES:
                        _evaluate(batch, arrivals.edges, world.materials, setup, tally)
    _evaluate(batch, arrivals.edges, world.materials, setup, tally)
