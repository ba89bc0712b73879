"""The records that pass between the search and the evaluation."""

from typing import Any, NamedTuple

import numpy as np

from cornerwave.geometry.grids import Grid
from cornerwave.jit import Array, Record, inlined, record


def floats(*names: str) -> dict[str, Any]:
    return dict.fromkeys(names, "f8")


# One image of a source, at (x, y). It shines through `wall`, whose line is `reach` from it along
# the normal (nx, ny), at an incidence whose cosine is at least `facing`. A root has no wall.
# `aloft` is set if its rays may be over a roof, `crossed` if they may have passed other walls on
# the stretch to its own. In a forest of paths over roofs, `after` counts the walls since the roofs.
NODE = record(
    **floats("x", "y", "nx", "ny", "reach"),
    parent="i4",
    wall="i4",
    facing="f4",
    reflections="u1",
    transmissions="u1",
    through="?",
    from_outside="?",
    indoors="?",
    aloft="?",
    crossed="?",
    after="u1",
)

# A convex piece of what a node lights. In its quadrant's frame (see visibility.py) it has slopes
# from `start` to `end`, and lies before the line w0 depth + w1 side = 1. It lies beyond the line
# `reach` from the image along (nx, ny): the node's wall or, if `crossed`, a low wall behind it.
# No ray comes down to a receiver nearer to the image than `landing`.
PATCH = record(
    **floats("start", "end", "w0", "w1", "nx", "ny", "reach"),
    **dict.fromkeys(("west", "east", "south", "north", "landing"), "f4"),
    node="i4",
    tree="i4",
    quadrant="u1",
    crossed="?",
)
BUNDLE = 32  # patches that share one BOX
BOX = record(**dict.fromkeys(("west", "east", "south", "north"), "f4"))

LINK = record(node="i4", corner="i4", tree="i4")  # a corner that a node may light

# A leg is the plan of a path from a source or corner to a corner or receiver. Its STEPs are the
# walls that it meets, and its MARKs the heights that a ray must keep to along it.
STEP = record(
    **floats("distance", "facing", "across", "x", "y", "low", "high"),
    material="i4",
    through="?",
    outdoors="?",
)
MARK = record(**floats("distance", "low", "high"), roof_before="?", roof_after="?")
LEG = record(
    **floats("length", "start_x", "start_y", "end_x", "end_y"),  # the headings at its two ends
    **floats("leaving", "arriving"),  # its angles at corners, from their first faces
    absorption="f8",
    **dict.fromkeys(("first_step", "steps", "first_mark", "marks", "reflections", "transmissions"), "i4"),
    origin="i4",  # the corners at its two ends
    corner="i4",
    on_roof="?",  # where it has no marks to tell
)

# A way from the transmitter to a corner: one leg for each edge on it, the last `span` long. Its rays
# have slopes from `least` to `most`. `inner` is set if it comes from between the corner's faces.
# See bounds.py for the `sharpness` of the edge before, and for `cos` and `sin`.
ARRIVAL = record(
    **floats("length", "span", "sharpness", "cos", "sin", "least", "most"),
    leg=("i4", 2),
    corner="i4",
    reflections="u1",
    transmissions="u1",
    inner="?",
)

BOUND_BINS = 64
# `thickness` and `roughness` are times the wavenumber. reflection_bound[i] is at least the
# magnitude of both coefficients at any cosine from i / BOUND_BINS up.
MATERIAL = record(
    **floats("real", "imag", "thickness", "roughness", "roughness_model", "transmission_bound"),
    reflection_bound=("f8", BOUND_BINS + 1),
)


@inlined
def permittivity_of(material: Record) -> complex:
    return complex(material.real, material.imag)


class Surfaces(NamedTuple):
    """What fields depend on. The search does not, but for which materials have a thickness."""

    materials: Array
    wedges: Array  # rows of terms: none, then a roof edge of each material, then each corner


class World(NamedTuple):
    walls: Array
    corners: Array
    grid: Grid
    materials: Array


class Forest(NamedTuple):
    nodes: Array
    patches: Array
    links: Array
    boxes: Array


class Legs(NamedTuple):
    items: Array
    steps: Array
    marks: Array


def concatenated(arrays: list[Array], kind: np.dtype[np.void]) -> Array:
    """Structured arrays end to end, copied as bytes: numpy would go field by field."""
    return np.concatenate([np.zeros(0, np.uint8), *(array.view(np.uint8) for array in arrays)]).view(kind)
