"""Follows a node's images back from a point to give a leg, and checks rays' heights along legs."""

from math import atan2, pi
from typing import NamedTuple

import numpy as np

from cornerwave.geometry.grids import CROSSING, cross_walls
from cornerwave.jit import HUGE, Array, Record, compiled, inlined
from cornerwave.rays.beams import mirrored
from cornerwave.rays.gather import OVERHEAD
from cornerwave.rays.interactions import Band, absorption_on, meeting_band, passing_band
from cornerwave.rays.records import BOUND_BINS, LEG, MARK, STEP, Legs, World

LEAST_LEVEL = 0.9  # bounds on reflection hold for rays whose elevation has at least this cosine


class Draft(NamedTuple):
    """Room for one leg, the longest that there can be."""

    legs: Legs
    crossings: Array


class Line(NamedTuple):
    """A ray unfolded: `height` + `slope` d, negative beyond its `bounce` (HUGE if it has none)."""

    height: float
    slope: float
    bounce: float
    level: float  # the cosine of its elevation


def new_draft(walls: int, steps: int) -> Draft:
    marks = (steps + 1) * (walls + 3)
    return Draft(
        Legs(np.zeros(1, LEG), np.empty(steps, STEP), np.empty(marks, MARK)), np.empty(walls, CROSSING)
    )


@inlined
def gain_bound(material: Record, facing: float, through: bool) -> float:
    if through:
        return float(material.transmission_bound)
    return float(material.reflection_bound[int(facing * (LEAST_LEVEL * BOUND_BINS))])


@inlined
def add_mark(legs: Legs, distance: float, band: Band, floor: float, cap: float) -> None:
    """Notes a band of heights on the drafted leg, unless every ray below `cap` is within it."""
    if band.low > 0 or band.high <= cap:
        leg = legs.items[0]
        mark = legs.marks[leg.marks]
        mark.distance, mark.low, mark.high, mark.floor = distance, band.low, band.high, floor
        leg.marks += 1


@inlined
def _note_crossings(draft: Draft, walls: Array, count: int, indoors: bool, near: float, cap: float) -> bool:
    """Marks the walls that a stretch passes. False if one cannot be passed."""
    leg = draft.legs.items[0]
    for index in range(count):
        crossing = draft.crossings[index]
        wall, outside = walls[crossing.wall], crossing.from_outside
        band = passing_band(wall, outside, indoors)
        if band.low >= min(band.high, cap):
            return False
        floor = 0.0 if indoors else (wall.top if outside and not wall.free else wall.base)
        add_mark(draft.legs, near + crossing.distance, band, floor, cap)
        change = absorption_on(wall, not outside, indoors) - absorption_on(wall, outside, indoors)
        leg.absorption -= change * crossing.distance
    return True


@compiled
def draft_leg(
    draft: Draft, world: World, nodes: Array, number: int, end: tuple[float, float, float], cap: float
) -> bool:
    """Drafts the leg from a node's root to `end`, (x, y, the absorption there). False if it is shut."""
    leg, node = draft.legs.items[0], nodes[number]
    x, y, absorption = end[0] - node.x + OVERHEAD, end[1] - node.y, end[2]
    leg.length = far = np.sqrt(x * x + y * y)
    heading = x / far, y / far
    leg.end_x, leg.end_y = heading
    leg.reflections, leg.transmissions = node.reflections, node.transmissions
    leg.steps = slot = np.int64(node.reflections + node.transmissions)
    leg.marks, leg.absorption, leg.gain = 0, 0.0, 1.0
    while True:
        facing = node.nx * heading[0] + node.ny * heading[1]
        near = node.reach / facing if slot else 0.0
        x, y = node.x + near * heading[0], node.y + near * heading[1]
        leg.absorption += absorption * (far - near)
        if node.passes:
            count = cross_walls(world.grid, x, y, heading[0], heading[1], far - near, draft.crossings)
            if not _note_crossings(draft, world.walls, count, node.indoors, near, cap):
                return False
        if not slot:
            leg.start_x, leg.start_y = heading
            return True
        slot -= 1
        wall, step, parent = world.walls[node.wall], draft.legs.steps[slot], nodes[node.parent]
        across = heading[0] * node.ny - heading[1] * node.nx
        step.distance, step.facing, step.across = near, facing, (-across if node.through else across)
        step.x, step.y, step.material, step.through = x, y, wall.material, node.through
        leg.gain *= gain_bound(world.materials[wall.material], facing, node.through)
        band = meeting_band(wall, node.from_outside, parent.indoors, node.through)
        add_mark(draft.legs, near, band, 0.0 if node.indoors else wall.base, cap)
        absorption = absorption_on(wall, node.from_outside, parent.indoors)
        if not node.through:
            heading = mirrored(heading, node.nx, node.ny)
        node, far = parent, near


@inlined
def angle_at(corner: Record, x: float, y: float) -> float:
    """The angle of a heading from a corner's first face, from 0 to 2 pi."""
    face_x, face_y = corner.face_x[0], corner.face_y[0]
    angle = atan2(face_x * y - face_y * x, face_x * x + face_y * y)
    return angle + 2 * pi if angle < 0 else angle


@inlined
def line_between(start: float, end: float, span: float, bounces: bool) -> Line:
    """The ray between two heights that are `span` apart in plan."""
    drop = -(start + end) if bounces else end - start
    bounce = min(start / (start + end + OVERHEAD), 1 - 1e-12) * span if bounces else HUGE
    return Line(start, drop / span, bounce, span / np.sqrt(span * span + drop * drop))


@inlined
def keeps_to(legs: Legs, leg: Record, offset: float, line: Line) -> bool:
    """Whether a ray keeps to the marks of a leg that begins at `offset`, and bounces on no roof."""
    latest, floor = -1.0, leg.floor
    for index in range(leg.first_mark, leg.first_mark + leg.marks):
        mark = legs.marks[index]
        height = abs(line.height + line.slope * (offset + mark.distance))
        if not mark.low <= height < mark.high:
            return False
        if latest < mark.distance <= line.bounce - offset:
            latest, floor = mark.distance, mark.floor
    return bool(floor == 0 or not offset <= line.bounce < offset + leg.length)


@inlined
def narrowed_slopes(
    legs: Legs, leg: Record, offset: float, slopes: tuple[float, float], height: float, landing: float
) -> tuple[float, float]:
    """What a leg leaves of the slopes from a source's `height` to receivers no higher than `landing`."""
    least, most = slopes
    for index in range(leg.first_mark, leg.first_mark + leg.marks):
        mark = legs.marks[index]
        distance = offset + mark.distance
        most = min(most, (mark.high - height) / distance)
        if mark.low >= landing:
            least = max(least, (mark.low - height) / distance)
    length = offset + leg.length
    return max(least, -(height + landing) / length), min(most, max(landing - height, 0.0) / length)
