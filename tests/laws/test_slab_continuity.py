"""The field has no jump where a ray through a slab appears or vanishes at its edge."""

import numpy as np
import pytest
from tests.laws.links import Links, norm
from tests.laws.towns import SLABS, TRACING, Town

STEP = 1e-7
SQUARE = [[0, 0], [0, -30], [34, -30], [30, 0]]
# A line or a footprint with a vertex at the origin, and the source.
LAYOUTS = {
    "end of a wall": ("line", [[0, 0], [0, -40]], (-20, 7)),
    "bend of a wall, passed outside": ("line", [[-3, -40], [0, 0], [40, -9]], (-20, -11)),
    "bend of a wall, entered": ("line", [[-3, -40], [0, 0], [40, -9]], (-20, 17)),
    "corner, passed outside": ("footprint", SQUARE, (-20, -11)),
    "corner, entered": ("footprint", SQUARE, (-20, 13)),
    "corner, left": ("footprint", SQUARE, (14, -9)),
}


def jumps(town, boundary, across, **tracing):
    before, after = (Links(town.with_receivers(boundary + s * across), **tracing) for s in (-STEP, STEP))
    return norm(after.field - before.field)[0]


@pytest.mark.parametrize("height", [2, 14], ids=["level", "skew"])
@pytest.mark.parametrize("material", SLABS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_field_is_continuous_behind_a_vertical_edge(layout, material, height):
    key, points, source = LAYOUTS[layout]
    body = {key: points, "height": 500, "material": material}
    bodies = ([], [body]) if key == "line" else ([body | {"holes": []}], [])
    tracing = TRACING | {"reflections": 0, "transmissions": 4}
    town = Town(*bodies, np.array([(*source, height)]), None, tracing, ground=False)
    onward = -np.array(source) / np.hypot(*source)
    boundary = np.array([(*(distance * onward), 2) for distance in (2, 9, 25)])
    across = np.array([-onward[1], onward[0], 0])
    without_edges = jumps(town, boundary, across, diffractions=0)
    assert (without_edges > 1e-6).all()
    left = jumps(town, boundary, across) / without_edges
    assert (left < 0.01).all(), left


@pytest.mark.parametrize("aside", [0, 30])
@pytest.mark.parametrize("material", SLABS)
def test_the_field_is_continuous_behind_the_top_of_a_screen(material, aside):
    screen = {"line": [[0, -9000], [0, 9000]], "height": 10, "material": material}
    town = Town([], [screen], np.array([(-40, 0, 6)]), None, TRACING | {"diffractions": 0}, ground=False)
    boundary, across = np.array([(x, aside, 10 + x / 10) for x in (5, 20, 60)]), np.array([0, 0, 1])
    without_edges = jumps(town, boundary, across)
    assert (without_edges > 1e-6).all()
    left = jumps(town, boundary, across, rooftop=True) / without_edges
    assert (left < 0.01).all(), left
