"""Geometric checks on a whole scene, as array operations over all its buildings."""

import re
import warnings
from collections.abc import Callable, Sequence
from itertools import chain

import numpy as np
import shapely
from numpy.typing import NDArray

from cornerwave.scene.antennas import Transmitter
from cornerwave.scene.errors import Place, SceneError, SceneWarning, shown
from cornerwave.scene.receivers import Receivers
from cornerwave.scene.settings import Origin
from cornerwave.scene.structures import Building, Wall
from cornerwave.scene.values import TOUCHING, FloatArray, Vertices

Shapes = NDArray[np.object_]

FAR = 1_000.0  # metres from a map's nearest building: worth a warning
TOO_FAR = 20_000.0  # surely a slip, and beyond what a flat earth can stand for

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
        label = building.name or f"buildings[{owner}]"
        if z > building.height + TOUCHING:
            continue
        if footprints[owner].boundary.distance(shapely.Point(x, y)) <= TOUCHING:
            cause = f"on a wall of {label}. Move it off the wall; a centimetre will do."
            raise _misplaced(index, transmitter, cause)
        if z < building.height and is_solid(building):
            cause = (
                f"inside {label}, which is solid and {building.height:g} m high. Move "
                "it outside or above the roof, or give the building's material a thickness."
            )
            raise _misplaced(index, transmitter, cause)


def check_near_buildings(
    transmitters: Sequence[Transmitter], sets: Sequence[Receivers], footprints: Shapes, origin: Origin | None
) -> None:
    """Catch antennas and a map that are not in the same coordinates."""
    if not len(footprints):
        return
    tree = shapely.STRtree(footprints)
    west, south, east, north = shapely.total_bounds(footprints)
    extent = f"The buildings span x {west:.0f} to {east:.0f} and y {south:.0f} to {north:.0f}"
    if origin:
        extent += f", in metres from latitude {origin.latitude:g}, longitude {origin.longitude:g}"

    def check(subject: str, place: Place, points: FloatArray) -> None:
        area = shapely.multipoints([points.min(axis=0)[:2], points.max(axis=0)[:2]]).envelope
        distance = float(tree.query_nearest(area, return_distance=True, all_matches=False)[1][0])
        cause = f"{subject} is far from all buildings: {distance / 1000:,.1f} km from the nearest. {extent}."
        if distance > TOO_FAR:
            raise SceneError(f"{cause} Check its coordinates, the origin and the map's crs.", place)
        if distance > FAR:
            warnings.warn(f"{cause} The ground between is taken as open.", SceneWarning, stacklevel=5)

    for index, transmitter in enumerate(transmitters):
        subject = f"transmitter {shown(transmitter.name)}"
        check(subject, ("transmitters", index), np.array([transmitter.position]))
    for index, receivers in enumerate(sets):
        check(f"the set {shown(receivers.name)}", ("receivers", index), receivers.positions)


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
