"""Sums one tile's rays that keep their slope: direct, reflected, transmitted and round corners."""

from typing import NamedTuple

import numpy as np

from cornerwave.geometry.grids import Grid
from cornerwave.jit import Array, Record, compiled, inlined, kernel
from cornerwave.rays.arrivals import Arrivals
from cornerwave.rays.batch import LANES
from cornerwave.rays.edges import describe_wedges, diffract_once
from cornerwave.rays.fields import begin_chains, meet_surfaces, propagate
from cornerwave.rays.gather import gather, overlaps
from cornerwave.rays.interactions import Interaction
from cornerwave.rays.legs import Draft, Line, angle_at, draft_leg, keeps_to, line_between
from cornerwave.rays.lift import lay_direction, lay_edge, lay_part, log_part, rise_at
from cornerwave.rays.records import Forest, Legs, World
from cornerwave.rays.tally import Mechanism, Tally, add_rays, log_point, raise_thresholds


class Bench(NamedTuple):
    """One thread's working space."""

    batches: Array
    draft: Draft
    hits: Array
    stop: Array


@inlined
def _is_clear(arrivals: Arrivals, arrival: Record, last: Legs, line: Line) -> bool:
    offset = 0.0
    for edge in range(arrivals.edges):
        leg = arrivals.legs.items[arrival.leg[edge]]
        if not keeps_to(arrivals.legs, leg, offset, line):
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
            lay_edge(
                batch, part - 1, corners[before.corner], before.arriving, leg.leaving, rise_at(line, offset)
            )
        else:
            lay_direction(batch.departure, lane, leg.start_x, leg.start_y, line.level, rise_at(line, 0.0))
        lay_part(
            batch,
            part,
            legs.steps[leg.first_step : leg.first_step + leg.steps],
            offset,
            leg.length,
            line,
            ground,
        )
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
    ends: tuple[float, float, float, float],
) -> None:
    x, y, offset = ends[0], ends[1], 0.0
    for edge in range(arrivals.edges):
        leg = arrivals.legs.items[arrival.leg[edge]]
        corner = corners[leg.corner]
        log_part(
            tally,
            arrivals.legs.steps[leg.first_step : leg.first_step + leg.steps],
            (x, y, corner.x, corner.y),
            offset,
            leg.length,
            line,
        )
        x, y, offset = corner.x, corner.y, offset + leg.length
        log_point(tally, Interaction.EDGE.value, x, y, abs(line.height + line.slope * offset))
    log_part(
        tally, last.steps[: last.items[0].steps], (x, y, ends[2], ends[3]), offset, last.items[0].length, line
    )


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
    leg = last.items[0]
    raise_thresholds(tally.sums, setup.share)
    for number in range(len(forest.patches)):
        patch = forest.patches[number]
        if not overlaps(patch, tile):
            continue
        node, first, end = (
            forest.nodes[patch.node],
            arrivals.first[patch.tree],
            arrivals.first[patch.tree + 1],
        )
        if first == end or arrivals.items[first].reflections + node.reflections > setup.reflections:
            continue
        for hit in range(gather(patch, node, tile, bench.hits)):
            if bench.stop[0]:
                return
            receiver = bench.hits[hit]
            site = tile.items[receiver]
            if not draft_leg(
                bench.draft,
                world,
                forest.nodes,
                np.int64(patch.node),
                (site.x, site.y, site.absorption),
                setup.cap,
            ):
                continue
            leg.floor = setup.floor
            if arrivals.edges:
                corner = world.corners[patch.tree]
                leg.leaving, leg.floor = angle_at(corner, leg.start_x, leg.start_y), corner.low
            for index in range(first, end):
                arrival = arrivals.items[index]
                if arrival.reflections + leg.reflections > setup.reflections:
                    break
                if arrival.transmissions + leg.transmissions > setup.transmissions:
                    continue
                for bounces in range(1 + (setup.ground >= 0)):
                    line = line_between(setup.z, site.z, arrival.length + leg.length, bounces > 0)
                    if not _is_clear(arrivals, arrival, last, line):
                        continue
                    _lay_ray(batch, world.corners, arrivals, arrival, last, line, setup.ground)
                    batch.receiver[batch.count] = receiver
                    if setup.logging:
                        batch.first_point[batch.count] = tally.logged[0].points
                        _log_ray(
                            tally,
                            world.corners,
                            arrivals,
                            arrival,
                            last,
                            line,
                            (setup.x, setup.y, site.x, site.y),
                        )
                        batch.points[batch.count] = tally.logged[0].points - batch.first_point[batch.count]
                    batch.count += 1
                    if batch.count == LANES:
                        _evaluate(batch, arrivals.edges, world.materials, setup, tally)
    _evaluate(batch, arrivals.edges, world.materials, setup, tally)
