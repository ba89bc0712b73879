"""Screens, flat roofs and interiors against closed forms, through the public API."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_less
from scipy import special
from tests.reference.test_closed_forms import WAVELENGTH, K, free_space, link

import cornerwave as cw

ROOFS = {"rooftop": True, "reflections": 0}
STONE = 5.24 - 0.85j
MATERIALS = {"stone": {"permittivity": STONE}, "panel": {"permittivity": 4 - 0.2j, "thickness": 0.1}}


def screen(x, height, material):
    return {"line": [[x, -9000], [x, 9000]], "height": height, "material": material}


def row(near, far, height, material="stone", **keys):
    footprint = [[near, -9000], [far, -9000], [far, 9000], [near, 9000]]
    return {"footprint": footprint, "height": height, "material": material, **keys}


def losses(source, points, polarization="V", tracing=ROOFS, **surroundings):
    scene = link(
        source, points, {"polarization": polarization}, None, tracing, materials=MATERIALS, **surroundings
    )
    return cw.simulate(scene).table


def decibels(amplitude):
    return -20 * np.log10(np.abs(amplitude))


@pytest.mark.parametrize("polarization", "VH")
@pytest.mark.parametrize("material", ["perfect-conductor", "stone"])
@pytest.mark.parametrize("thickness", [0, 0.001])
def test_a_thin_screen_gives_the_knife_edge_result(polarization, material, thickness):
    """The ray bends by under 2.2 degrees, where polarisation is worth under 0.2 dB."""
    nu = np.linspace(-2, 3, 41)
    heights = 100 - 2 * nu * np.sqrt(WAVELENGTH * 1000 / 4)
    points = np.column_stack([np.full(len(nu), 1000), 0 * nu, heights])
    body = {"walls": [screen(0, 100, material)]}
    if thickness:
        body = {"buildings": [row(0, thickness, 100, material)]}
    sine, cosine = special.fresnel(nu)
    expected = np.hypot(0.5 - cosine, 0.5 - sine) / np.sqrt(2) * free_space(np.hypot(2000, heights - 100))
    table = losses((-1000, 0, 100), points, polarization, **body)
    assert_allclose(table["loss_db"], decibels(expected), atol=0.25)


@pytest.mark.parametrize("polarization", "VH")
@pytest.mark.parametrize("roof", [(-500, 500), (10, 500), (-500, 70), (10, 70)], ids=str)
def test_two_ray_model_over_a_flat_roof(polarization, roof):
    """With both, one or neither of the antennas above the roof, and its edges far from the bounce.

    Edges near the ends still diffract 1 to 2% of the direct ray, which two rays leave out.
    """
    above = np.linspace(15, 30, 31)
    direct, bounced = np.hypot(80, above - 20), np.hypot(80, above + 20)
    cosine = (above + 20) / bounced
    root, weight = np.sqrt(STONE - 1 + cosine**2), STONE if polarization == "V" else 1
    reflection = (weight * cosine - root) / (weight * cosine + root)
    expected = np.abs(free_space(direct) + reflection * free_space(bounced))
    points = np.column_stack([np.full(len(above), 80), 0 * above, 12 + above])
    table = losses((0, 0, 32), points, polarization, buildings=[row(*roof, 12)])
    allowed = 1e-4 if roof == (-500, 500) else 0.02
    assert_array_less(abs(10 ** (-table["loss_db"] / 20) - expected), allowed * abs(free_space(direct)))


@pytest.mark.parametrize("rooftop", [False, True])
@pytest.mark.parametrize("interior_loss", [0, 0.5, 2])
def test_an_interior_costs_its_loss_for_every_metre_of_the_ray(interior_loss, rooftop):
    """Rays square to the walls in plan, level and sloping, that end inside and beyond."""
    points = np.array([(12, 0, 5), (29, 0, 5), (25, 0, 17), (40, 0, 5), (40, 0, 25)], float)
    body = {"buildings": [row(10, 30, 500, "panel", interior_loss=interior_loss)]}
    scene = link(
        (0, 0, 5), points, tracing={"reflections": 0, "rooftop": rooftop}, materials=MATERIALS, **body
    )
    paths = cw.trace(scene)
    through = [set(met) == {"transmission"} for met in paths.interactions]

    length = np.hypot(points[:, 0], points[:, 2] - 5)
    cosine, permittivity = points[:, 0] / length, MATERIALS["panel"]["permittivity"]
    root = np.sqrt(permittivity - 1 + cosine**2)
    echo = ((permittivity * cosine - root) / (permittivity * cosine + root)) ** 2
    delay = np.exp(-1j * K * 0.1 * root)
    slab = (1 - echo) * delay / (1 - echo * delay**2)
    inside = (np.minimum(points[:, 0], 30) - 10) / cosine
    expected = (
        decibels(free_space(length) * slab ** np.where(points[:, 0] < 30, 1, 2)) + interior_loss * inside
    )
    assert_allclose(paths.loss_db[through], expected, atol=1e-3)


@pytest.mark.parametrize(("material", "has_level"), [("stone", False), ("panel", True)])
def test_an_indoor_receiver_is_flagged_and_has_a_level_if_the_walls_have_thickness(material, has_level):
    points = [(5, 0, 2), (20, 0, 2), (20, 0, 13), (60, 0, 2)]
    table = losses((0, 0, 8), points, buildings=[row(10, 30, 12, material)])
    assert list(table["status"] == "indoor") == [False, True, False, False]
    assert list(np.isfinite(table["loss_db"])) == [True, has_level, True, True]
