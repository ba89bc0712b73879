"""The pieces of wall and ground that an antenna sees, directly or in one reflection.

Their outlines in plan are exact, from the antenna's beams. Where lower walls stand in the way, heights
are found along single lines of sight, one for each narrow strip.
"""

from math import ceil
from typing import NamedTuple

import numpy as np

from cornerwave.geometry.grids import Stretch, cross_walls
from cornerwave.geometry.polygons import set_rectangle
from cornerwave.jit import HUGE, Array, Record, compiled, inlined, kernel, record
from cornerwave.rays.beams import STEEP, Window, branch, mirrored, plant, take_beam
from cornerwave.rays.harvest import Nursery
from cornerwave.rays.records import World, floats
from cornerwave.rays.visibility import Sight, View, distances, first_span, from_frame, look, to_frame

STRIP = 2.0  # metres: the widest strip of ground, and of wall that a transmitter sees
ALIKE = 0.2  # strips whose heights differ by less than this share become one
DIAGONAL = 2**0.5
MOST_STRIPS = 256  # in one window

# A convex quadrilateral on a `surface`: 2 x wall + side, or the ground, which comes after those. The
# surface has the normal (nx, ny), or z if that is zero, and lies `offset` along it. (u, v) are (x, y) on the
# ground, and (along z x n, z) on a wall. The antenna or its image is `depth` off the point (eye_u, eye_v).
# `mirror` is the material that reflects, or -1, and has the normal (mirror_x, mirror_y) in the same way.
GLIMPSE = record(
    **floats("west", "east", "south", "north"),
    u=("f8", 4),
    v=("f8", 4),
    **floats("eye_u", "eye_v", "depth", "nx", "ny", "offset", "mirror_x", "mirror_y"),
    **dict.fromkeys(("surface", "material", "mirror"), "i4"),
)
# An antenna outdoors, over a roof at `floor`. It sees ground as far as `horizon`, walls up to `cap`, and
# reflections in walls if `mirrors`. `ground` is a material, or -1. `strip` is the widest angle that one line
# of sight stands for. If `aimed`, it looks only for the survey's skyline, and in mirrors for the first
# `mirrored` columns of that. `count` goes on when the glimpses are full.
EYE = record(
    **floats("x", "y", "z", "floor", "horizon", "cap", "strip"),
    **dict.fromkeys(("ground", "count", "mirrored"), "i8"),
    mirrors="?",
    aimed="?",
)


class Survey(NamedTuple):
    """Working space for `survey`, and its answer."""

    eyes: Array  # one
    roots: Array  # one
    nursery: Nursery
    seen: View
    crossings: Array
    glimpses: Array
    wanted: Array  # by surface: 0 if not at all, 1 if seen directly, 2 if in a reflection too
    skyline: Array  # rows of x, y, radius and height: cylinders round the walls that are wanted


class Sightline(NamedTuple):
    """A heading from an image. Its last stretch begins at `near`, with slopes from `least` to `most`."""

    x: float
    y: float
    near: float
    least: float
    most: float


@inlined
def _next_glimpse(work: Survey, surface: int, material: int) -> Record:
    eye = work.eyes[0]
    glimpse = work.glimpses[min(eye.count, len(work.glimpses) - 1)]
    glimpse.surface, glimpse.material = surface, material
    eye.count += 1
    return glimpse


@inlined
def _set_mirror(glimpse: Record, world: World, image: Record) -> None:
    glimpse.mirror = world.walls[image.wall].material if image.wall >= 0 else -1
    glimpse.mirror_x, glimpse.mirror_y = image.nx, image.ny


