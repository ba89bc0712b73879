"""Geometric checks on a whole scene, as array operations over all its buildings."""

import re
from collections.abc import Callable, Sequence
from itertools import chain

import numpy as np
import shapely
from numpy.typing import NDArray

from cornerwave.scene.antennas import Transmitter
from cornerwave.scene.errors import Place, SceneError, shown
from cornerwave.scene.receivers import Receivers
from cornerwave.scene.structures import Building, Wall
from cornerwave.scene.values import TOUCHING, FloatArray, Vertices

Shapes = NDArray[np.object_]

_FAULTS = {
    "Hole lies outside shell": "a hole lies outside the footprint{}. Move it inside or remove it.",
    "Holes are nested": "one hole lies inside another{}. Make the island a building of its own.",
}
_CROSSING = (
    "the outline crosses or touches itself{}. List the corners in order round the building, "
    "or split it in two."
)
_HOLE_CROSSING = "a hole crosses itself, another hole or the footprint{}. Keep each clear of them."


def _flatten(lines: Sequence[Vertices]) -> tuple[FloatArray, NDArray[np.intp]]:
    """All the points of many lines, and the line that each belongs to."""
    points = np.fromiter(chain.from_iterable(chain.from_iterable(lines)), np.float64)
    return points.reshape(-1, 2), np.repeat(np.arange(len(lines)), [len(line) for line in lines])


def valid_footprints(buildings: Sequence[Building]) -> Shapes:
    """The buildings' polygons, refusing the first that is not a proper area."""
    if not buildings:
        return np.empty(0, object)
    points, ring_of = _flatten([ring for b in buildings for ring in (b.footprint, *b.holes)])
    owners = np.repeat(np.arange(len(buildings)), [1 + len(b.holes) for b in buildings])
    rings = shapely.linearrings(points, indices=ring_of)
    polygons: Shapes = np.asarray(shapely.polygons(rings, indices=owners))
    proper = shapely.is_valid(polygons) & _has_area(polygons)
    if not proper.all():
        faulty = np.flatnonzero(~proper).tolist()
        key, cause = _fault(polygons[faulty[0]])
        others = f" ({len(faulty):,} buildings have faulty outlines.)" if faulty[1:] else ""
        raise SceneError(cause + others, ("buildings", faulty[0], key))
    return polygons


def _has_area(polygons: Shapes | shapely.Geometry) -> NDArray[np.bool_]:
    return np.asarray(shapely.area(polygons) > 1e-10 * shapely.length(polygons))


def _fault(polygon: shapely.Polygon) -> tuple[str, str]:
    """The key at fault in a bad footprint, and what is wrong with it."""
    if not _has_area(polygon.convex_hull) or polygon.is_valid:
        return "footprint", "the outline encloses no area. For a thin screen use [[walls]]."
    outline = shapely.Polygon(polygon.exterior)
    reason = str(shapely.is_valid_reason(polygon if outline.is_valid else outline))
    spot = re.search(r"\[(\S+) (\S+)\]", reason)
    near = f" near ({float(spot[1]):.10g}, {float(spot[2]):.10g})" if spot else ""
    if not outline.is_valid:
        return "footprint", _CROSSING.format(near)
    return "holes", _FAULTS.get(reason.partition("[")[0], _HOLE_CROSSING).format(near)


def _where(position: Sequence[float] | FloatArray) -> str:
    return f"({', '.join(f'{coordinate:.10g}' for coordinate in position)})"


def _misplaced(index: int, transmitter: Transmitter, cause: str) -> SceneError:
    return SceneError(
        f"transmitter {shown(transmitter.name)} at {_where(transmitter.position)} is {cause}",
        ("transmitters", index, "position"),
    )


def _touching(transmitters: Sequence[Transmitter], shapes: Shapes) -> list[list[int]]:
    """Pairs of a transmitter and a shape that it stands in or on, in plan."""
    spots = shapely.points([transmitter.position[:2] for transmitter in transmitters])
    pairs = shapely.STRtree(shapes).query(spots, predicate="dwithin", distance=TOUCHING)
    return sorted(pairs.T.tolist())


def check_clear_of_buildings(
    transmitters: Sequence[Transmitter],
    buildings: Sequence[Building],
    footprints: Shapes,
    is_solid: Callable[[Building], bool],
) -> None:
    for index, owner in _touching(transmitters, footprints):
        transmitter, building = transmitters[index], buildings[owner]
        x, y, z = transmitter.position
        if z > building.height + TOUCHING:
            continue
        if footprints[owner].boundary.distance(shapely.Point(x, y)) <= TOUCHING:
            cause = f"on a wall of buildings[{owner}]. Move it off the wall; a centimetre will do."
            raise _misplaced(index, transmitter, cause)
        if z < building.height and is_solid(building):
            cause = (
                f"inside buildings[{owner}], which is solid and {building.height:g} m high. Move "
                "it outside or above the roof, or give the building's material a thickness."
            )
            raise _misplaced(index, transmitter, cause)


def check_clear_of_walls(transmitters: Sequence[Transmitter], walls: Sequence[Wall]) -> None:
    if not walls:
        return
    points, wall_of = _flatten([wall.line for wall in walls])
    lines = np.asarray(shapely.linestrings(points, indices=wall_of))
    for index, owner in _touching(transmitters, lines):
        if transmitters[index].position[2] <= walls[owner].height + TOUCHING:
            cause = f"on walls[{owner}]. Move it to one side; a centimetre will do."
            raise _misplaced(index, transmitters[index], cause)


def _receiver_place(number: int, receivers: Receivers, index: int) -> Place:
    return ("receivers", number) + (() if receivers.points is None else ("points", index))


def check_above_ground(transmitters: Sequence[Transmitter], sets: Sequence[Receivers]) -> None:
    cause = "below ground level. z is the height above the ground: give 0 or more."
    for index, transmitter in enumerate(transmitters):
        if transmitter.position[2] < 0:
            raise _misplaced(index, transmitter, cause)
    for number, receivers in enumerate(sets):
        index = int(np.argmax(receivers.positions[:, 2] < 0))
        position = receivers.positions[index]
        if position[2] < 0:
            place = _receiver_place(number, receivers, index)
            raise SceneError(
                f"the receiver at {_where(position)} is {cause}",
                ("receivers", number, "height") if position[2] == receivers.height else place,
            )


def check_apart(transmitters: Sequence[Transmitter], sets: Sequence[Receivers]) -> None:
    for number, receivers in enumerate(sets):
        positions = receivers.positions
        lowest, highest = positions[:, 2].min() - TOUCHING, positions[:, 2].max() + TOUCHING
        for transmitter in transmitters:
            x, _, z = transmitter.position
            if not lowest <= z <= highest:
                continue
            abreast = np.flatnonzero(np.abs(positions[:, 0] - x) <= TOUCHING)
            gaps = np.linalg.norm(positions[abreast] - transmitter.position, axis=1)
            if (gaps <= TOUCHING).any():
                raise SceneError(
                    f"the receiver at {_where(transmitter.position)} is on transmitter "
                    f"{shown(transmitter.name)}, where the field is infinite. Move one of them.",
                    _receiver_place(number, receivers, int(abreast[gaps.argmin()])),
                )
