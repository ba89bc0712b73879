"""Chooses the reader for a building file, by its content where that tells."""

import bz2
import gzip
import io
import re
import zlib
from pathlib import Path

from cornerwave.formats.buildings import cost231, geojson, gis, meshes, osm
from cornerwave.formats.buildings.options import BuildingFile
from cornerwave.formats.buildings.outlines import Outlines
from cornerwave.formats.text import MAX_BYTES, as_text, read_bytes, source_of
from cornerwave.scene import SceneError

_KNOWN = (
    "OSM XML or PBF, GeoJSON, COST 231 vectors, a Shapefile, a GeoPackage, or an OBJ, PLY, STL or glTF mesh"
)


def read_outlines(options: BuildingFile, folder: Path = Path()) -> Outlines:
    path = folder / options.file.replace("\\", "/")
    data = read_bytes(path)
    source = source_of(path, data)
    if not data:
        raise SceneError("the file is empty. Download or export it again.", file=path)
    if data.startswith(b"version https://git-lfs"):
        raise SceneError("this is only a Git LFS pointer. Run `git lfs pull`.", file=path)
    if path.suffix.casefold() in meshes.SUFFIXES:
        return meshes.read_mesh(path, data, source, options.up, options.scale)
    if options.up:
        raise SceneError("only a mesh has an up axis. Remove this key.", ("up",))
    if gis.claims(path, data):
        return gis.read_gis(path, data, source, options)
    text = as_text(_unpacked(data, path), path).text
    start = text[:5000].lstrip()
    if start.startswith("<"):
        return osm.read_osm(path, text, source)
    if start.startswith(("{", "[", "\x1e")) or path.suffix.casefold().endswith("json"):
        return geojson.read_geojson(path, text, source)
    if re.search(r"^[ \t]*(?:[-+]?\d[\d.,]*[ \t,;]+){5}", start, re.MULTILINE):
        return cost231.read_cost231(path, text, source)
    raise SceneError(f"this is no building file that cornerwave knows. Give {_KNOWN}.", file=path)


def _unpacked(data: bytes, path: Path) -> bytes:
    if not data.startswith((b"\x1f\x8b", b"BZh")):
        return data
    try:
        with (bz2.open if data.startswith(b"BZh") else gzip.open)(io.BytesIO(data)) as archive:
            content = archive.read(MAX_BYTES + 1)
    except (OSError, EOFError, zlib.error):
        raise SceneError("the archive is truncated or damaged. Download it again.", file=path) from None
    if len(content) > MAX_BYTES:
        raise SceneError(f"the file unpacks to over {MAX_BYTES >> 30} GiB. Export a smaller area.", file=path)
    return content
