"""Terrain: an elevation grid, and what covers it."""

import math
import warnings
from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field, PlainValidator

from cornerwave.scene import values
from cornerwave.scene.errors import Place, SceneError, SceneWarning, shown
from cornerwave.scene.maps import Source
from cornerwave.scene.materials import SCATTERING_MODELS, Material, material_or_name
from cornerwave.scene.model import SceneModel, optional
from cornerwave.scene.settings import Origin
from cornerwave.scene.values import FloatArray

MAX_CELLS = 30_000_000  # two tiles of one-second SRTM
MAX_WIDTH = 1_000_000.0  # metres
LEAST_STEP = 0.05  # metres; a smaller number is surely in degrees
LOWEST, HIGHEST = -500.0, 9000.0  # metres: the Dead Sea and Everest, with room to spare

Classes = tuple[tuple[int, str | Material], ...]


def _grid(value: Any) -> FloatArray:
    """A read-only table of numbers, with NaN for those that are masked."""
    is_plain = type(value) is np.ndarray and value.dtype == float and value.ndim == 2
    if is_plain and value.flags.owndata and value.flags.c_contiguous and not value.flags.writeable:
        return value  # shared between copies of a terrain
    try:
        grid = np.array(np.ma.filled(np.ma.asarray(value, np.float64), np.nan), order="C")
    except (TypeError, ValueError):
        grid = np.zeros(0)
    if grid.ndim != 2:
        raise SceneError(f"expected rows of numbers, all equally long, got {shown(value)}.")
    grid.flags.writeable = False
    return grid


def check_size(rows: int, columns: int) -> None:
    if min(rows, columns) < 2:
        raise SceneError(f"the grid has {columns} x {rows} cells. Give at least 2 x 2.")
    if rows * columns > MAX_CELLS:
        raise SceneError(
            f"the grid has {rows * columns:,} cells, and the limit is {MAX_CELLS:,}. Crop or coarsen it."
        )


def check_heights(heights: FloatArray) -> None:
    if np.isnan(heights).all():
        raise SceneError("no cell of the grid has a height. Check the export, and the value for no data.")
    for extreme in (np.nanmin(heights), np.nanmax(heights)):
        if not LOWEST <= extreme <= HIGHEST:
            raise SceneError(
                f"no ground is {extreme:.10g} m high. Give heights in metres. If this value marks a hole, "
                f"write nodata = {extreme:.10g} under [terrain], or NaN in an array."
            )


def _heights(value: Any) -> FloatArray:
    heights = _grid(value)
    check_size(*heights.shape)
    check_heights(heights)
    return heights


def _step(value: Any) -> tuple[float, ...]:
    steps: Any = [value] * 2 if np.isscalar(value) else values.coordinates(value, (2,), "metres, or [x, y]")
    if min(map(values.length, steps)) < LEAST_STEP:
        raise SceneError(
            f"cells of {min(steps):g} m look like degrees taken for metres. Give the step in metres."
        )
    return tuple(map(float, steps))


def _corner(value: Any) -> tuple[float, ...]:
    return values.coordinates(value, (2,), "[x, y] in metres")


def _classes(value: Any) -> Classes:
    if isinstance(value, tuple) and all(isinstance(pair, tuple) and len(pair) == 2 for pair in value):
        value = dict(value)
    if not isinstance(value, Mapping):
        raise SceneError('expected a material for each code, as in { 1 = "forest", 2 = "wet-ground" }.')
    classes = {}
    for code, material in value.items():
        try:
            if not str(code).removeprefix("-").isdecimal() or int(code) in classes:
                raise SceneError("a land-use code is a whole number, given once.")
            classes[int(code)] = material_or_name(material)
        except SceneError as error:
            raise SceneError(error.cause, (str(code), *error.place)) from None
    return tuple(sorted(classes.items()))


def _earth_radius(value: Any) -> float:
    if isinstance(value, float | str) and value in (math.inf, "inf"):
        return math.inf
    return values.number(value, 1e6, unit=" (metres), or inf for a flat earth")


_scattering = values.one_of(*SCATTERING_MODELS, "none", what="scattering model")


def bridged(heights: FloatArray) -> FloatArray:
    """The heights with each hole spanned by planes between the cells on its rim."""
    holes = np.isnan(heights)
    if not holes.any():
        return heights
    from scipy import interpolate, ndimage, spatial

    rim = ndimage.binary_dilation(holes, np.ones((3, 3), bool)) & ~holes
    known, wanted = np.argwhere(rim), np.argwhere(holes)
    try:
        spanned = interpolate.griddata(known, heights[rim], wanted)
    except spatial.QhullError:  # the rim is a straight line
        spanned = np.full(len(wanted), np.nan)
    outside = np.isnan(spanned)
    spanned[outside] = heights[rim][spatial.KDTree(known).query(wanted[outside])[1]]
    whole = heights.copy()
    whole[holes] = spanned
    whole.flags.writeable = False
    return whole


def warn_of_holes(heights: FloatArray, name: str) -> None:
    if holes := int(np.isnan(heights).sum()):
        warnings.warn(
            f"{name} has holes: no height (no data) in {holes:,} of {heights.size:,} cells. The ground "
            "there is interpolated from the cells around, so paths across it are uncertain.",
            SceneWarning,
            stacklevel=2,
        )


