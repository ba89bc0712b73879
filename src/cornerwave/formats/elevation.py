"""A [terrain] table that names files: its rasters, brought onto one grid in the scene's metres."""

import os
import warnings
from pathlib import Path
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import PlainValidator

from cornerwave.formats.buildings.options import LOCAL, read_crs
from cornerwave.formats.coordinate_systems import NAME_THE_CRS, system_named, transformed
from cornerwave.formats.elevation_files import Raster, read_raster
from cornerwave.formats.geographic import REACH, look_swapped, separation
from cornerwave.formats.units import METRES
from cornerwave.scene import Origin, SceneError, SceneWarning, Terrain, values
from cornerwave.scene.errors import shown, suggestion
from cornerwave.scene.model import SceneModel, optional
from cornerwave.scene.terrain import LEAST_STEP, bridged, check_heights, warn_of_holes
from cornerwave.scene.values import FloatArray

DEGREES = "EPSG:4326"
_TERRAIN_KEYS = ("material", "classes", "scattering", "diffraction", "earth_radius")
_ROWS_AT_ONCE = 256


class TerrainFiles(SceneModel):
    file: Annotated[str, PlainValidator(values.file_name)]
    land_use: Annotated[str | None, optional(values.file_name)] = None
    crs: Annotated[str | None, optional(read_crs)] = None
    nodata: Annotated[float | None, optional(values.number)] = None
    height_unit: Annotated[str, PlainValidator(values.one_of("m", "ft", what="unit"))] = "m"

    key_advice: ClassVar = {"file": 'Name the elevation grid, as in file = "dem.asc".'}


def read_terrain(
    file: str | os.PathLike[str], *, origin: Origin | dict[str, float] | None = None, **keys: Any
) -> Terrain:
    """Read an elevation grid, for use as `Scene(terrain=...)`.

    The keys are those of a `[terrain]` table. A georeferenced grid is projected about `origin`, or else
    about its own centre.
    """
    return terrain_from({"file": file, **keys}, Path(), None if origin is None else Origin.coerce(origin))


def terrain_from(table: dict[str, Any], folder: Path, origin: Origin | None) -> Terrain:
    known = [*TerrainFiles.model_fields, *_TERRAIN_KEYS]
    for key in (key for key in table if key not in known):
        advice = "Name the table of land-use codes classes." if key == "materials" else suggestion(key, known)
        raise SceneError(f"unknown key {shown(key)}. {advice}", (key,))
    files = TerrainFiles(**{key: value for key, value in table.items() if key not in _TERRAIN_KEYS})
    path, notes = folder / files.file.replace("\\", "/"), list[str]()
    raster = read_raster(path)
    try:
        raster = _in_metres(raster, files)
        crs = _system_of(raster, files.crs, notes)
        plan = _Plan(raster) if crs == LOCAL else _ProjectedPlan(raster, crs, origin, notes)
        plan.warn_if_in_feet(files)
    except SceneError as error:
        raise SceneError(error.cause, file=path) from None
    keys, sources = {key: table[key] for key in _TERRAIN_KEYS if key in table}, raster.sources
    if files.land_use:
        keys["land_use"], codes = _land_use(folder / files.land_use.replace("\\", "/"), plan, crs, files)
        sources += codes.sources
    rows, columns = raster.cells.shape
    heading = f"{path.name} ({raster.format}): {columns:,} x {rows:,} cells"
    terrain = Terrain(
        heights=plan.heights(),
        step=plan.step,
        corner=plan.corner,
        origin=plan.origin,
        sources=sources,
        notes=(heading, *notes),
        **keys,
    )
    warn_of_holes(raster.cells, path.name)
    return terrain


def _in_metres(raster: Raster, files: TerrainFiles) -> Raster:
    cells = raster.cells
    if files.nodata is not None:
        cells[np.isclose(cells, files.nodata, rtol=1e-6, atol=0)] = np.nan
    cells *= METRES[files.height_unit]
    check_heights(cells)
    return raster


