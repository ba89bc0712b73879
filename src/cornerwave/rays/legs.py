"""Follows a node's images back from a point to give a leg, and checks rays' heights along legs."""

from math import pi
from typing import NamedTuple

import numpy as np

from cornerwave.geometry.grids import CROSSING, Stretch, cross_walls
from cornerwave.jit import HUGE, Array, Record, inlined, whole
from cornerwave.physics.elementary import bearing
from cornerwave.rays.beams import mirrored
from cornerwave.rays.gather import OVERHEAD
from cornerwave.rays.interactions import Band, absorption_on, meeting_band, passing_band
from cornerwave.rays.records import LEG, MARK, STEP, Legs, World


class Draft(NamedTuple):
    """Room for some legs' steps, and for the marks of two of the longest that there can be."""

    legs: Legs
    crossings: Array


class Line(NamedTuple):
    """A ray unfolded: `height` + `slope` d above a `plane`, negative beyond its `bounce` there."""

    height: float
    slope: float
    bounce: float  # HUGE if it has none
    level: float  # the cosine of its elevation
    plane: float


class End(NamedTuple):
    """Where a leg ends. A distance d before it, no ray is above `height` + `drop` d / (`lead` + length)."""

    x: float
    y: float
    absorption: float
    crossed: bool  # whether the last stretch may pass walls
    height: float
    drop: float
    lead: float


def new_draft(walls: int, steps: int, legs: int = 1) -> Draft:
    items, marks = np.zeros(legs, LEG), 2 * (steps + 1) * (walls + 3)
    items["first_step"] = steps * np.arange(legs)
    return Draft(Legs(items, np.empty(steps * legs, STEP), np.empty(marks, MARK)), np.empty(walls, CROSSING))


@inlined
def _add_mark(draft: Draft, leg: Record, distance: float, band: Band, roofs: tuple[bool, bool]) -> None:
    mark = draft.legs.marks[leg.first_mark + leg.marks]
    mark.distance, mark.low, mark.high = distance, band.low, band.high
    mark.roof_before, mark.roof_after = roofs
    leg.marks += 1


@inlined
def _note_crossings(
    draft: Draft, leg: Record, walls: Array, count: int, indoors: bool, near: float, far: float
) -> bool:
    """Marks the walls met on a walk back from `far` to `near`. False if one cannot be passed."""
    for index in range(count):
        crossing = draft.crossings[index]
        wall, outside, distance = walls[crossing.wall], not crossing.from_outside, far - crossing.distance
        band = passing_band(wall, outside, indoors)
        if band.low >= band.high:
            return False
        outer = wall.base > 0 and not indoors
        inner = outer if wall.free else not indoors
        _add_mark(draft, leg, distance, band, (outer, inner) if outside else (inner, outer))
        change = absorption_on(wall, not outside, indoors) - absorption_on(wall, outside, indoors)
        leg.absorption -= change * (distance - near)
    return count >= 0


@inlined
def draft_leg(
    draft: Draft, leg: Record, world: World, nodes: Array, node: Record, end: End, cap: float
) -> bool:
    """Drafts the leg from a node's root to an end, for rays no higher than `cap`. False if it is shut."""
    x, y, absorption, crossed = end.x - node.x + OVERHEAD, end.y - node.y, end.absorption, end.crossed
    leg.length = far = np.sqrt(x * x + y * y)
    heading, climb = (x / far, y / far), end.drop / (end.lead + far)
    leg.end_x, leg.end_y = heading
    leg.reflections, leg.transmissions = node.reflections, node.transmissions
    leg.steps = slot = whole(node.reflections + node.transmissions)
    leg.marks, leg.absorption, leg.on_roof = 0, 0.0, True
    x, y = end.x, end.y
    while True:
        facing = node.nx * heading[0] + node.ny * heading[1]
        near = node.reach / facing if slot else 0.0
        leg.absorption += absorption * (far - near)
        if crossed:
            ceiling = HUGE if node.indoors else end.height + climb * (leg.length - far)
            back = Stretch(x, y, -heading[0], -heading[1], far - near)
            count = cross_walls(world.grid, back, ceiling, climb, draft.crossings)
            if not _note_crossings(draft, leg, world.walls, count, node.indoors, near, far):
                return False
        if not slot:
            leg.start_x, leg.start_y = heading
            return True
        slot -= 1
        wall, step, parent = (
            world.walls[node.wall],
            draft.legs.steps[leg.first_step + slot],
            nodes[node.parent],
        )
        x, y = node.x + near * heading[0], node.y + near * heading[1]
        across = heading[0] * node.ny - heading[1] * node.nx
        step.distance, step.facing, step.across = near, facing, (-across if node.through else across)
        step.x, step.y, step.material, step.through = x, y, wall.material, node.through
        band = meeting_band(wall, node.from_outside, parent.indoors, node.through)
        (step.low, step.high), step.outdoors = band, not (node.indoors or parent.indoors)
        leg.on_roof &= band.low > 0
        if band.low > 0 or band.high <= cap:
            _add_mark(
                draft,
                leg,
                near,
                band,
                (band.low > 0 and not parent.indoors, band.low > 0 and not node.indoors),
            )
        absorption, crossed = absorption_on(wall, node.from_outside, parent.indoors), node.crossed
        if not node.through:
            heading = mirrored(heading, node.nx, node.ny)
        node, far = parent, near


@inlined
def angle_from(face_x: float, face_y: float, x: float, y: float) -> float:
    return bearing(face_x * x + face_y * y, face_x * y - face_y * x)


@inlined
def angle_at(corner: Record, x: float, y: float) -> float:
    """The angle of a heading from a corner's first face, from 0 to 2 pi."""
    return angle_from(corner.face_x[0], corner.face_y[0], x, y)


@inlined
def line_between(setup: Record, site: Record, span: float, bounces: bool) -> Line:
    """The ray from the transmitter to a site that is `span` away along a plan path."""
    drop, bounce = site.z - setup.z, HUGE
    if bounces:
        drop = -(site.z + setup.z)
        # A bounce at the very foot of a wall comes first from one end, and so last from the other.
        tie = 1e-13 if site.x + pi * site.y > setup.x + pi * setup.y else -1e-13
        bounce = min(max(setup.z / (OVERHEAD - drop) + tie, 0.0), 1 - 1e-13) * span
    return Line(setup.z, drop / span, bounce, span / np.sqrt(span * span + drop * drop), 0.0)


@inlined
def keeps_to(legs: Legs, leg: Record, offset: float, line: Line) -> bool:
    """Whether a ray keeps to the marks of a leg that begins at `offset`, and bounces on no roof."""
    nearest, on_roof = HUGE, leg.on_roof
    for index in range(leg.first_mark, leg.first_mark + leg.marks):
        mark = legs.marks[index]
        height = abs(line.height + line.slope * (offset + mark.distance))
        if not mark.low <= height < mark.high:
            return False
        ahead = offset + mark.distance - line.bounce
        if abs(ahead) < nearest:
            nearest, on_roof = abs(ahead), mark.roof_before if ahead > 0 else mark.roof_after
    return not (on_roof and offset <= line.bounce < offset + leg.length)