@compiled
def _add_ground(
    work: Survey,
    world: World,
    image: Record,
    slopes: tuple[float, float],
    depths: tuple[float, float, float, float],
) -> None:
    """`depths` are the near and far one at the first slope, then the far and near one at the second."""
    eye, quadrant = work.eyes[0], work.nursery.current[0].quadrant
    glimpse = _next_glimpse(work, 2 * len(world.walls), eye.ground)
    _set_mirror(glimpse, world, image)
    glimpse.eye_u, glimpse.eye_v, glimpse.depth = image.x, image.y, eye.z
    glimpse.nx = glimpse.ny = glimpse.offset = 0.0
    glimpse.west, glimpse.east, glimpse.south, glimpse.north = HUGE, -HUGE, HUGE, -HUGE
    for index in range(4):
        x, y = from_frame(quadrant, depths[index], depths[index] * slopes[index // 2])
        glimpse.u[index], glimpse.v[index] = x, y = image.x + x, image.y + y
        glimpse.west, glimpse.east = min(glimpse.west, x), max(glimpse.east, x)
        glimpse.south, glimpse.north = min(glimpse.south, y), max(glimpse.north, y)


@inlined
def _surface_of(window: Record) -> int:
    return int(2 * window.wall + window.from_outside)


@inlined
def _set_box(glimpse: Record, west: float, east: float, south: float, north: float) -> None:
    glimpse.west, glimpse.east, glimpse.south, glimpse.north = west, east, south, north
    set_rectangle(glimpse, west, east, south, north)


@compiled
def _add_wall(
    work: Survey,
    world: World,
    image: Record,
    window: Record,
    box: tuple[float, float, float, float],
    bounces: bool,
) -> None:
    west, east, south, north = box
    eye, wall = work.eyes[0], world.walls[window.wall]
    south, north = max(south, wall.base), min(north, wall.top)
    if north <= south:
        return
    mirror = eye.ground if bounces else world.walls[image.wall].material if image.wall >= 0 else -1
    eye_u, eye_v = window.nx * image.y - window.ny * image.x, -eye.z if bounces else eye.z
    for back in range(max(eye.count - 2, 0), eye.count if eye.count < len(work.glimpses) else 0):
        before = work.glimpses[back]
        same = (before.east, before.eye_u, before.eye_v, before.depth) == (west, eye_u, eye_v, window.reach)
        change = abs(before.south - south) + abs(before.north - north)
        if same and before.surface == _surface_of(window) and change <= ALIKE * (north - south):
            share = (east - west) / (east - before.west)
            south, north = (
                before.south + share * (south - before.south),
                before.north + share * (north - before.north),
            )
            _set_box(before, before.west, east, south, north)
            return
    glimpse = _next_glimpse(work, _surface_of(window), wall.material)
    glimpse.mirror, glimpse.mirror_x, glimpse.mirror_y = mirror, image.nx, image.ny
    glimpse.eye_u, glimpse.eye_v, glimpse.depth = eye_u, eye_v, window.reach
    glimpse.nx, glimpse.ny, glimpse.offset = window.nx, window.ny, window.nx * wall.ax + window.ny * wall.ay
    _set_box(glimpse, west, east, south, north)


@compiled
def _walls_along(work: Survey, world: World, stretch: Stretch, ceiling: float, climb: float) -> int:
    """As `cross_walls`, nearest first."""
    found = work.crossings
    count = cross_walls(world.grid, stretch, ceiling, climb, found)
    for index in range(1, count):
        while index and found[index].distance < found[index - 1].distance:
            found[count] = found[index]
            found[index] = found[index - 1]
            found[index - 1] = found[count]
            index -= 1
    return count


@inlined
def _top(work: Survey, world: World, index: int) -> float:
    wall = world.walls[work.crossings[index].wall]
    return float(max(wall.top, wall.base))


@inlined
def _floor_beyond(work: Survey, world: World, index: int) -> float:
    crossing = work.crossings[index]
    wall = world.walls[crossing.wall]
    return float(wall.top if crossing.from_outside and not wall.free else wall.base)


@inlined
def _first_floor(work: Survey, world: World, image: Record) -> float:
    return float(world.walls[image.wall].base if image.wall >= 0 else work.eyes[0].floor)


@compiled
def _sightline(work: Survey, world: World, image: Record, x: float, y: float) -> Sightline:
    if image.wall < 0:
        return Sightline(x, y, 0.0, -STEEP, STEEP)
    eye, mirror = work.eyes[0], world.walls[image.wall]
    near = image.reach / (image.nx * x + image.ny * y)
    least, most = (mirror.base - eye.z) / near, (mirror.top - eye.z) / near
    if image.crossed:
        first_x, first_y = mirrored((x, y), image.nx, image.ny)
        count = _walls_along(work, world, Stretch(eye.x, eye.y, first_x, first_y, near), eye.z, most)
        least = STEEP if count < 0 else least
        for index in range(count):
            least = max(least, (_top(work, world, index) - eye.z) / work.crossings[index].distance)
    return Sightline(x, y, near, least, most)


@inlined
def _onward(image: Record, line: Sightline, start: float, length: float) -> Stretch:
    return Stretch(image.x + start * line.x, image.y + start * line.y, line.x, line.y, length)


@inlined
def _scan_strip(work: Survey, world: World, image: Record, window: Record, west: float, east: float) -> None:
    """Adds the heights of a strip of wall that are seen straight, and those seen in the ground."""
    eye, along = work.eyes[0], 0.5 * (west + east) - (window.nx * image.y - window.ny * image.x)
    far = np.sqrt(along * along + window.reach * window.reach)
    x, y = -window.nx * window.reach - window.ny * along, window.nx * along - window.ny * window.reach
    line = _sightline(work, world, image, x / far, y / far)
    least, most = line.least, min(line.most, (min(world.walls[window.wall].top, eye.cap) - eye.z) / far)
    count = 0
    if window.crossed and least < most:
        stretch = _onward(image, line, line.near, far - line.near)
        count = _walls_along(work, world, stretch, eye.z + most * line.near, most)
    bounces = image.wall < 0 and eye.ground >= 0 and work.wanted[_surface_of(window)] > 1
    begins, floor = 0.0, eye.floor
    for index in range(count + 1):
        ends = line.near + work.crossings[index].distance if index < count else far
        if bounces and floor == 0:
            steepest, flattest = max(least, -eye.z / max(begins, 1 / STEEP)), -eye.z / ends
            for later in range(index, count if steepest < flattest else 0):
                flattest = min(flattest, -(eye.z + _top(work, world, later)) / work.crossings[later].distance)
            lowest = 0.0 if index == count else -eye.z - flattest * far
            _add_wall(work, world, image, window, (west, east, lowest, -eye.z - steepest * far), True)
        if index < count:
            least, floor = (
                max(least, (_top(work, world, index) - eye.z) / ends),
                _floor_beyond(work, world, index),
            )
            begins = ends
    if count >= 0:
        _add_wall(
            work, world, image, window, (west, east, eye.z + least * far, eye.z + line.most * far), False
        )


@inlined
def _scan_window(work: Survey, world: World, image: Record, window: Record) -> None:
    """`window` is the reflection of `image` in the wall that is seen, and the current beam is its own."""
    beam = work.nursery.current[0]
    first, last = from_frame(beam.quadrant, 1.0, beam.start), from_frame(beam.quadrant, 1.0, beam.end)
    nx, ny = window.nx, window.ny
    west = window.reach * (nx * first[1] - ny * first[0]) / (nx * first[0] + ny * first[1])
    east = window.reach * (nx * last[1] - ny * last[0]) / (nx * last[0] + ny * last[1])
    if not 0 < east - west < STEEP:
        return
    nearest = np.sqrt(window.reach**2 + max(west, -east, 0.0) ** 2)
    eye = work.eyes[0]
    width = max(min(eye.strip * nearest, HUGE if eye.aimed else STRIP), (east - west) / MOST_STRIPS)
    strips = ceil((east - west) / width) if window.crossed or image.crossed else 1
    if image.wall >= 0:  # the mirror's top bounds the heights, smoothly
        strips = max(strips, ceil((east - west) / (8 * width)))
    start, width = west + nx * window.y - ny * window.x, (east - west) / strips
    for strip in range(strips):
        _scan_strip(work, world, image, window, start + strip * width, start + (strip + 1) * width)


@inlined
def _scan_sector(work: Survey, world: World, image: Record, slopes: tuple[float, float], skip: bool) -> float:
    """Adds a narrow sector's ground, with `skip` only past a wall. Returns how far the last wall is."""
    eye, grid, slope = work.eyes[0], world.grid, 0.5 * (slopes[0] + slopes[1])
    scale = 1 / np.sqrt(1 + slope * slope)
    x, y = from_frame(work.nursery.current[0].quadrant, scale, slope * scale)
    line = _sightline(work, world, image, x, y)
    farthest = min(eye.horizon, -eye.z / line.most) if line.most < 0 else eye.horizon
    built_up = abs(image.x - grid.x) + abs(image.y - grid.y) + (grid.columns + grid.rows) * grid.size
    least, floor, begins, start = line.least, _first_floor(work, world, image), line.near, line.near
    while least * farthest < -eye.z and start < farthest:
        length = max(start, 4 * grid.size) if start < built_up else HUGE
        length = min(length, farthest - start)
        count = _walls_along(work, world, _onward(image, line, start, length), HUGE, 0.0)
        for index in range(count + (start + length >= farthest)):
            ends = start + work.crossings[index].distance if index < count else farthest
            if floor == 0 and not skip and least * ends < -eye.z:
                near, far = max(begins, -eye.z / least) * scale, ends * scale
                _add_ground(work, world, image, slopes, (near, far, far, near))
            if index < count and least < 0:
                least = max(least, (_top(work, world, index) - eye.z) / ends)
                floor, begins, skip = _floor_beyond(work, world, index), ends, False
        start = farthest if start + length >= farthest else start + length
    return float(begins)


@inlined
def _depth_of_mirror(image: Record, quadrant: int, slope: float) -> float:
    x, y = from_frame(quadrant, 1.0, slope)
    return float(image.reach / (image.nx * x + image.ny * y)) if image.wall >= 0 else 0.0


@inlined
def _scan_ground(work: Survey, world: World, image: Record) -> None:
    eye, view, quadrant = work.eyes[0], work.seen, work.nursery.current[0].quadrant
    open_view = _first_floor(work, world, image) == 0
    if image.wall >= 0:
        open_view &= not image.crossed and world.walls[image.wall].top >= eye.z
    for index in range(view.counts[0].front):
        front = view.front[index]
        start, end = front.start, front.end
        wall = front.wall if front.wall >= -1 else view.low[-2 - front.wall].wall
        if open_view and end > start:
            first, last = _depth_of_mirror(image, quadrant, start), _depth_of_mirror(image, quadrant, end)
            far_first = 1 / (front.w0 + front.w1 * start) if wall >= 0 else eye.horizon + first + last
            far_last = 1 / (front.w0 + front.w1 * end) if wall >= 0 else far_first
            _add_ground(
                work, world, image, (start, end), (first, max(far_first, first), max(far_last, last), last)
            )
        if open_view and (wall < 0 or world.walls[wall].top >= eye.z):
            continue
        step = eye.strip / 2
        while start < end:
            reach = _scan_sector(work, world, image, (start, min(start + step, end)), open_view)
            start, step = start + step, min(2 * eye.strip, max(STRIP / (reach + STRIP), 1e-4), 2 * step)


@compiled
def _open_window(work: Survey, world: World, image: Record, window: Window, floor: float) -> None:
    note = work.seen.notes[window.wall]
    known, note.floor = note.floor, max(note.floor, floor) if window.crossed else -HUGE
    branch(work.nursery, world, work.roots[0], image, note, window)
    note.floor = known


@inlined
def _open_wall(work: Survey, world: World, image: Record, wall: Record, number: int) -> None:
    """Branches where a wall is the nearest, or shows above it. The front knows the wall by `number`."""
    view, depth = work.seen, work.nursery.used[0].depth + 1
    if (
        depth == work.roots[0].reflections
        and work.wanted[2 * wall.wall + view.notes[wall.wall].from_outside] < depth
    ):
        return
    above = world.walls[wall.wall].top - work.eyes[0].z
    at = first_span(view.front, view.counts[0].front, wall.start)
    start, end, floor = wall.start, wall.start, HUGE
    while end < wall.end:
        front, begins = view.front[at], end
        end, at = min(wall.end, front.end), at + 1
        key = view.low[-2 - front.wall].key if front.wall < -1 and front.wall != number else HUGE
        nearest, farthest = distances(begins, end, wall.w0, wall.w1)
        shows = key < max(above / nearest, above / farthest)
        floor = min(floor, key) if shows else floor
        if floor < HUGE and (not shows or end == wall.end):
            behind = Window(wall.wall, start, end if shows else begins, wall.w0, wall.w1, True, 0)
            _open_window(work, world, image, behind, floor)
        if not shows:
            start, floor = end, HUGE
        if front.wall == number:
            _open_window(
                work, world, image, Window(wall.wall, begins, end, wall.w0, wall.w1, False, 0), floor
            )


@inlined
def _open_windows(work: Survey, world: World, image: Record) -> None:
    view = work.seen
    for index in range(view.counts[0].spans):
        if view.spans[index].wall >= 0:
            _open_wall(work, world, image, view.spans[index], view.spans[index].wall)
    for index in range(view.counts[0].low):
        _open_wall(work, world, image, view.low[index], -2 - index)


@inlined
def _plant_eye(work: Survey) -> None:
    eye, root = work.eyes[0], work.roots[0]
    root.x, root.y, root.floor, root.lower, root.upper = eye.x, eye.y, eye.floor, eye.z, eye.z
    root.from_x = root.from_y = root.to_x = root.to_y = 1.0
    root.fall, root.rise, root.cap, root.landing = -STEEP, STEEP, max(eye.cap, eye.z), 0.0
    for index in range(work.skyline.shape[1] if eye.aimed else 0):
        x, y = work.skyline[0, index] - eye.x, work.skyline[1, index] - eye.y
        rise = (work.skyline[3, index] - eye.z) / max(np.sqrt(x * x + y * y) - work.skyline[2, index], 1e-6)
        root.rise = max(root.rise if index else 0.0, rise)  # a reflected ray is longer, and so flatter
    root.reflex, root.pivot, root.reflections = True, True, 1 + eye.mirrors
    work.nursery.used[0].stack, work.nursery.used[0].full, eye.count = 0, False, 0
    work.nursery.nodes[0].crossed = False
    plant(work.nursery, root)


@inlined
def _aim(work: Survey, image: Record, beam: Record, sees_ground: bool) -> bool:
    """Narrows a reflected beam to the skyline within it. False if it holds nothing that is wanted."""
    eye, skyline = work.eyes[0], work.skyline
    right, left = np.sqrt(1 + beam.start**2), np.sqrt(1 + beam.end**2)
    rise, cap, start, end = -STEEP, eye.z, 1.0, -1.0
    if sees_ground and beam.fall < 0:
        rise, start, end = 0.0, -1.0, 1.0
    for index in range(eye.mirrored):
        x, y, radius = skyline[0, index] - image.x, skyline[1, index] - image.y, skyline[2, index]
        depth, side = to_frame(beam.quadrant, x, y)
        if (side - beam.start * depth > -radius * right) & (beam.end * depth - side > -radius * left):
            slope = max(skyline[3, index] - eye.z, 0.0) / max(np.sqrt(x * x + y * y) - radius, 1e-6)
            if slope >= beam.fall and image.nx * x + image.ny * y + radius > image.reach:
                rise, cap = max(rise, slope), max(cap, skyline[3, index])
                start = min(start, (side - DIAGONAL * radius) / depth if depth > 0 else -1.0)
                end = max(end, (side + DIAGONAL * radius) / depth if depth > 0 else 1.0)
    beam.start, beam.end = max(beam.start, start), min(beam.end, end)
    beam.rise, beam.cap = min(beam.rise, rise), cap
    return bool(beam.rise >= beam.fall and beam.start < beam.end)


@compiled
def survey(work: Survey, world: World) -> bool:
    """Lists the glimpses of the eye. False if there was not room."""
    nursery, eye, used = work.nursery, work.eyes[0], work.nursery.used[0]
    _plant_eye(work)
    while used.stack and not used.full:
        node = take_beam(nursery)
        if used.depth and work.wanted[_surface_of(node)] >= used.depth:
            _scan_window(work, world, nursery.ancestors[used.depth - 1], node)
        if used.depth == work.roots[0].reflections:
            continue
        beam, sees_ground = nursery.current[0], work.wanted[2 * len(world.walls)] > used.depth and eye.z > 0
        beam.cap = work.roots[0].cap  # a mirror's top does not cap rays that rise
        if used.depth and eye.aimed and not _aim(work, node, beam, sees_ground):
            continue
        look(work.seen, world.grid, world.walls, node, beam, Sight.OPEN.value)
        if sees_ground and beam.fall < 0:
            _scan_ground(work, world, node)
        _open_windows(work, world, node)
    return bool(eye.count < len(work.glimpses) and not used.full)


@kernel
def survey_alone(work: Survey, world: World) -> bool:
    return survey(work, world)
