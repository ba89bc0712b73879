"""From a file's coordinates to the scene's metres."""

import numpy as np
import shapely

from cornerwave.formats.buildings.options import LOCAL, BuildingFile
from cornerwave.formats.buildings.outlines import LONGITUDE_LATITUDE, Outlines
from cornerwave.formats.coordinate_systems import NAME_THE_CRS, system_named, transformed
from cornerwave.formats.geographic import REACH, look_swapped, separation
from cornerwave.scene import Origin, SceneError
from cornerwave.scene.errors import shown
from cornerwave.scene.placement import Shapes
from cornerwave.scene.values import MAX_COORDINATE, FloatArray


def to_local(
    outlines: Outlines, options: BuildingFile, origin: Origin | None
) -> tuple[Shapes, Origin | None]:
    """The shapes in metres, and the origin that they were projected about, if any."""
    crs = options.crs or outlines.crs
    if crs is None:
        raise outlines.error(f"the file does not hold its coordinate system. {NAME_THE_CRS}")
    points, owner = shapely.get_coordinates(outlines.shapes, return_index=True)
    if not outlines.format.endswith("mesh"):  # already scaled, with its heights
        points = points * options.scale
    if not (np.abs(points) <= MAX_COORDINATE).all():
        raise outlines.error(
            f"a coordinate is not a number, or is beyond {MAX_COORDINATE:g}. Export the map again."
        )
    strays = np.zeros(len(points), bool)
    if crs == LOCAL:
        origin = None
    else:
        longitude, latitude = _degrees(points, str(crs), outlines).T
        strays = separation(latitude, longitude, *_middle(latitude, longitude)) > REACH
        origin = _checked_origin(latitude[~strays], longitude[~strays], origin, outlines)
        points = np.column_stack(origin.projection.to_local(latitude, longitude))
        points[strays] = 0
    shapes = shapely.set_coordinates(outlines.shapes.copy(), points)
    _check_size(shapes, strays, crs, outlines)
    shapes[owner[strays]] = None
    outlines.skipped[f"over {REACH / 1000:g} km from the rest"] += len(np.unique(owner[strays]))
    return shapes, origin


def _middle(latitude: FloatArray, longitude: FloatArray) -> tuple[float, float]:
    """One of the points, in the thick of them."""
    index = np.argpartition(latitude, len(latitude) // 2)[len(latitude) // 2]
    return float(latitude[index]), float(longitude[index])


def _check_size(shapes: Shapes, strays: np.ndarray, crs: str, outlines: Outlines) -> None:
    perimeter = np.median(shapely.length(shapes))
    if crs != LOCAL and (strays.mean() > 0.5 or perimeter > 20_000):
        cause = "read as longitude and latitude, the outlines are far too large or scattered for one town."
        raise outlines.error(f"{cause} {NAME_THE_CRS}")
    if 0 < perimeter < 0.1 or perimeter > 20_000:
        raise outlines.error(
            f"a typical outline is {perimeter:.3g} m round, so the file is not in the units assumed. "
            'Give crs = "EPSG:4326" for degrees, or a scale in metres per unit.'
        )


def _checked_origin(
    latitude: FloatArray, longitude: FloatArray, given: Origin | None, outlines: Outlines
) -> Origin:
    eastward = (longitude - longitude[0] + 180) % 360 - 180  # a town may straddle the date line
    centre = Origin(
        latitude=round(float(latitude.min() + latitude.max()) / 2, 4),
        longitude=round(float(longitude[0] + (eastward.min() + eastward.max()) / 2 + 180) % 360 - 180, 4),
    )
    if given is None:
        outlines.notes.append(
            f"(0, 0) is the map's centre: "
            f"origin = {{ latitude = {centre.latitude}, longitude = {centre.longitude} }}"
        )
        return centre
    distance = separation(given.latitude, given.longitude, centre.latitude, centre.longitude)
    where = (
        f"the map is at latitude {centre.latitude}, longitude {centre.longitude}, "
        f"{distance / 1000:,.0f} km away"
    )
    if look_swapped(given.latitude, given.longitude, centre):
        raise outlines.error(f"latitude and longitude look swapped, in the origin or in this file: {where}.")
    if distance > REACH:
        raise outlines.error(
            f"the scene's origin is far from all buildings: {where}. Check the origin and the crs."
        )
    return given


def _degrees(points: FloatArray, crs: str, outlines: Outlines) -> FloatArray:
    """Longitude and latitude on WGS 84. In every format the easting or longitude comes first."""
    if crs != LONGITUDE_LATITUDE:
        points = _transformed(points, crs, outlines)
    widest = np.abs(points).max(axis=0)
    if widest[0] <= 90 < widest[1] <= 180:
        raise outlines.error(
            f"latitude and longitude look swapped: there is no latitude {widest[1]:g}. "
            "Export the map with longitude first."
        )
    if not (widest[0] <= 360 and widest[1] <= 90):
        raise outlines.error(f"the coordinates do not fit the system {shown(crs)}. {NAME_THE_CRS}")
    return points


def _transformed(points: FloatArray, crs: str, outlines: Outlines) -> FloatArray:
    try:
        degrees = transformed(points[:, 0].copy(), points[:, 1].copy(), crs, LONGITUDE_LATITUDE)
    except SceneError as error:
        raise outlines.error(error.cause) from None
    outlines.notes.append(f"projected from {system_named(crs).name}")
    return np.column_stack(degrees)
