"""Rasters as their files hold them: ESRI ASCII grids, and GeoTIFF through GDAL."""

import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cornerwave.formats.extras import needs_extra
from cornerwave.formats.numerals import parse_numbers
from cornerwave.formats.text import as_text, read_bytes, read_text, source_of
from cornerwave.formats.units import FOOT
from cornerwave.scene import SceneError, Source
from cornerwave.scene.errors import shown
from cornerwave.scene.terrain import check_size
from cornerwave.scene.values import FloatArray

_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_HEADER_LINE = re.compile(
    r"\s*(ncols|nrows|[xy]ll(?:corner|cent(?:er|re))|cellsize|d[xy]|[xy]dim|nodata(?:_value)?)\b[\s=:]*(.*)",
    re.I,
)
_SYNONYMS = {"xdim": "dx", "ydim": "dy", "nodata_value": "nodata"}
_DEFAULT_NODATA = -9999.0  # as ESRI defines the format


class Raster(NamedTuple):
    """`cells` has its southernmost row first, and NaN for no data. The rest is in the file's coordinates."""

    cells: FloatArray
    corner: tuple[float, float]
    step: tuple[float, float]
    crs: str | None
    format: str
    sources: tuple[Source, ...]

    @property
    def far_corner(self) -> tuple[float, float]:
        rows, columns = self.cells.shape
        return self.corner[0] + columns * self.step[0], self.corner[1] + rows * self.step[1]


def read_raster(path: Path) -> Raster:
    data = read_bytes(path)
    try:
        if data.startswith(_TIFF):
            return _read_geotiff(data, source_of(path, data))
        if path.suffix.casefold() in (".tif", ".tiff", ".hgt", ".img", ".dt1", ".dt2", ".nc"):
            raise SceneError("this is neither a GeoTIFF nor an ESRI ASCII grid. Export it as one of them.")
        return _read_ascii(path, data)
    except SceneError as error:
        raise SceneError(error.cause, (), error.file or path, error.line) from None


def _read_ascii(path: Path, data: bytes) -> Raster:
    file = as_text(data, path)
    lines = file.text.split("\n")
    header, first_row = _header(lines)
    rows, columns = (_count(header, key) for key in ("nrows", "ncols"))
    check_size(rows, columns)
    step = [
        _entry(header, "cellsize" if "cellsize" in header or "dx" not in header else key)
        for key in ("dx", "dy")
    ]
    if min(step) <= 0:
        raise SceneError(f"the cell size is {min(step):g}. Give one above zero.")
    west, south = (
        header[f"{axis}llcenter"] - size / 2
        if f"{axis}llcenter" in header
        else _entry(header, f"{axis}llcorner")
        for axis, size in zip("xy", step, strict=True)
    )
    cells = _cells(lines, first_row, rows, columns)
    # GDAL prints the header's value to other digits than the cells'.
    cells[np.isclose(cells, header.get("nodata", _DEFAULT_NODATA), rtol=1e-6, atol=0)] = np.nan
    beside = (read_text(each) for suffix in (".prj", ".PRJ") if (each := path.with_suffix(suffix)).is_file())
    system = next(beside, None)
    sources = (file.source, system.source) if system else (file.source,)
    return Raster(
        cells[::-1], (west, south), (step[0], step[1]), system and system.text, "ESRI ASCII", sources
    )


def _header(lines: list[str]) -> tuple[dict[str, float], int]:
    """Its entries, and the line on which the cells start. A title may stand above it."""
    header: dict[str, float] = {}
    for index, line in enumerate(lines):
        if entry := _HEADER_LINE.match(line):
            key, text = entry[1].casefold().replace("centre", "center"), entry[2].strip().strip(",;")
            try:
                header[_SYNONYMS.get(key, key)] = float(text.replace(",", ".").replace("\u2212", "-"))
            except ValueError:
                raise SceneError(f"{key} is {shown(text)}. Give a number.", line=index + 1) from None
        elif header and line.strip():
            return header, index
        elif not header and index > 20:
            break
    if header:
        return header, len(lines)
    raise SceneError(
        "this is neither a GeoTIFF nor an ESRI ASCII grid, which starts with ncols, nrows, xllcorner, "
        "yllcorner and cellsize. Export it as one of them."
    )


