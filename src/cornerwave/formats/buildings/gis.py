"""Shapefile, GeoPackage and OSM PBF, through GDAL.

GDAL picks a driver by content, and some drivers follow references to other files and to the
network. So it is shown only private copies, under plain names, that begin with the signature of
one of these three formats.
"""

import io
import re
import warnings
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import shapely

from cornerwave.formats.buildings.options import BuildingFile
from cornerwave.formats.buildings.outlines import LONGITUDE_LATITUDE, Outlines, is_tagged_building
from cornerwave.formats.extras import needs_extra
from cornerwave.formats.text import MAX_BYTES, as_text, read_bytes, source_of
from cornerwave.scene import SceneError, Source
from cornerwave.scene.errors import shown, suggestion

_FORMATS = {".shp": "Shapefile", ".zip": "Shapefile", ".gpkg": "GeoPackage", ".pbf": "OSM PBF"}
_SIGNATURES = {
    ".shp": rb"\x00\x00\x27\x0a",
    ".zip": rb"PK\x03\x04",
    ".gpkg": rb"SQLite format 3\x00",
    ".pbf": rb"\x00\x00..\x0a\x09OSMHeader",
}
_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_OSM_SETTINGS = "closed_ways_are_polygons=building,building:part\n" + "".join(
    f"[{layer}]\nosm_id=yes\nall_tags=yes\n"
    for layer in ("points", "lines", "multipolygons", "multilinestrings", "other_relations")
)
_OSM_TAG = re.compile(r'"((?:[^"\\]|\\.)*)"=>"((?:[^"\\]|\\.)*)"')


def _kind(data: bytes) -> str | None:
    return next((kind for kind, start in _SIGNATURES.items() if re.match(start, data, re.DOTALL)), None)


def claims(path: Path, data: bytes) -> bool:
    return bool(_kind(data)) or path.suffix.casefold() in _FORMATS


def read_gis(path: Path, data: bytes, source: Source, options: BuildingFile) -> Outlines:
    kind = _kind(data)
    outlines = Outlines(path, _FORMATS[kind or path.suffix.casefold()], [source], None)
    if kind is None:
        raise outlines.error(f"the content is not that of the {outlines.format} format. Export it again.")
    try:
        from pyogrio import errors
    except ImportError:
        raise outlines.error(needs_extra(f"unlike GeoJSON, the {outlines.format} format", "gis")) from None
    with TemporaryDirectory() as scratch, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # GDAL's remarks name the copy
        try:
            if kind == ".pbf":
                _read_pbf(Path(scratch), data, outlines)
            elif kind == ".gpkg":
                _read_geopackage(Path(scratch), data, options.layer, outlines)
            else:
                parts = _zipped(data, options.layer, outlines) if kind == ".zip" else _beside(data, outlines)
                _read_shapefile(Path(scratch), parts, outlines)
        except (errors.DataSourceError, errors.DataLayerError, shapely.errors.GEOSException, UnicodeError):
            raise _damaged(outlines) from None
    return outlines


def _damaged(outlines: Outlines) -> SceneError:
    return outlines.error(f"the {outlines.format} is truncated or damaged. Download or export it again.")


def _read_layer(path: Path, outlines: Outlines, **settings: Any) -> str | None:
    """Fills the outlines, and returns the layer's CRS."""
    from pyogrio import raw

    meta, ids, geometry, columns = raw.read(path, force_2d=True, return_fids=True, **settings)
    if geometry is None:
        raise outlines.error("the layer has no geometry. Choose the one that holds the buildings.")
    with np.errstate(invalid="ignore"):
        shapes = shapely.from_wkb(geometry, on_invalid="fix")
    areas = shapely.get_dimensions(shapes) == 2
    outlines.skipped["points, lines and empty features"] += int((~areas).sum())
    outlines.shapes = shapes[areas]
    outlines.names = [f"feature {number}" for number in ids[areas].tolist()]
    rows = zip(ids[areas], *(column[areas].tolist() for column in columns), strict=True)
    outlines.tags = [dict(zip(meta["fields"].tolist(), row[1:], strict=True)) for row in rows]
    return meta["crs"]


def _choose_layer(layers: list[str], wanted: str | None, outlines: Outlines) -> str:
    if not layers:
        raise outlines.error("found no layer of polygons. Export the buildings' footprints.")
    if wanted is not None:
        if wanted not in layers:
            raise SceneError(f"unknown layer {shown(wanted)}. {suggestion(wanted, layers)}", ("layer",))
        return wanted
    likely = layers if len(layers) == 1 else [layer for layer in layers if "building" in layer.casefold()]
    if len(likely) != 1:
        raise outlines.error(f'the file has several layers, {shown(layers)}. Choose one with layer = "NAME".')
    if len(layers) > 1:
        outlines.notes.append(f"read the layer {shown(likely[0])}")
    return likely[0]


