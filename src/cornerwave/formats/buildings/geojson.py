"""GeoJSON (RFC 7946), with the older `crs` member and one-feature-a-line files."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from cornerwave.formats.buildings.outlines import (
    LONGITUDE_LATITUDE,
    Collector,
    Outlines,
    Tags,
    is_tagged_building,
)
from cornerwave.scene import SceneError, Source

_BETWEEN_DOCUMENTS = re.compile(r"[\s\x1e]*")


def read_geojson(path: Path, text: str, source: Source) -> Outlines:
    outlines = Outlines(path, "GeoJSON", [source], LONGITUDE_LATITUDE)
    collector = Collector(outlines)
    name = "a feature"
    try:
        features = [feature for part in _documents(text, outlines) for feature in _features(part, outlines)]
        for index, feature in enumerate(features):
            name = f"feature {index}"
            tags = _tags(feature)
            label = tags.get("@id", feature.get("id"))
            _add(feature.get("geometry"), tags, name if label is None else f"feature {label}", collector)
        name = "a feature"
        return collector.finish()
    except SceneError:
        raise
    except (AttributeError, LookupError, TypeError, ValueError, OverflowError, RecursionError):
        cause = f"{name} is not valid GeoJSON: check the nesting of its coordinates, or export the map again."
        raise outlines.error(cause) from None


def _documents(text: str, outlines: Outlines) -> Iterator[Any]:
    decoder = json.JSONDecoder(strict=False)
    end = 0
    while (gap := _BETWEEN_DOCUMENTS.match(text, end)) and gap.end() < len(text):
        try:
            document, end = decoder.raw_decode(text, gap.end())
        except json.JSONDecodeError as error:
            unfinished = error.msg.startswith("Unterminated") or not re.search(r"[\]}]", text[error.pos :])
            fault = "truncated: it ends in the middle of the JSON" if unfinished else "not valid JSON"
            cause = f"the file is {fault} ({error.msg}, column {error.colno}). Download or export it again."
            raise outlines.error(cause, error.lineno) from None
        yield from document if isinstance(document, list) else [document]


def _features(document: Any, outlines: Outlines) -> list[Any]:
    if "elements" in document:
        raise outlines.error(
            "this is Overpass JSON, not GeoJSON. Export as GeoJSON, or query with [out:xml]."
        )
    if document.get("type") in (None, "Topology", "CityJSON"):
        raise outlines.error("this JSON is not GeoJSON. Export the buildings as a GeoJSON FeatureCollection.")
    if crs := document.get("crs"):
        # A linked definition is never fetched, so the scene must name the system.
        named = crs.get("properties", {})
        outlines.crs = named.get("name") or (f"EPSG:{named['code']}" if "code" in named else None)
    if document["type"] == "FeatureCollection":
        return list(document["features"])
    return [document if document["type"] == "Feature" else {"geometry": document}]


def _tags(feature: Any) -> Tags:
    properties = feature.get("properties") or {}
    nested = properties.get("tags")
    return {**properties, **nested} if isinstance(nested, dict) else properties


def _add(geometry: Any, tags: Tags, name: str, collector: Collector) -> None:
    kind = geometry["type"] if geometry else None
    if kind == "GeometryCollection":
        for member in geometry["geometries"]:
            _add(member, tags, name, collector)
    elif kind in ("Polygon", "MultiPolygon"):
        for rings in [geometry["coordinates"]] if kind == "Polygon" else geometry["coordinates"]:
            collector.add(rings, tags, name)
    elif kind == "LineString" and is_tagged_building(tags):
        collector.outlines.repaired["lines tagged as buildings and closed"] += (
            len(geometry["coordinates"]) > 2
        )
        collector.add([geometry["coordinates"]], tags, name)
    else:
        collector.outlines.skipped["points and lines" if kind else "features with no geometry"] += 1
