"""What `dynamic_range_db`, `edge_reflections` and `interior_loss` take away, and what they leave alone."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from tests.laws.links import Links, assert_same_field, found_among, norm
from tests.laws.towns import SLABS, SOLIDS, Town, irregular_town

import cornerwave as cw


@pytest.mark.parametrize("rooftop", [False, True])
@pytest.mark.parametrize("range_db", [10, 25, 40])
@pytest.mark.parametrize("diffractions", [1, 2])
def test_pruning_drops_only_paths_beyond_the_dynamic_range(town_seed, rooftop, range_db, diffractions):
    town = irregular_town(town_seed, rooftop=rooftop, diffractions=diffractions)
    whole, pruned = Links(town), Links(town, dynamic_range_db=range_db)
    assert len(pruned.paths) < len(whole.paths)
    assert found_among(pruned, whole).all()
    strongest = np.full(whole.shape, np.inf)
    link = whole.paths.transmitter, whole.paths.receiver
    np.minimum.at(strongest, link, whole.paths.loss_db)
    dropped = ~found_among(whole, pruned)
    assert (whole.paths.loss_db - strongest[link])[dropped].min() > range_db


@pytest.mark.parametrize(("rooftop", "diffractions"), [(False, 1), (True, 1), (False, 2)])
def test_pruning_is_indifferent_to_company(town_seed, rooftop, diffractions):
    town = irregular_town(town_seed, rooftop=rooftop, diffractions=diffractions, dynamic_range_db=15)
    strangers = np.random.default_rng(0).uniform(
        (-40, -40, 0.5), (120, 120, 40), (1500 // diffractions**2, 3)
    )
    crowd = Links(town.with_receivers([*town.receivers, *strangers]))
    for index, receiver in enumerate(town.receivers[: 12 // diffractions]):
        alone = Links(replace(town, transmitters=town.transmitters[1:]).with_receivers([receiver]))
        assert alone.count[0, 0] == crowd.count[1, index]
        assert_allclose(alone.field[0, 0], crowd.field[1, index], rtol=0, atol=1e-12 * alone.scale[0, 0])


@pytest.mark.parametrize("rooftop", [False, True])
@pytest.mark.parametrize("allowed", [0, 1, 5])
def test_edge_reflections_limits_only_the_paths_round_vertical_edges(town_seed, rooftop, allowed):
    town = irregular_town(town_seed, rooftop=rooftop)
    whole, limited = Links(town), Links(town, edge_reflections=allowed)
    within = ["edge" not in met or met.count("reflection") <= allowed for met in whole.paths.interactions]
    assert all(within) == (allowed > town.tracing["reflections"])
    assert_array_equal(found_among(whole, limited), within)
    assert len(limited.paths) == sum(within)


@pytest.mark.parametrize(
    ("side", "rooftop", "heights", "most"),
    [
        (8, True, (6, 2), 3),
        (8, True, (16, 2), 1),
        (8, True, (2, 16), 1),
        (8, False, (16, 2), 3),
        (7, True, (16, 2), 3),
    ],
)
def test_by_default_only_links_above_the_roofs_of_a_city_get_fewer(side, rooftop, heights, most):
    """Eight by eight blocks have more than 200 walls; seven by seven have fewer."""
    square = np.array([(0, 0), (20, 0), (20, 20), (0, 20)])
    buildings = [
        {
            "footprint": (square + 30 * np.array(lot)).tolist(),
            "height": 12 + sum(lot) % 3,
            "material": "stone",
        }
        for lot in np.ndindex(side, side)
    ]
    ends = np.array([(84, 101, heights[0])]), np.array([(131, 116, heights[1])])
    paths = cw.trace(
        Town(buildings, [], *ends, {"reflections": 3, "dynamic_range_db": np.inf}).scene(rooftop=rooftop)
    )
    assert max(met.count("reflection") for met in paths.interactions if "edge" in met) == most


def _furnished(town):
    buildings = [each | {"interior_loss": 0.2 + 0.3 * i} for i, each in enumerate(town.buildings)]
    indoors = [(*np.mean(each["footprint"][:3], axis=0) + 0.01, 1.7) for each in buildings]
    return replace(town, buildings=buildings).with_receivers([*town.receivers[:6], *indoors])


@pytest.mark.parametrize("rooftop", [False, True])
def test_interior_loss_is_reciprocal(town_seed, rooftop):
    town = _furnished(irregular_town(town_seed, materials=SLABS, rooftop=rooftop))
    assert_same_field(Links(town.swapped()).field.transpose(1, 0, 3, 2), Links(town))


@pytest.mark.parametrize(("materials", "matters"), [(SLABS, True), (SOLIDS, False)])
def test_interior_loss_only_weakens_and_only_in_hollow_buildings(town_seed, materials, matters):
    town = irregular_town(town_seed, materials=materials, rooftop=True)
    furnished = _furnished(town)
    empty, full = Links(town.with_receivers(furnished.receivers)), Links(furnished)
    assert_array_equal(full.paths.length, empty.paths.length)
    before, after = norm(empty.paths.jones), norm(full.paths.jones)
    assert (after <= before * (1 + 1e-9)).all()
    assert (after < 0.9 * before).any() == matters