def _beside(data: bytes, outlines: Outlines) -> dict[str, bytes]:
    parts = {".shp": data}
    for suffix in _SHAPEFILE_PARTS[1:]:
        for path in map(outlines.path.with_suffix, (suffix, suffix.upper())):
            if suffix not in parts and path.exists():
                parts[suffix] = read_bytes(path)
                outlines.sources.append(source_of(path, parts[suffix]))
    return parts


def _zipped(data: bytes, layer: str | None, outlines: Outlines) -> dict[str, bytes]:
    import zipfile
    import zlib

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = [Path(name) for name in archive.namelist() if "__MACOSX" not in name]
            layers = [member.stem for member in members if member.suffix.casefold() == ".shp"]
            if not layers:
                raise outlines.error(
                    "this zip archive holds no Shapefile. Unpack it, and give the map inside."
                )
            chosen = _choose_layer(layers, layer, outlines)
            parts = {
                member.suffix.casefold(): archive.getinfo(member.as_posix())
                for member in members
                if member.stem == chosen and member.suffix.casefold() in _SHAPEFILE_PARTS
            }
            if sum(part.file_size for part in parts.values()) > MAX_BYTES:
                raise outlines.error(
                    f"the file unpacks to over {MAX_BYTES >> 30} GiB. Export a smaller area."
                )
            return {suffix: archive.read(part) for suffix, part in parts.items()}
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, RuntimeError):
        raise _damaged(outlines) from None


def _read_shapefile(scratch: Path, parts: dict[str, bytes], outlines: Outlines) -> None:
    for suffix in (".shx", ".dbf"):
        if suffix not in parts:
            raise outlines.error(f"the Shapefile's {suffix} file is missing. Keep all its files together.")
    # GDAL would read a short file as features without geometry or attributes.
    shapes, index, table = parts[".shp"], parts[".shx"], parts[".dbf"]
    records, header, width = (int.from_bytes(table[a:b], "little") for a, b in ((4, 8), (8, 10), (10, 12)))
    if (
        _kind(shapes) != ".shp"
        or any(len(part) < max(100, 2 * int.from_bytes(part[24:28], "big")) for part in (shapes, index))
        or len(table) < max(32, header + records * width)
    ):
        raise _damaged(outlines)
    if definition := parts.pop(".prj", b"").strip():
        outlines.crs = as_text(definition, outlines.path.with_suffix(".prj")).text
    for suffix, content in parts.items():
        (scratch / f"map{suffix}").write_bytes(content)
    _read_layer(scratch / "map.shp", outlines)


def _read_geopackage(scratch: Path, data: bytes, layer: str | None, outlines: Outlines) -> None:
    import sqlite3

    import pyogrio

    copy = scratch / "map.gpkg"
    copy.write_bytes(data)
    try:
        with closing(sqlite3.connect(copy)) as database:
            # Views, triggers and virtual tables can call GDAL's functions, and so name other sources.
            database.execute("PRAGMA writable_schema = ON")
            database.execute("DELETE FROM sqlite_master WHERE ifnull(rootpage, 0) = 0")
            database.commit()
    except sqlite3.Error:
        raise _damaged(outlines) from None
    kinds = ("Polygon", "Unknown", "Geometry", "Surface")
    layers = [name for name, kind in pyogrio.list_layers(copy) if any(k in str(kind) for k in kinds)]
    outlines.crs = _read_layer(copy, outlines, layer=_choose_layer(layers, layer, outlines))


def _read_pbf(scratch: Path, data: bytes, outlines: Outlines) -> None:
    if not _has_whole_blocks(data):
        raise _damaged(outlines)
    (scratch / "map.pbf").write_bytes(data)
    (settings := scratch / "osm.ini").write_text(_OSM_SETTINGS)
    _read_layer(
        scratch / "map.pbf",
        outlines,
        layer="multipolygons",
        where="all_tags LIKE '%building%'",
        CONFIG_FILE=str(settings),
        USE_CUSTOM_INDEXING="NO",  # it needs the nodes sorted by id
    )
    tags = [dict(_OSM_TAG.findall(row["all_tags"] or "")) for row in outlines.tags]
    names = [f"relation/{r['osm_id']}" if r["osm_id"] else f"way/{r['osm_way_id']}" for r in outlines.tags]
    kept = [index for index, row in enumerate(tags) if is_tagged_building(row)]
    outlines.shapes = outlines.shapes[kept]
    outlines.tags, outlines.names = [tags[i] for i in kept], [names[i] for i in kept]
    outlines.crs = LONGITUDE_LATITUDE
    outlines.notes.append("multipolygons clipped by the export are left out of a PBF file, uncounted")


def _has_whole_blocks(data: bytes) -> bool:
    """Each block is a length, a header whose last field is the size of the body, and the body."""
    at = 0
    while at < len(data):
        body = at + 4 + int.from_bytes(data[at : at + 4], "big")
        size = re.search(rb"\x18([\x80-\xff]{0,4}[\x00-\x7f])\Z", data[max(at, body - 6) : body])
        if not size:
            return False
        at = body + sum((byte & 127) << 7 * place for place, byte in enumerate(size[1]))
    return at == len(data)