def _system_of(raster: Raster, given: str | None, notes: list[str]) -> str:
    """An ESRI grid seldom says. Cells of a few hundredths at most can only be degrees."""
    (west, south), (east, north) = raster.corner, raster.far_corner
    could_be_degrees = west >= -181 and east <= 361 and south >= -91 and north <= 91
    tiny, crs = min(raster.step) < LEAST_STEP, given or raster.crs
    if crs is None and could_be_degrees and tiny:
        notes.append("no system is given; the cell size shows degrees, taken as WGS 84")
        return DEGREES
    if crs is None and could_be_degrees and max(raster.step) < 1:
        raise SceneError(
            f'cells of {raster.step[0]:g} could be degrees or metres. Write crs = "{DEGREES}" for degrees, '
            'or crs = "local" for metres.'
        )
    if crs is None:
        notes.append("no system is given; its coordinates are taken as the scene's x and y, in metres")
    if crs in (None, LOCAL) and tiny:
        raise SceneError(
            f"cells of {min(raster.step):g} m look like degrees taken for metres. For a grid in longitude "
            f'and latitude write crs = "{DEGREES}", with longitude as x.'
        )
    return crs or LOCAL


class _Plan:
    """The grid that the terrain will have. This one is the file's own."""

    def __init__(self, raster: Raster) -> None:
        self.raster, self.shape, self.corner, self.step = (
            raster,
            raster.cells.shape,
            raster.corner,
            raster.step,
        )
        self.origin: Origin | None = None

    def warn_if_in_feet(self, files: TerrainFiles) -> None:
        pass

    def heights(self) -> FloatArray:
        return self.raster.cells

    def in_system(self, x: FloatArray, y: FloatArray, crs: str) -> tuple[FloatArray, FloatArray]:
        return x, y

    def places_in(self, raster: Raster, crs: str) -> FloatArray:
        """The row and column in a raster of each cell's centre, counted from the raster's edges."""
        places = np.empty((2, *self.shape), np.float32)
        x, y = (
            self.corner[axis] + (np.arange(self.shape[1 - axis]) + 0.5) * self.step[axis] for axis in (0, 1)
        )
        for start in range(0, len(y), _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            east, north = self.in_system(*np.meshgrid(x, y[rows]), crs)
            if _is_geographic(crs):  # a grid may count from 0 to 360, or straddle the date line
                east = (east - raster.corner[0]) % 360 + raster.corner[0]
            places[0, rows] = (north - raster.corner[1]) / raster.step[1]
            places[1, rows] = (east - raster.corner[0]) / raster.step[0]
        return np.nan_to_num(places, copy=False, nan=-1, posinf=-1, neginf=-1)


class _ProjectedPlan(_Plan):
    """A grid along the scene's x and y. At the middle of the file, its cells lie on the file's."""

    def __init__(self, raster: Raster, crs: str, origin: Origin | None, notes: list[str]) -> None:
        super().__init__(raster)
        self.crs, (rows, columns) = crs, raster.cells.shape
        if min(raster.step) < LEAST_STEP and not _is_geographic(crs):
            raise SceneError(
                f'cells of {min(raster.step):g} look like degrees taken for metres. Write crs = "{DEGREES}".'
            )
        along = np.linspace(0, 1, 33)
        rim = self._degrees(
            np.concatenate([along, along, 0 * along, 0 * along + 1]) * columns,
            np.concatenate([0 * along, 0 * along + 1, along, along]) * rows,
        )
        (latitude,), (longitude,) = self._degrees(np.array([columns / 2]), np.array([rows / 2]))
        centre = Origin(latitude=round(latitude, 4), longitude=round((longitude + 180) % 360 - 180, 4))
        _check_reach(rim, centre, origin)
        self.origin = origin or centre
        notes.append(f"projected from {system_named(crs).name}")
        if origin is None:
            notes.append(
                f"(0, 0) is the grid's centre: "
                f"origin = {{ latitude = {centre.latitude}, longitude = {centre.longitude} }}"
            )
        to_local = self.origin.projection.to_local
        cells = self._degrees(columns // 2 + np.array([0.5, 1.5, 0.5]), rows // 2 + np.array([0.5, 0.5, 1.5]))
        middle, *neighbours = np.transpose(to_local(*cells))
        step, outline = np.linalg.norm(np.array(neighbours) - middle, axis=1), np.transpose(to_local(*rim))
        first, last = (np.round((side - middle) / step + 0.5) for side in (outline.min(0), outline.max(0)))
        self.step, self.corner = tuple(step.tolist()), tuple((middle + (first - 0.5) * step).tolist())
        self.shape = int(last[1] - first[1]), int(last[0] - first[0])

    def _degrees(self, column: FloatArray, row: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Latitude and longitude."""
        corner, step = self.raster.corner, self.raster.step
        longitude, latitude = transformed(
            corner[0] + column * step[0], corner[1] + row * step[1], self.crs, DEGREES
        )
        if not ((np.abs(latitude) <= 90) & (np.abs(longitude) <= 361)).all():
            raise SceneError(
                f"the coordinates do not fit the system {shown(system_named(self.crs).name)}. {NAME_THE_CRS}"
            )
        return latitude, longitude

    def warn_if_in_feet(self, files: TerrainFiles) -> None:
        if (
            "foot" in system_named(self.crs).axis_info[0].unit_name
            and "height_unit" not in files.model_fields_set
        ):
            warnings.warn(
                f"{files.file} has x and y in feet. Its heights are taken as metres unless the file says "
                'otherwise; write height_unit = "ft" or "m" to settle it.',
                SceneWarning,
                stacklevel=2,
            )

    def in_system(self, x: FloatArray, y: FloatArray, crs: str) -> tuple[FloatArray, FloatArray]:
        assert self.origin is not None
        latitude, longitude = self.origin.projection.to_geographic(x, y)
        return transformed(longitude, latitude, DEGREES, crs)

    def heights(self) -> FloatArray:
        """By cubic spline, since straight lines would plane off the crests; but with no overshoot."""
        from scipy import ndimage

        source, places = bridged(self.raster.cells), self.places_in(self.raster, self.crs)
        spline, heights = ndimage.spline_filter(source, mode="reflect"), np.empty(self.shape)
        for start in range(0, len(heights), _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            centres = places[:, rows] - 0.5
            smooth = ndimage.map_coordinates(spline, centres, mode="reflect", prefilter=False)
            row, column = (np.clip(centres[axis], 0, source.shape[axis] - 2).astype(int) for axis in (0, 1))
            around = np.array([source[row + up, column + right] for up in (0, 1) for right in (0, 1)])
            known = ~np.isnan(_nearest(self.raster.cells, places[:, rows]))
            heights[rows] = np.where(known, np.clip(smooth, around.min(axis=0), around.max(axis=0)), np.nan)
        return heights


def _nearest(cells: FloatArray, places: FloatArray) -> FloatArray:
    inside = (places >= 0).all(axis=0) & (places[0] < cells.shape[0]) & (places[1] < cells.shape[1])
    found = np.full(inside.shape, np.nan)
    found[inside] = cells[tuple(places[:, inside].astype(np.int32))]
    return found


def _land_use(path: Path, plan: _Plan, terrain_crs: str, files: TerrainFiles) -> tuple[FloatArray, Raster]:
    """Its codes on the terrain's grid. Unless it names a system, it is in that of the elevation file."""
    try:
        raster = read_raster(path)
        crs = LOCAL if terrain_crs == LOCAL else raster.crs or terrain_crs
        codes = _nearest(raster.cells, plan.places_in(raster, crs))
        if np.isnan(codes).all():
            raise SceneError(f"it does not overlap {files.file}. Check its extent and its coordinate system.")
    except SceneError as error:
        if error.line:
            raise
        raise SceneError(f"{path}: {error.cause}", ("land_use",)) from None
    return codes, raster


def _check_reach(rim: tuple[FloatArray, FloatArray], centre: Origin, origin: Origin | None) -> None:
    where = f"the grid is at latitude {centre.latitude}, longitude {centre.longitude}"
    if origin and look_swapped(origin.latitude, origin.longitude, centre):
        raise SceneError(f"latitude and longitude look swapped, in the origin or in this file: {where}.")
    if (radius := separation(*rim, centre.latitude, centre.longitude).max()) > REACH:
        raise SceneError(
            f"the grid reaches {radius / 1000:,.0f} km from its centre; the limit is {REACH / 1000:g} km. "
            "Crop it, or check its coordinate system."
        )
    if (
        origin
        and (gap := separation(origin.latitude, origin.longitude, centre.latitude, centre.longitude)) > REACH
    ):
        raise SceneError(f"{where}, {gap / 1000:,.0f} km from the origin. Check the origin and the crs.")


def _is_geographic(crs: str) -> bool:
    return crs != LOCAL and bool(system_named(crs).is_geographic)
