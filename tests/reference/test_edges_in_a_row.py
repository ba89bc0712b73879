"""Edges in each other's transition zones, lying (roof edges) and standing (vertical ones)."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from tests.reference.test_closed_forms import free_space
from tests.reference.test_roofs import decibels, losses, row, screen

EDGE = 500
STANDING = {"reflections": 0, "diffractions": 2}

pytestmark = [
    pytest.mark.parametrize("polarization", "VH"),
    pytest.mark.parametrize("standing", [False, True], ids=["lying", "standing"]),
]


def loss_db(standing, polarization, material, span, depths, screens=(), block=None):
    """From a source level with the edges, to receivers `span` away and `depths` into the shadow."""
    if standing:
        tall = {"height": 5000, "material": material}
        walls = [{"line": [[x, 0], [x, -1e5]], **tall} for x in screens]
        near, far = block or (0, 0)
        buildings = [{"footprint": [[near, 0], [near, -1e5], [far, -1e5], [far, 0]], **tall}] if block else []
        points = [(span, -depth, 50) for depth in depths]
        table = losses((0, 0, 50), points, polarization, STANDING, walls=walls, buildings=buildings)
    else:
        walls = [screen(x, EDGE, material) for x in screens]
        buildings = [row(*block, EDGE, material)] if block else []
        points = [(span, 0, EDGE - depth) for depth in depths]
        table = losses((0, 0, EDGE), points, polarization, walls=walls, buildings=buildings)
    return table["loss_db"].to_numpy()


@pytest.mark.parametrize("spacing", [30, 100, 1000])
def test_equal_screens_at_grazing_leave_one_part_in_their_number_plus_one(standing, polarization, spacing):
    """A path meets two vertical edges at most."""
    for count in range(1, 3 if standing else 6):
        span, screens = spacing * (count + 1), spacing * np.arange(1.0, count + 1)
        loss = loss_db(standing, polarization, "perfect-conductor", span, [-1e-4, 0, 1e-4], screens.tolist())
        assert_allclose(loss, decibels(free_space(span) / (count + 1)), atol=1, err_msg=f"{count} screens")


@pytest.mark.parametrize("gaps", [(100, 10, 100), (20, 200, 70), (300, 40, 15)], ids=str)
def test_two_unequally_spaced_screens_at_grazing(standing, polarization, gaps):
    """Fresnel's double integral over a quadrant (Millington, Hewitt and Immirzi, 1962)."""
    a, b, c = gaps
    share = 1 / 4 + np.arcsin(np.sqrt(a * c / ((a + b) * (b + c)))) / (2 * np.pi)
    loss = loss_db(standing, polarization, "perfect-conductor", sum(gaps), [0], [a, a + b])
    assert_allclose(loss, decibels(share * free_space(sum(gaps))), atol=0.5)


@pytest.mark.parametrize("material", ["perfect-conductor", "stone"])
@pytest.mark.parametrize("body", ["two screens", "thin building"])
def test_two_close_edges_tend_to_one(standing, polarization, material, body):
    """A millimetre apart, from the light to 6 degrees into the shadow."""
    setting = standing, polarization, material, 400, [-10, -2, -0.1, 0, 0.1, 2, 5, 10, 20]
    pair = {"screens" if body == "two screens" else "block": (200, 200.001)}
    assert_allclose(loss_db(*setting, **pair), loss_db(*setting, screens=[200]), atol=0.5)
