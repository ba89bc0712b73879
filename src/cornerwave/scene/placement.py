"""Geometric checks on a whole scene, as array operations over all its buildings."""

import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from itertools import chain

import numpy as np
import shapely
from numpy.typing import NDArray

from cornerwave.scene.antennas import Transmitter
from cornerwave.scene.errors import Place, SceneError, SceneWarning, shown
from cornerwave.scene.receivers import Receivers
from cornerwave.scene.settings import Origin
from cornerwave.scene.structures import Building, Wall
from cornerwave.scene.terrain import Terrain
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
_DEGREES = "in degrees, it seems, but x and y are metres. Give latitude and longitude by those names."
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


def check_bare_terrain(keys: Mapping[str, object]) -> None:
    for key in ("buildings", "walls"):
        if keys.get(key):
            raise SceneError(
                f"{key} on terrain are not supported. Remove [[{key}]] to predict over the terrain, "
                "or remove [terrain] to trace the streets on flat ground.",
                (key,),
            )
    if keys.get("ground"):
        raise SceneError(
            "the terrain is the ground. Remove [ground], and give [terrain] the material.", ("ground",)
        )


def check_on_terrain(
    transmitters: Sequence[Transmitter], sets: Sequence[Receivers], terrain: Terrain, origin: Origin | None
) -> None:
    """An antenna needs ground of known height. Only a map may have cells without."""
    for index, transmitter in enumerate(transmitters):
        x, y, _ = transmitter.position
        if _look_like_degrees(np.array([transmitter.position]), terrain, origin):
            raise _misplaced(index, transmitter, _DEGREES)
        if not terrain.has_height(x, y):
            raise _misplaced(index, transmitter, _without_ground(x, y, terrain, origin))
    for number, receivers in enumerate(sets):
        positions = receivers.positions
        if _look_like_degrees(positions, terrain, origin):
            raise SceneError(f"the set {shown(receivers.name)} is {_DEGREES}", ("receivers", number))
        lost = np.flatnonzero(~terrain.has_height(positions[:, 0], positions[:, 1]))
        if not len(lost):
            continue
        if receivers.grid is None or len(lost) == len(positions):
            x, y, _ = position = positions[lost[0]]
            raise SceneError(
                f"the receiver at {_where(position)} is {_without_ground(x, y, terrain, origin)}",
                _receiver_place(number, receivers, int(lost[0])),
            )
        warnings.warn(
            f"{len(lost):,} of the {len(positions):,} cells of the map {shown(receivers.name)} are off the "
            f"terrain grid or in its holes, and are left unreached. {_extent(terrain, origin)}",
            SceneWarning,
            stacklevel=4,
        )


def _look_like_degrees(points: FloatArray, terrain: Terrain, origin: Origin | None) -> bool:
    """Whether x and y, read as longitude and latitude in either order, are all on the terrain."""
    plan = points[:, :2]
    if origin is None or np.abs(plan).max() > 180 or not (plan % 1).any():
        return False
    return any(terrain.contains(*origin.projection.to_local(*pair)).all() for pair in (plan.T, plan.T[::-1]))


def _without_ground(x: float, y: float, terrain: Terrain, origin: Origin | None) -> str:
    if terrain.contains(x, y):
        return "in a hole of the terrain grid or off its edge: there is no data. Move it, or fill the hole."
    advice = "Move it, or give a larger grid."
    if terrain.origin and max(abs(x), abs(y)) > 1e5:
        advice = 'Give latitude and longitude, or write crs = "local" to use the grid\'s own coordinates.'
    return f"off the terrain grid. {_extent(terrain, origin)} {advice}"


def _extent(terrain: Terrain, origin: Origin | None) -> str:
    west, south, east, north = terrain.bounds
    text = f"The grid spans x {west:.0f} to {east:.0f} and y {south:.0f} to {north:.0f}"
    if origin:
        text += f", in metres from latitude {origin.latitude:g}, longitude {origin.longitude:g}"
    return f"{text}."