def _entry(header: dict[str, float], key: str) -> float:
    if not np.isfinite(header.get(key, np.nan)):
        raise SceneError(f"the header gives no {key}. Add it, above the rows of cells.")
    return header[key]


def _count(header: dict[str, float], key: str) -> int:
    if not _entry(header, key).is_integer():
        raise SceneError(f"{key} is {header[key]:g}. Give a whole number.")
    return int(header[key])


def _numbers(lines: list[str], first: int) -> Iterator[tuple[int, FloatArray]]:
    """Each line that is not blank, by its number."""
    for number, line in enumerate(lines[first:], start=first + 1):
        words = line.replace(";", " ").split()
        if len(words) == 1 or all(word.endswith(",") for word in words[:-1]):
            words = line.replace(",", " ").split()  # commas between the cells
        try:
            numbers = np.array(words, float)
        except ValueError:
            try:
                numbers = parse_numbers(words, comma_is_usual=True)
            except SceneError as error:
                raise SceneError(error.cause.replace(", or remove the row", ""), line=number) from None
        if len(numbers):
            yield number, numbers


def _cells(lines: list[str], first: int, rows: int, columns: int) -> FloatArray:
    """The format lets a row run on over several lines."""
    read = dict(_numbers(lines, first))
    lengths = {number: len(numbers) for number, numbers in read.items()}
    total, uneven = sum(lengths.values()), [number for number, length in lengths.items() if length != columns]
    if len(read) == rows and uneven:
        cause = f"this row has {lengths[uneven[0]]:,} cells, and ncols is {columns:,}. Export the grid again."
        raise SceneError(cause, line=uneven[0])
    if total != rows * columns:
        raise SceneError(
            f"the header promises {columns:,} x {rows:,} = {rows * columns:,} cells, and the file has "
            f"{total:,}. Check ncols and nrows, and that the file is not cut short."
        )
    if len(read) == columns and set(lengths.values()) == {rows} and rows != columns:
        raise SceneError(f"the file has {columns:,} rows of {rows:,} cells, so ncols and nrows look swapped.")
    return np.concatenate(list(read.values())).reshape(rows, columns)


def _read_geotiff(data: bytes, source: Source) -> Raster:
    """GDAL sees the bytes alone and one driver, so it follows no reference to a file or a host."""
    try:
        import rasterio
    except ImportError:
        raise SceneError(needs_extra("unlike an ESRI ASCII grid, GeoTIFF", "gis")) from None
    try:
        with warnings.catch_warnings(), rasterio.MemoryFile(data) as file:
            warnings.simplefilter("ignore")  # GDAL's remarks name the copy
            with file.open(driver="GTiff") as tiff:
                check_size(tiff.height, tiff.width)
                if tiff.count > 2:
                    raise SceneError(
                        f"the file has {tiff.count} bands, like a picture. Export a single band."
                    )
                cells = (
                    tiff.read(1, masked=True).astype(float).filled(np.nan) * tiff.scales[0] + tiff.offsets[0]
                )
                if (tiff.units[0] or "").casefold().endswith(("ft", "foot", "feet")):
                    cells *= FOOT
                at, bounds, crs = tiff.transform, tiff.bounds, tiff.crs.to_wkt() if tiff.crs else None
    except rasterio.errors.RasterioError:
        raise SceneError("the GeoTIFF is damaged or cut short. Export it again.") from None
    if at.is_identity:
        raise SceneError("the TIFF does not say where it is or how large its cells are. Export a GeoTIFF.")
    if at.b or at.d:
        raise SceneError("the grid is rotated. Export it with north up, as gdalwarp does.")
    cells = cells[:: 1 if at.e > 0 else -1, :: 1 if at.a > 0 else -1]
    corner = min(bounds.left, bounds.right), min(bounds.bottom, bounds.top)
    return Raster(cells, corner, (abs(at.a), abs(at.e)), crs, "GeoTIFF", (source,))
