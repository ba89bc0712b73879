"""A second edge makes up for a once-diffracted ray that vanishes, as the first does for the direct ray."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from tests.laws.brute_force import cross
from tests.laws.links import Links, norm
from tests.laws.test_continuity import CONVEX_TALL_OPAQUE, shadow_boundaries
from tests.laws.towns import TRACING, Town, irregular_town

WEDGES = pytest.mark.parametrize("wedge", [None, "luebbers"])
STEP = 1e-7


def lasting(links, others, link):
    """Each of the link's paths, and whether `others` have it too."""
    ours, theirs = links.of(*link), others.of(*link)
    twins = abs(links.paths.length[ours, None] - others.paths.length[theirs]) < 3 * STEP
    for i, same_length in zip(ours, twins, strict=True):
        yield i, any(others.paths.interactions[j] == links.paths.interactions[i] for j in theirs[same_length])


def jump(before, after, link):
    """Without what only a path beyond the tracing limits could make up for."""
    rays = [
        (
            sign * links.paths.jones[i],
            [kind for kind in links.paths.interactions[i] if kind != "ground"],
            lasts,
        )
        for sign, links, others in ((1, after, before), (-1, before, after))
        for i, lasts in lasting(links, others, link)
    ]
    # A two-edge ray that vanishes needs a third edge.
    rays = [(jones, met, lasts) for jones, met, lasts in rays if lasts or met.count("edge") < 2]
    # Where an edge's reflected ray vanishes, so would one that also reflected before that edge.
    if any(met == ["edge", "reflection"] and not lasts for _, met, lasts in rays):
        rays = [ray for ray in rays if ray[1] != ["reflection", "edge", "edge"]]
    return norm(sum((jones for jones, _, _ in rays), np.zeros((2, 2))))


def jumps(one_side, other_side, **tracing):
    """For each receiver, with what the phase of its rays may drift over the step."""
    before, after = Links(one_side, **tracing), Links(other_side, **tracing)
    return np.array([jump(before, after, link) for link in np.ndindex(before.shape)]), 1e-5 * before.scale[0]


def in_line_with_a_dielectric_face(town, points):
    found = np.zeros(len(points), bool)
    for body in town.buildings + town.walls:
        corners = np.array(body.get("footprint") or body["line"])
        for start, end in pairwise([*corners, corners[0]] if body["material"] != "perfect-conductor" else ()):
            found |= abs(cross(end - start, points[:, :2] - start)) < 1e-5
    return found


def assert_continuous(one_side, other_side):
    """The field jumps by under 1% of what it does with one edge."""
    (one_edge, _), (two_edges, drift) = (jumps(one_side, other_side, diffractions=n) for n in (1, 2))
    wrong = two_edges > 0.01 * one_edge + drift
    assert not wrong.any(), (one_side.receivers[wrong][:3].tolist(), (two_edges / one_edge)[wrong].tolist())
    return one_edge / drift


@pytest.mark.parametrize(("wedge", "reflections"), [(None, 0), (None, 1), ("luebbers", 0)])
def test_the_field_is_continuous_where_a_diffracted_ray_vanishes(town_seed, wedge, reflections):
    town = irregular_town(town_seed, **CONVEX_TALL_OPAQUE, wedge=wedge, reflections=reflections)
    town = replace(town, transmitters=town.transmitters[:1])
    boundary, across = shadow_boundaries(town, diffractions=1, halvings=30)
    boundary, across = boundary[:: 1 + reflections], across[:: 1 + reflections]
    if wedge == "luebbers":
        kept = ~in_line_with_a_dielectric_face(town, boundary)
        boundary, across = boundary[kept], across[kept]
    made_up = assert_continuous(*(town.with_receivers(boundary + step * across) for step in (-STEP, STEP)))
    assert (made_up > 100).any()


def block(footprint, material):
    return {"footprint": footprint, "holes": [], "height": 500, "material": material}


@pytest.mark.parametrize(
    ("wedge", "material"), [(None, "stone"), (None, "perfect-conductor"), ("luebbers", "perfect-conductor")]
)
@pytest.mark.parametrize("width", [0.5, 20])
@pytest.mark.parametrize("source", [(-30, -0.4, 2), (-30, -12, 2), (-30, -12, 25), (-20, 9, 2)], ids=str)
def test_the_field_is_continuous_across_the_line_of_a_shared_face(wedge, material, width, source):
    """Luebbers' ray does not vanish along a dielectric face, so his wedge does jump there."""
    footprint = [[0, 0], [-5, -300], [width + 40, -300], [width, 0]]
    tracing = TRACING | {"wedge": wedge, "reflections": 1}
    town = Town([block(footprint, material)], [], np.array([source]), None, tracing, ground=False)
    boundary = np.array([(width + beyond, 0, 2) for beyond in (3, 15, 80)])
    step = np.array([0, STEP, 0])
    links = Links(town.with_receivers([*(boundary - step), *(boundary + step)]), diffractions=2)
    below, above = np.split(links.field[0], 2)
    assert (norm(above - below) < 0.01 * norm(above)).all(), norm(above - below) / norm(above)


@WEDGES
@pytest.mark.parametrize("material", ["stone", "perfect-conductor"])
def test_the_field_is_continuous_as_the_source_sinks_behind_the_first_of_two_edges(wedge, material):
    """The receiver is in the second edge's shadow, transition zone and light in turn."""
    blocks = [block([[x, 0], [x - 20, -300], [x + 20, -300]], material) for x in (0, 50)]
    receivers = np.array([(90, y, 2) for y in (-25, -3, -0.3, -0.01, 0.01, 0.3, 3)])
    tracing = TRACING | {"wedge": wedge, "reflections": 0}
    towns = [Town(blocks, [], np.array([(-40, y, 2)]), receivers, tracing, False) for y in (-STEP, STEP)]
    assert (assert_continuous(*towns) > 100).all()
