"""OpenStreetMap XML, as the website, Overpass, JOSM and osmium write it."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers import expat

import shapely

from cornerwave.formats.buildings.outlines import (
    LONGITUDE_LATITUDE,
    Collector,
    Outlines,
    is_tagged_building,
)
from cornerwave.scene import SceneError, Source
from cornerwave.scene.errors import shown

Point = tuple[float, float]
Chain = list[str]  # of node ids

_CLIPPED = "outlines clipped by the export and closed"
_MAX_FRAGMENTS = 200  # joining loose ends is quadratic


@dataclass(slots=True)
class _Element:
    tags: dict[str, str] = field(default_factory=dict)
    nodes: Chain = field(default_factory=list)
    members: list[tuple[str, str, Chain]] = field(default_factory=list)  # way id, role, inline nodes


class _Document:
    """The nodes, ways and multipolygons of a file. Expat itself never fetches anything."""

    def __init__(self, text: str, outlines: Outlines) -> None:
        self.nodes: dict[str, Point] = {}
        self.ways: dict[str, _Element] = {}
        self.relations: dict[str, _Element] = {}
        self._element = self._ignored = _Element()
        self._chain: Chain = []
        self._remark: list[str] = []
        self._outlines = outlines
        self._parser = expat.ParserCreate()
        self._parser.EntityDeclHandler = self._refuse_entities
        self._parser.StartElementHandler = self._root
        self._parse(text)

    def _error(self, cause: str) -> SceneError:
        return self._outlines.error(cause, self._parser.CurrentLineNumber)

    def _parse(self, text: str) -> None:
        fault = "is not well-formed XML"
        try:
            body = text.lstrip()
            self._parser.Parse(body, False)
            fault = "is truncated: it ends before </osm>"
            self._parser.Parse("", True)
        except expat.ExpatError as error:
            reason = expat.ErrorString(error.code)
            raise self._error(f"the file {fault} ({reason}). Download or export it again.") from None
        except SceneError:
            raise
        except (KeyError, ValueError):
            cause = "an element lacks its id, or has a lat or lon that is not a number. Export the map again."
            raise self._error(cause) from None
        if "error" in (remark := "".join(self._remark).strip()):
            raise self._outlines.error(
                f"the download is incomplete: the server wrote {shown(remark)}. Ask for a smaller area."
            )

    def _refuse_entities(self, name: str, *_: object) -> None:
        raise self._error(
            f"the XML declares entities ({shown(name)}), which can exhaust memory or read other files. "
            "No OpenStreetMap export has them: remove the <!DOCTYPE>, or export the map again."
        )

    def _root(self, name: str, _: dict[str, str]) -> None:
        if name != "osm":
            remedy = "Convert it to GeoJSON or a GeoPackage."
            if name.casefold() == "html":
                remedy = "It is a web page, so the download probably failed."
            raise self._error(f"this XML is not OpenStreetMap data: its root is {shown(name)}. {remedy}")
        self._parser.StartElementHandler = self._start

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        if name == "nd":
            self._node_reference(attributes)
        elif name == "node":
            self._element = self._ignored
            if "lat" in attributes:
                self.nodes[attributes["id"]] = float(attributes["lon"]), float(attributes["lat"])
        elif name == "tag":
            self._element.tags[attributes["k"]] = attributes.get("v", "")
        elif name in ("way", "relation"):
            self._element = _Element()
            self._chain = self._element.nodes
            if attributes.get("action") != "delete" and attributes.get("visible") != "false":
                (self.ways if name == "way" else self.relations)[attributes["id"]] = self._element
        elif name == "member" and attributes.get("type") == "way":
            self._chain = []
            self._element.members.append((attributes["ref"], attributes.get("role", ""), self._chain))
        elif name == "remark":
            self._parser.CharacterDataHandler = self._remark.append

    def _node_reference(self, attributes: dict[str, str]) -> None:
        node = attributes.get("ref", "")
        if "lat" in attributes:  # Overpass's `out geom`
            node = node or f"{attributes['lon']} {attributes['lat']}"
            self.nodes[node] = float(attributes["lon"]), float(attributes["lat"])
        self._chain.append(node)

    def points(self, chain: Chain) -> list[Point]:
        return [self.nodes[node] for node in chain if node in self.nodes]


def read_osm(path: Path, text: str, source: Source) -> Outlines:
    outlines = Outlines(path, "OSM XML", [source], LONGITUDE_LATITUDE)
    document = _Document(text, outlines)
    if document.ways and not document.nodes:
        raise outlines.error(
            "the file has ways but none of their nodes. End the Overpass query with `out geom;`."
        )
    collector = Collector(outlines)
    absorbed: set[str] = set()
    for number, relation in document.relations.items():
        if relation.tags.get("type") == "multipolygon":
            absorbed.update(_add_multipolygon(f"relation/{number}", relation, document, collector))
    for number, way in document.ways.items():
        if number in absorbed or not is_tagged_building(way.tags):
            continue
        points = document.points(way.nodes)
        if len(points) >= 3 and (len(points) < len(way.nodes) or points[0] != points[-1]):
            outlines.repaired[_CLIPPED] += 1
        collector.add([points], way.tags, f"way/{number}")
    return collector.finish()


def _add_multipolygon(name: str, relation: _Element, document: _Document, collector: Collector) -> list[str]:
    """Returns the ways that only repeat the relation, and would fill its courtyards."""
    outer_ways = [way for way, role, _ in relation.members if role != "inner" and way in document.ways]
    tagged = [way for way in outer_ways if is_tagged_building(document.ways[way].tags)]
    tags = relation.tags
    if tagged and tags.keys() == {"type"}:  # the old style, with the tags on the outer way
        tags = document.ways[tagged[0]].tags
    if not is_tagged_building(tags):
        return []
    chains: dict[bool, list[Chain]] = {False: [], True: []}
    for way, role, inline in relation.members:
        chains[role == "inner"].append(inline or (document.ways[way].nodes if way in document.ways else []))
    (shells, clipped), (holes, holes_clipped) = (_rings(chains[inner], document) for inner in (False, True))
    if not shells:
        collector.outlines.skipped["multipolygons whose outline is not in the export"] += 1
        return []
    collector.outlines.repaired[_CLIPPED] += clipped or holes_clipped
    for rings in _nested(shells, holes):
        collector.add(rings, tags, name)
    kind = "building" in tags
    repeats = [way for way in tagged if ("building" in document.ways[way].tags) == kind]
    if len(outer_ways) == 1 and repeats:
        collector.outlines.tags[-1] = {**document.ways[repeats[0]].tags, **tags}
    return repeats


def _rings(chains: list[Chain], document: _Document) -> tuple[list[list[Point]], bool]:
    """Closed rings from a relation's ways, and whether any of them lacks a part."""
    joined = _joined([chain for chain in chains if len(chain) > 1])
    rings = [document.points(chain) for chain in joined if chain[0] == chain[-1]]
    loose = [points for chain in joined if chain[0] != chain[-1] and (points := document.points(chain))]
    clipped = bool(loose) or not all(chains) or sum(map(len, rings)) < sum(map(len, joined))
    rings += _bridged(loose) if len(loose) <= _MAX_FRAGMENTS else loose
    return [ring for ring in rings if len(set(ring)) >= 3], clipped


