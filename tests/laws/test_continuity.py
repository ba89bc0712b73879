"""The field has no jump where a ray appears or vanishes at a vertical edge, and no spike on the boundary."""

from dataclasses import replace

import numpy as np
import pytest
from tests.laws.links import Links, norm, sides
from tests.laws.towns import SOLIDS, irregular_town, lattice_town

import cornerwave as cw

# Concave corners do not diffract, and these towns have no paths over roofs.
CONVEX_TALL_OPAQUE = {"plans": ("block", "spike", "screen"), "materials": SOLIDS, "heights": (200, 300)}


def shadow_boundaries(town, diffractions=0, halvings=45):
    """Points on boundaries of rays with so many edges, found by bisection, and a unit step across each."""

    def counts(points):
        return Links(town.with_receivers(points), diffractions=diffractions).count[0]

    # Round the town and along its two streets, all clear of the lots.
    corners = np.array([(-3, -3), (83, -3), (83, 83), (-3, 83), (-3, 40), (83, 40), (40, 83), (40, -3)])
    legs = [np.linspace(corners[i], corners[i + 1], 30) for i in (0, 1, 2, 4, 6)]
    height = town.receivers[0, 2]
    near, far = (
        np.insert(np.vstack([leg[part] for leg in legs]), 2, height, axis=1)
        for part in (np.s_[:-1], np.s_[1:])
    )
    near_count = counts(near)
    straddles = near_count != counts(far)
    near, far, near_count = near[straddles], far[straddles], near_count[straddles]
    across = (far - near) / np.linalg.norm(far - near, axis=1, keepdims=True)
    for _ in range(halvings):
        middle = (near + far) / 2
        same = (counts(middle) == near_count)[:, None]
        near, far = np.where(same, middle, near), np.where(same, far, middle)
    return near, across


@pytest.mark.parametrize("wedge", [None, "luebbers"])
def test_the_field_is_continuous_across_shadow_boundaries(town_seed, wedge):
    town = irregular_town(town_seed, **CONVEX_TALL_OPAQUE, wedge=wedge)
    town = replace(town, transmitters=town.transmitters[:1])
    boundary, across = shadow_boundaries(town)
    assert len(boundary) >= 4

    def links(offset, **tracing):
        return Links(town.with_receivers(boundary + offset * across), **tracing)

    step = 1e-6
    vanishing_ray = norm(links(step, diffractions=0).field - links(-step, diffractions=0).field)
    before = links(-step)
    # The second term allows for the phase that every other ray gains over the step.
    allowed = 0.01 * vanishing_ray + 1e-4 * before.scale
    # The boundary itself is known only to rounding, where the search and the fields may choose unlike sides.
    for offset in (-1e-9, 1e-9, step):
        jump = norm(links(offset).field - before.field)
        assert (jump <= allowed).all(), (offset, boundary[(jump > allowed)[0]], (jump / vanishing_ray).max())


@pytest.mark.parametrize("diffractions", [0, 1])
def test_a_receiver_on_the_lattice_gets_what_its_neighbours_agree_on(town_seed, diffractions):
    """Rays through a corner, a joint or the foot of a wall are neither lost nor doubled."""
    town = lattice_town(town_seed, diffractions=diffractions)
    centre = Links(town)
    around = sides(town, 1e-4)
    limit = around.mean(axis=0)
    allowed = 0.005 * centre.scale + 1e-12
    smooth = (norm(around - limit) <= allowed).all(axis=0)
    assert smooth.any()
    wrong = smooth & (norm(centre.field - limit) > 2 * allowed)
    assert not wrong.any(), f"(transmitter, receiver): {np.argwhere(wrong).tolist()}"


@pytest.mark.parametrize("degrees", range(0, 360, 15))
def test_a_corner_half_way_along_a_twice_mirrored_ray_leaves_no_tie(degrees):
    """The ray from (35, -10) by the fence meets the block's face exactly at its corner, (40, 20)."""

    def turned(*points):
        places = np.array([complex(*point) for point in points]) * np.exp(1j * np.radians(degrees))
        return np.column_stack([places.real, places.imag])

    scene = cw.Scene(
        frequency=2e9,
        buildings=[
            {"footprint": turned((30, 20), (40, 20), (40, 30), (30, 30)), "height": 30, "material": "metal"}
        ],
        walls=[{"line": turned((50, 0), (50, 15)), "height": 30, "material": "metal"}],
        transmitters=[{"position": [*turned((35, -10))[0], 5]}],
        receivers=[{"points": turned((15, -10), (15 - 1e-6, -10), (15 + 1e-6, -10)), "height": 5}],
        tracing={"reflections": 2, "rooftop": False, "dynamic_range_db": np.inf},
    )
    paths = cw.trace(scene)
    grazing = np.abs(paths.length - 2 * np.hypot(25, 30)) < 1e-3
    fields = [paths.jones[grazing & (paths.receiver == each), 0, 0].sum() for each in range(3)]
    np.testing.assert_allclose(fields[1:], fields[0], rtol=1e-3)
