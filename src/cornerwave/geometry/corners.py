"""The vertical edges that diffract: wherever the air round a vertex spans more than half a turn."""

import numpy as np

from cornerwave.geometry.walls import Outline, ends
from cornerwave.jit import Array, record

FLAT = 1e-7  # radians: a corner blunter than this is a straight wall

# The air runs anticlockwise through n pi, from the first face to the second. `face_x` and `face_y`
# point along each face, away from the edge. One vertex may carry several corners, one above another.
CORNER = record(
    **dict.fromkeys(("x", "y", "low", "high", "n"), "f8"),
    face_x=("f8", 2),
    face_y=("f8", 2),
    wall=("i4", 2),
    material=("i4", 2),
    vertex="i8",
)


def spread(counts: Array) -> tuple[Array, Array]:
    """Each index repeated by its count, and 0, 1, 2... within each repetition."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - np.repeat(np.cumsum(counts) - counts, counts)


def find_corners(outline: Outline) -> Array:
    """CORNERs in the order of their vertices. Tells each wall the first corner at either end."""
    walls = outline.walls
    start, end = ends(walls)
    # A spoke is a wall as seen from one of its ends.
    wall = np.tile(np.arange(len(walls)), 2)
    vertex, place = outline.vertices.T.ravel(), np.concatenate([start, end])
    heading = np.concatenate([end - start, start - end])
    heading /= np.hypot(*heading.T)[:, None]
    angle = np.arctan2(heading[:, 1], heading[:, 0])
    air_anticlockwise = walls["free"][wall] | (np.arange(len(wall)) >= len(walls))
    top, base = walls["top"][wall], walls["base"][wall]
    around = np.lexsort((angle, vertex))

    # A storey is the stretch of a vertex between one wall's top and the next.
    order = np.lexsort((top, vertex))
    begins = np.diff(vertex[order], prepend=-1) != 0
    distinct = begins | (np.diff(top[order], prepend=-1) != 0)
    storey_vertex, storey_top = vertex[order][distinct], top[order][distinct]
    storey_bottom = np.where(begins[distinct], 0, np.roll(storey_top, 1))

    first_spoke = np.searchsorted(vertex[around], storey_vertex)
    storey, nth = spread(np.bincount(vertex)[storey_vertex])
    spoke = around[first_spoke[storey] + nth]
    exposed = (base[spoke] < storey_top[storey]) & (storey_top[storey] <= top[spoke])
    storey, spoke = storey[exposed], spoke[exposed]
    wraps = np.diff(storey, append=-1) != 0
    following = spoke[np.where(wraps, np.searchsorted(storey, storey), np.arange(len(spoke)) + 1)]
    opening = angle[following] - angle[spoke] + 2 * np.pi * wraps

    convex = (opening > np.pi + FLAT) & air_anticlockwise[spoke]
    faces, storey = np.column_stack([spoke, following])[convex], storey[convex]
    corners = np.zeros(len(faces), CORNER)
    corners["x"], corners["y"] = place[faces[:, 0]].T
    corners["low"] = np.maximum(storey_bottom[storey], base[faces].max(axis=1))
    corners["high"], corners["n"] = storey_top[storey], opening[convex] / np.pi
    corners["face_x"], corners["face_y"] = heading[faces, 0], heading[faces, 1]
    corners["wall"], corners["material"] = wall[faces], walls["material"][wall[faces]]
    corners["vertex"] = storey_vertex[storey]

    found = np.searchsorted(corners["vertex"], outline.vertices)
    present = np.append(corners["vertex"], -1)[found] == outline.vertices
    walls["a_corner"], walls["b_corner"] = np.where(present, found, -1).T
    return corners
