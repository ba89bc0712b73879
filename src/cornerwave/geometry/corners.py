"""The vertical edges that diffract: wherever the air round a vertex spans more than half a turn."""

from typing import NamedTuple

import numpy as np

from cornerwave.geometry.walls import Outline, ends, spread
from cornerwave.jit import HUGE, Array, record

FLAT = 1e-7  # radians: a corner blunter than this is a straight wall

# The air runs anticlockwise through n pi, from the first face to the second. `face_x` and `face_y`
# point along each face, away from the edge. One vertex may carry several corners, one above another.
CORNER = record(
    **dict.fromkeys(("x", "y", "low", "high", "n", "absorption"), "f8"),
    **dict.fromkeys(("cos", "sin"), "f8"),  # of pi / n
    face_x=("f8", 2),
    face_y=("f8", 2),
    material=("i4", 2),
    vertex="i8",
    slabs="?",  # whether two slabs, and nothing else, part the air outside from the air between them
    encloses="?",  # whether that is indoors
)
# A flat face between the first face of one corner and the second of another, and its heights.
FACE = record(first="i4", second="i4", low="f8", high="f8")


class Sectors(NamedTuple):
    """The angles of air round all vertices, each between two spokes and two heights."""

    spokes: Array
    opening: Array
    low: Array
    high: Array
    alone: Array  # whether its two walls are the only ones there


def _sectors(walls: Array, vertex: Array, angle: Array) -> Sectors:
    """Spoke i is wall i seen from its start, and spoke i + len(walls) the same from its end."""
    top, base = np.tile(walls["top"], 2), np.tile(walls["base"], 2)
    air_anticlockwise = np.concatenate([walls["free"], np.ones(len(walls), bool)])
    around = np.lexsort((angle, vertex))

    # A storey is the stretch of a vertex between one wall's top and the next.
    order = np.lexsort((top, vertex))
    begins = np.diff(vertex[order], prepend=-1) != 0
    distinct = begins | (np.diff(top[order], prepend=-1) != 0)
    storey_vertex, storey_top = vertex[order][distinct], top[order][distinct]
    storey_bottom = np.where(begins[distinct], 0, np.roll(storey_top, 1))

    storey, nth = spread(np.bincount(vertex)[storey_vertex])
    spoke = around[np.searchsorted(vertex[around], storey_vertex)[storey] + nth]
    exposed = (base[spoke] < storey_top[storey]) & (storey_top[storey] <= top[spoke])
    storey, spoke = storey[exposed], spoke[exposed]
    wraps = np.diff(storey, append=-1) != 0
    following = spoke[np.where(wraps, np.searchsorted(storey, storey), np.arange(len(spoke)) + 1)]
    spokes = np.column_stack([spoke, following])
    sectors = Sectors(
        spokes,
        angle[following] - angle[spoke] + 2 * np.pi * wraps,
        np.maximum(storey_bottom[storey], np.maximum(base[spoke], base[following])),
        storey_top[storey],
        np.bincount(storey)[storey] <= 2,
    )
    return Sectors(*(field.compress(air_anticlockwise[spoke], axis=0) for field in sectors))


def _faces(sectors: Sectors, convex: Array, walls: int) -> Array:
    """Follows each corner's first face, over any flat joints, to the corners at its other end."""
    number, by_second = np.cumsum(convex) - 1, np.argsort(sectors.spokes[:, 1], kind="stable")
    seconds = sectors.spokes[by_second, 1]
    faces, spoke = np.zeros(convex.sum(), FACE), sectors.spokes[convex, 0]
    faces["first"], faces["high"] = np.arange(len(faces)), HUGE
    found = [faces[:0]]
    while len(faces):
        opposite = (spoke + walls) % (2 * walls)
        start = np.searchsorted(seconds, opposite)
        face, nth = spread(np.searchsorted(seconds, opposite, "right") - start)
        faces, sector = faces.take(face), by_second[start[face] + nth]
        faces["second"] = number[sector]
        found.append(faces.compress(convex[sector]))
        faces["low"] = np.maximum(faces["low"], sectors.low[sector])
        faces["high"] = np.minimum(faces["high"], sectors.high[sector])
        flat = (np.abs(sectors.opening[sector] - np.pi) <= FLAT) & (faces["low"] < faces["high"])
        faces, spoke = faces[flat], sectors.spokes[sector[flat], 0]
    return np.concatenate(found)


def find_corners(outline: Outline, slabs: Array) -> tuple[Array, Array]:
    """CORNERs in the order of their vertices, and FACEs. Tells each wall the first corner at either end.

    `slabs` says which materials have a thickness.
    """
    walls = outline.walls
    start, end = ends(walls)
    # A spoke is a wall as seen from one of its ends.
    wall = np.tile(np.arange(len(walls)), 2)
    vertex, place = outline.vertices.T.ravel(), np.concatenate([start, end])
    heading = np.concatenate([end - start, start - end])
    heading /= np.hypot(*heading.T)[:, None]
    sectors = _sectors(walls, vertex, np.arctan2(heading[:, 1], heading[:, 0]))

    convex = sectors.opening > np.pi + FLAT
    spokes = sectors.spokes.compress(convex, axis=0)
    faces = walls.take(wall[spokes])
    corners = np.zeros(len(spokes), CORNER)
    (corners["x"], corners["y"]), corners["vertex"] = place[spokes[:, 0]].T, vertex[spokes[:, 0]]
    corners["low"], corners["high"] = sectors.low[convex], sectors.high[convex]
    corners["n"] = np.where(spokes[:, 0] == spokes[:, 1], 2, sectors.opening[convex] / np.pi)
    corners["cos"], corners["sin"] = np.cos(np.pi / corners["n"]), np.sin(np.pi / corners["n"])
    corners["face_x"], corners["face_y"], corners["material"] = (
        heading[spokes, 0],
        heading[spokes, 1],
        faces["material"],
    )
    alike = faces["free"][:, 0] == faces["free"][:, 1]
    corners["slabs"] = slabs[faces["material"]].all(axis=1) & alike & sectors.alone[convex]
    corners["encloses"], corners["absorption"] = ~faces["free"][:, 0], faces["absorption"][:, 0]

    found = np.searchsorted(corners["vertex"], outline.vertices)
    present = np.append(corners["vertex"], -1)[found] == outline.vertices
    walls["a_corner"], walls["b_corner"] = np.where(present, found, -1).T
    return corners, _faces(sectors, convex, len(walls))