def _joined(chains: list[Chain]) -> list[Chain]:
    """Ways joined end to end, in whatever order and direction they come."""
    ending_at: dict[str, list[int]] = defaultdict(list)
    for index, chain in enumerate(chains):
        if chain[0] != chain[-1]:
            ending_at[chain[0]].append(index)
            ending_at[chain[-1]].append(index)
    used: set[int] = set()
    joined = []
    for index, first in enumerate(chains):
        if index in used:
            continue
        used.add(index)
        chain = list(first)
        for _ in ("forward", "backward"):
            while chain[0] != chain[-1] and ending_at[chain[-1]]:
                if (other := ending_at[chain[-1]].pop()) not in used:
                    used.add(other)
                    chain += chains[other][1:] if chains[other][0] == chain[-1] else chains[other][-2::-1]
            chain.reverse()
        joined.append(chain)
    return joined


def _bridged(fragments: list[list[Point]]) -> list[list[Point]]:
    """Fragments joined across their missing stretches, each end to the nearest."""
    rings = []
    while fragments:
        ring = fragments.pop()
        while fragments:
            distance, index, end = min(
                (math.dist(ring[-1], fragment[end]), index, end)
                for index, fragment in enumerate(fragments)
                for end in (0, -1)
            )
            if len(ring) > 2 and math.dist(ring[-1], ring[0]) <= distance:
                break
            ring = ring + fragments.pop(index)[:: -1 if end else 1]
        rings.append(ring)
    return rings


def _nested(shells: list[list[Point]], holes: list[list[Point]]) -> list[list[list[Point]]]:
    """Each shell followed by its holes. A hole belongs to the smallest larger shell that it meets."""
    polygons = [[shell] for shell in shells]
    if holes:
        areas = [shapely.make_valid(shapely.Polygon(shell)) for shell in shells]
        tree = shapely.STRtree(areas)
        for hole in holes:
            area = shapely.make_valid(shapely.Polygon(hole))
            around = [i for i in tree.query(area, "intersects") if areas[i].area > area.area]
            if around:
                owner = max(around, key=lambda i: (round(_share(area, areas[i]), 3), -areas[i].area))
                polygons[owner].append(hole)
    return polygons


def _share(hole: shapely.Geometry, shell: shapely.Geometry) -> float:
    return float(hole.intersection(shell).area / hole.area) if hole.area else 0.0
