"""A tracer that tries every sequence of walls: slow, and sharing nothing with the engine.

Roofs are opaque. An edge is a convex outside corner or a free wall's end, and diffracts in the open air.
The ends must be in general position, free walls must touch nothing, and buildings that touch must be solid.
Between two edges, a leg may run along a face only if both have it, and may not brush another vertex.
"""

from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely
import shapely.ops
from tests.laws.towns import SLABS, outline

TINY = 1e-7


class Face(NamedTuple):
    start: np.ndarray
    end: np.ndarray
    height: float
    is_slab: bool
    building: int | None


class Edge(NamedTuple):
    point: tuple
    bottom: float
    top: float
    sides: tuple  # directions of the faces; the body is the narrow sector between them


class Leg(NamedTuple):
    """A plan-view path between two ends or edges."""

    points: np.ndarray
    length: float
    starts_in: list  # buildings whose footprint it starts in
    events: list  # (distance along, face, whether it reflects), in order
    lowest_over: float  # the top of the tallest opaque face that it crosses


def cross(a, b):
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


class BruteForce:
    def __init__(self, town):
        self.town = town
        self.outlines = [shapely.orient_polygons(outline(each)) for each in town.buildings]
        self.interiors = [each.buffer(-1e-10, join_style="mitre") for each in self.outlines]
        self.fronts = shapely.union_all(shapely.boundary(self.outlines)).buffer(TINY)
        self.faces, self.edges = [], []
        for index, building in enumerate(town.buildings):
            for ring in shapely.get_rings(self.outlines[index]):
                self._add_ring(np.array(ring.coords), building, index)
        for wall in town.walls:
            self._add_line(np.array(wall["line"], float), wall)
        self.starts = np.array([face.start for face in self.faces])
        self.spans = np.array([face.end - face.start for face in self.faces])
        self.vertices = shapely.multipoints(np.vstack([self.starts, self.starts + self.spans]))
        self.legs, self.bridges = cache(self._legs), cache(self._bridges)

    def _add_faces(self, points, body, index):
        self.faces += [
            Face(a, b, body["height"], body["material"] in SLABS, index) for a, b in pairwise(points)
        ]

    def _add_ring(self, points, building, index):
        self._add_faces(points, building, index)
        for before, corner, after in zip(np.roll(points[:-1], 1, axis=0), points, points[1:], strict=False):
            if cross(corner - before, after - corner) > TINY:
                neighbours = [
                    other["height"]
                    for other, shape in zip(self.town.buildings, self.outlines, strict=True)
                    if other is not building and shape.distance(shapely.Point(corner)) < TINY
                ]
                sides = tuple(before - corner), tuple(after - corner)
                heights = max(neighbours, default=0), building["height"]
                self.edges.append(Edge(tuple(corner), *heights, sides))

    def _add_line(self, points, wall):
        self._add_faces(points, wall, None)
        for before, corner, after in zip(
            [points[1], *points], points, [*points[1:], points[-2]], strict=False
        ):
            sides = tuple(before - corner), tuple(after - corner)
            self.edges.append(Edge(tuple(corner), 0, wall["height"], sides))

    def paths(self, source, target):
        """(length, interactions) of every path, shortest first."""
        tracing, start, end = self.town.tracing, tuple(source[:2]), tuple(target[:2])
        ceiling = max(source[2], target[2])

        def open_legs(legs):
            """Only to save time: no ray gets past an opaque wall that is above both ends."""
            return [leg for leg in legs if leg.lowest_over < ceiling]

        def routes_on(legs, edges, spare):
            for order in range(spare + 1):
                for leg in open_legs(self.legs(edges[-1].point if edges else start, end, order)):
                    if not edges or _in_air(edges[-1], leg.points[1]):
                        yield [*legs, leg], edges
                for edge in self.edges if len(edges) < tracing["diffractions"] else ():
                    ways = (
                        self.bridges(edges[-1], edge, order) if edges else self.legs(start, edge.point, order)
                    )
                    for leg in open_legs(ways):
                        if _in_air(edge, leg.points[-2]):
                            yield from routes_on([*legs, leg], [*edges, edge], spare - order)

        routes = routes_on([], [], tracing["reflections"])
        end_heights = (target[2], -target[2]) if self.town.ground else (target[2],)
        found = (self._lift(legs, edges, source[2], z) for legs, edges in routes for z in end_heights)
        return sorted(path for path in found if path)

    def _bridges(self, first, second, order):
        """The legs from one edge to another, or back to itself."""
        if order == 0 and np.allclose(first.point, second.point):
            return []
        legs = []
        for leg in self.legs(first.point, second.point, order):
            if _in_air(first, leg.points[1]) and not self.brushes_a_vertex(leg.points):
                toward = leg.points[1] - first.point
                along = [order == 0 and _along_a_face(*each) for each in ((first, toward), (second, -toward))]
                if all(along):
                    legs += [leg] * len(_open_sides(first, toward) & _open_sides(second, toward))
                elif not any(along):
                    legs.append(leg)
        return legs

    def brushes_a_vertex(self, points):
        line = shapely.LineString(points)
        return shapely.ops.substring(line, 1e-4, line.length - 1e-4).distance(self.vertices) < TINY

    def runs_past_a_joint(self, start, end):
        """Whether a leg follows the fronts of several buildings in a line, which this tracer leaves out."""
        return self.fronts.contains(shapely.LineString([start, end])) and self.brushes_a_vertex([start, end])

    def _legs(self, start, end, order):
        """Every way from start to end by `order` specular points, whatever stands in the way."""
        sequences = np.indices((len(self.faces),) * order).reshape(order, len(self.faces) ** order).T
        images = [np.tile(start, (len(sequences), 1))]
        for faces in sequences.T:
            span = self.spans[faces]
            offset = cross(span, images[-1] - self.starts[faces]) / (span**2).sum(axis=1)
            images.append(images[-1] - 2 * offset[:, None] * span[:, ::-1] * (-1, 1))
        points, valid = [np.tile(end, (len(sequences), 1))], np.ones(len(sequences), bool)
        for faces, image in zip(sequences.T[::-1], images[::-1], strict=False):
            fraction, meets = self._meet(points[0], image, faces)
            valid &= meets
            points.insert(0, points[0] + np.where(meets, fraction, 0)[:, None] * (image - points[0]))
        lines = np.stack([images[0], *points], axis=1)
        return [self._leg(line, faces) for line, faces in zip(lines[valid], sequences[valid], strict=True)]

    def _meet(self, start, end, faces):
        """How far from start to end each face's line is crossed, and whether the face itself is."""
        ray, offset = end - start, self.starts[faces] - start
        with np.errstate(divide="ignore", invalid="ignore"):
            turn = cross(ray, self.spans[faces])
            fraction, on_face = cross(offset, self.spans[faces]) / turn, cross(offset, ray) / turn
        meets = (abs(turn) > TINY) & (abs(fraction - 0.5) < 0.5 - 1e-10) & (abs(on_face - 0.5) < 0.5)
        return fraction, meets

    def _leg(self, points, mirrors):
        events, distance = [], 0.0
        for index, (start, end) in enumerate(pairwise(points)):
            length = float(np.linalg.norm(end - start))
            fraction, meets = self._meet(start, end, slice(None))
            events += [(distance + fraction[i] * length, self.faces[i], False) for i in np.flatnonzero(meets)]
            distance += length
            if index < len(mirrors):
                events.append((distance, self.faces[mirrors[index]], True))
        # A leg along a face is outside that building.
        first_step = shapely.Point(points[0] + 1e-5 * (points[1] - points[0]))
        starts_in = np.flatnonzero(shapely.contains(self.interiors, first_step)).tolist()
        opaque = [face.height for _, face, reflects in events if not reflects and not face.is_slab]
        events.sort(key=lambda event: event[0])
        return Leg(points, distance, starts_in, events, max(opaque, default=0))

    def _lift(self, legs, edges, start_z, end_z):
        """The path whose unfolded height runs from start_z to end_z (negative after a bounce), or None."""
        total = sum(leg.length for leg in legs)
        slope, met = (end_z - start_z) / total, []
        for leg, edge in zip(legs, [None, *edges], strict=True):
            if edge:
                if not edge.bottom < abs(start_z) < edge.top:
                    return None
                met.append("edge")
            if not self._follow(leg, start_z, slope, met):
                return None
            start_z += slope * leg.length
        if met.count("transmission") > self.town.tracing["transmissions"]:
            return None
        return float(total * np.hypot(1, slope)), tuple(met)

    def _follow(self, leg, start_z, slope, met):
        """Walk along a leg, noting what it meets. False if it is stopped."""
        buildings = self.town.buildings
        under_roof = {index: abs(start_z) < buildings[index]["height"] for index in leg.starts_in}
        if any(under and buildings[index]["material"] not in SLABS for index, under in under_roof.items()):
            return False
        previous_z = start_z
        for distance, face, reflects in [*leg.events, (leg.length, None, False)]:
            z = start_z + slope * distance
            if previous_z > 0 > z:
                if not all(under_roof.values()):
                    return False
                met.append("ground")
            previous_z = z
            if any((abs(z) < buildings[index]["height"]) != under for index, under in under_roof.items()):
                return False
            if face is None:
                break
            hits = abs(z) < face.height
            if (reflects and not hits) or (hits and not reflects and not face.is_slab):
                return False
            if hits:
                met.append("reflection" if reflects else "transmission")
            if not reflects and face.building is not None and under_roof.pop(face.building, None) is None:
                under_roof[face.building] = hits
        return True


def _along_a_face(edge, toward):
    return any(abs(cross(toward, side)) < TINY and toward @ side > 0 for side in np.array(edge.sides))


def _open_sides(edge, toward):
    """The sides (left 1, right -1) of a ray along one of its faces on which an edge is convex."""
    return {1, -1} - {int(np.sign(round(cross(toward, np.array(side)), 6))) for side in edge.sides}


def _in_air(edge, point):
    """Whether the direction from the edge to the point lies outside the edge's body."""
    (first, second), toward = np.array(edge.sides), point - edge.point
    turn = np.sign(cross(first, second))
    return not (cross(first, toward) * turn > TINY and cross(toward, second) * turn > TINY)