class Terrain(SceneModel):
    """Ground of varying height. Every z of its scene is a height above this ground.

    `heights[row, column]` is at the centre of a cell, rows running north and columns east from the
    south-west `corner`. NaN is a hole. `land_use` holds a code for each cell, which `classes` turns
    into a material; `material` covers the rest. `scattering` overrides the materials' own models.
    """

    heights: Annotated[FloatArray, PlainValidator(_heights)]
    step: Annotated[tuple[float, float], PlainValidator(_step)]
    corner: Annotated[tuple[float, float], PlainValidator(_corner)] = (0.0, 0.0)
    material: Annotated[str | Material | None, optional(material_or_name)] = None
    land_use: Annotated[FloatArray | None, optional(_grid)] = None
    classes: Annotated[Classes, PlainValidator(_classes)] = ()
    scattering: Annotated[str | None, optional(_scattering)] = None
    diffraction: Annotated[bool, PlainValidator(values.flag)] = False
    earth_radius: Annotated[float, PlainValidator(_earth_radius)] = 8.5e6
    # What a file adds: the origin that it was projected about, and an account of the reading.
    origin: Annotated[Origin | None, optional(Origin.coerce)] = Field(default=None, exclude=True)
    sources: tuple[Source, ...] = Field(default=(), exclude=True)
    notes: tuple[str, ...] = Field(default=(), exclude=True)

    key_advice: ClassVar = {
        "file": "In Python, give an elevation file as terrain=read_terrain(FILE, material=...).",
        "heights": 'Name an elevation grid, as in file = "dem.asc".',
        "step": "Add the size of a cell in metres.",
    }

    def _check(self) -> None:
        west, south, east, north = self.bounds
        if (width := max(east - west, north - south)) > MAX_WIDTH:
            raise SceneError(
                f"the grid is {width / 1000:,.0f} km wide, and the limit is {MAX_WIDTH / 1000:,.0f} km. "
                "Check its units, or crop it."
            )
        if self.land_use is None:
            if self.classes:
                raise SceneError("classes need a land-use grid. Add land_use, or remove them.", ("classes",))
            if self.material is None:
                cause = 'this key is required. Add one, such as material = "forest", or give land_use.'
                raise SceneError(cause, ("material",))
        else:
            self._check_land_use(self.land_use)
        if not self.sources:
            warn_of_holes(self.heights, "the terrain")

    def _check_land_use(self, land_use: FloatArray) -> None:
        if land_use.shape != self.heights.shape:
            cause = f"its shape is {land_use.shape}. Give it that of the heights, {self.heights.shape}."
            raise SceneError(cause, ("land_use",))
        codes = np.unique(land_use[~np.isnan(self.heights)])
        if (codes % 1 > 0).any():
            cause = "its values are not whole numbers. Give class codes, resampled by nearest neighbour."
            raise SceneError(cause, ("land_use",))
        unnamed = np.setdiff1d(codes, [code for code, _ in self.classes])
        if len(unnamed) and self.material is None:
            listed = ", ".join("no data" if np.isnan(code) else f"{code:.0f}" for code in unnamed[:12])
            raise SceneError(
                f"the land use has codes without a material: {listed}. Add them, as in "
                'classes = { 1 = "forest" }, or give a material for all the rest.',
                ("classes",),
            )
        if len(unnamed) == len(codes):
            cause = "no cell of the terrain has a code that is in classes. Check the codes and the extent."
            raise SceneError(cause, ("land_use",))

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """West, south, east and north edges of the cells."""
        (west, south), (rows, columns) = self.corner, self.heights.shape
        return west, south, west + columns * self.step[0], south + rows * self.step[1]

    @property
    def covers(self) -> dict[Place, str | Material]:
        """The classes' materials and then `material`, each by its place in the table."""
        listed: dict[Place, str | Material] = {("classes", str(code)): each for code, each in self.classes}
        return listed if self.material is None else {**listed, ("material",): self.material}

    @cached_property
    def surface(self) -> FloatArray:
        """The heights without holes."""
        return bridged(self.heights)

    def _in_cells(self, x: ArrayLike, y: ArrayLike) -> tuple[FloatArray, FloatArray]:
        """Rows and columns from the corner, of the nearest point that is on the grid."""
        rows, columns = self.heights.shape
        return (
            np.clip(np.subtract(y, self.corner[1]) / self.step[1], 0, rows),
            np.clip(np.subtract(x, self.corner[0]) / self.step[0], 0, columns),
        )

    def elevation(self, x: ArrayLike, y: ArrayLike) -> FloatArray:
        """The ground's height at points: bilinear between the cells' centres, and so on to the edges."""
        north, east = (along - 0.5 for along in self._in_cells(x, y))
        row = np.clip(north, 0, self.heights.shape[0] - 2).astype(int)
        column = np.clip(east, 0, self.heights.shape[1] - 2).astype(int)
        north, east, surface = north - row, east - column, self.surface
        below = surface[row, column] + east * (surface[row, column + 1] - surface[row, column])
        above = surface[row + 1, column] + east * (surface[row + 1, column + 1] - surface[row + 1, column])
        return np.asarray(below + north * (above - below))

    def contains(self, x: ArrayLike, y: ArrayLike) -> NDArray[np.bool_]:
        """Whether points are within the grid's edges."""
        west, south, east, north = self.bounds
        x, y, slack = np.asarray(x), np.asarray(y), values.TOUCHING
        return (x >= west - slack) & (x <= east + slack) & (y >= south - slack) & (y <= north + slack)

    def has_height(self, x: ArrayLike, y: ArrayLike) -> NDArray[np.bool_]:
        """Whether points are on the grid, and in no hole."""
        row, column = (
            np.clip(along, 0, size - 1).astype(int)
            for along, size in zip(self._in_cells(x, y), self.heights.shape, strict=True)
        )
        return self.contains(x, y) & ~np.isnan(self.heights[row, column])

    def __repr__(self) -> str:
        rows, columns = self.heights.shape
        return f"<Terrain: {columns} x {rows} cells of {self.step[0]:.4g} x {self.step[1]:.4g} m>"

    __str__ = __repr__
