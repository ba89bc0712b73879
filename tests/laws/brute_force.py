"""A tracer that tries every sequence of walls: slow, and sharing nothing with the engine.

Roofs are opaque. An edge is a convex outside corner or a free wall's end, and diffracts in the open air.
The ends must be in general position, free walls must touch nothing, and buildings that touch must be solid.
"""

from functools import cache
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
import shapely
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


def cross(a, b):
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


class BruteForce:
    def __init__(self, town):
        self.town = town
        self.outlines = [shapely.orient_polygons(outline(each)) for each in town.buildings]
        self.faces, self.edges = [], []
        for index, building in enumerate(town.buildings):
            for ring in shapely.get_rings(self.outlines[index]):
                self._add_ring(np.array(ring.coords), building, index)
        for wall in town.walls:
            self._add_line(np.array(wall["line"], float), wall)
        self.starts = np.array([face.start for face in self.faces])
        self.spans = np.array([face.end - face.start for face in self.faces])
        self.legs = cache(self._legs)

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
                sides = (before - corner, after - corner)
                self.edges.append(Edge(tuple(corner), max(neighbours, default=0), building["height"], sides))

    def _add_line(self, points, wall):
        self._add_faces(points, wall, None)
        for before, corner, after in zip(
            [points[1], *points], points, [*points[1:], points[-2]], strict=False
        ):
            self.edges.append(Edge(tuple(corner), 0, wall["height"], (before - corner, after - corner)))

    def paths(self, source, target):
        """(length, interactions) of every path, shortest first."""
        tracing, orders = self.town.tracing, range(self.town.tracing["reflections"] + 1)
        start, end = tuple(source[:2]), tuple(target[:2])
        routes = [([leg], None) for order in orders for leg in self.legs(start, end, order)]
        for edge in self.edges if tracing["diffractions"] else ():
            for first, second in product(orders, repeat=2):
                if first + second in orders:
                    before = [
                        leg for leg in self.legs(start, edge.point, first) if _in_air(edge, leg.points[-2])
                    ]
                    after = [
                        leg for leg in self.legs(edge.point, end, second) if _in_air(edge, leg.points[1])
                    ]
                    routes += [(legs, edge) for legs in product(before, after)]
        end_heights = (target[2], -target[2]) if self.town.ground else (target[2],)
        found = (self._lift(legs, edge, source[2], z) for legs, edge in routes for z in end_heights)
        return sorted(path for path in found if path)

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
        first_step = points[0] + 1e-6 * (points[1] - points[0])
        starts_in = np.flatnonzero(shapely.contains_xy(self.outlines, *first_step)).tolist()
        return Leg(points, distance, starts_in, sorted(events, key=lambda event: event[0]))

    def _lift(self, legs, edge, start_z, end_z):
        """The path whose unfolded height runs from start_z to end_z (negative after a bounce), or None."""
        total = sum(leg.length for leg in legs)
        slope, met = (end_z - start_z) / total, []
        for leg in legs:
            if leg is not legs[0]:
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


def _in_air(edge, point):
    """Whether the direction from the edge to the point lies outside the edge's body."""
    (first, second), toward = edge.sides, point - edge.point
    turn = cross(first, second)
    return not (cross(first, toward) * turn > 0 and cross(toward, second) * turn > 0)
