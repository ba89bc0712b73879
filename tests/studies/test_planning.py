"""Plans against brute force, and pointing against real runs."""

from itertools import combinations, product

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import cornerwave as cw
from cornerwave.studies.network import network
from cornerwave.studies.planning.cells import cells_of, outdoor_areas
from cornerwave.studies.planning.cover import Cover, best, fewest
from cornerwave.studies.planning.patterns import Departures
from cornerwave.studies.planning.streets import along_streets
from cornerwave.studies.planning.study import plan

SQUARE = np.array([[0, 0], [30, 0], [30, 30], [0, 30]])
PLACES = [(5, 5), (45, 44), (84, 46), (46, 85), (125, 84), (86, 124), (4, 86), (124, 6)]


@pytest.fixture(scope="module")
def town():
    blocks = [SQUARE + corner for corner in product((10, 50, 90), repeat=2)]
    return cw.Scene(
        frequency=3e9,
        buildings=[{"footprint": block, "height": 20, "material": "concrete"} for block in blocks],
        transmitters=[
            {"name": f"s{n}", "position": [*xy, 6], "power_dbm": 10} for n, xy in enumerate(PLACES)
        ],
        receivers=[{"grid": {"x": [0, 130], "y": [0, 130], "step": 5}}],
        tracing={"reflections": 2, "rooftop": False},
        network={"threshold_dbm": -85},
    )


@pytest.fixture(scope="module")
def flags(town):
    """By site and outdoor cell, from the table's own percentile column."""
    table = cw.simulate(town, channel=True).table
    return (table["power_p10_dbm"][table["status"] != "indoor"] >= -85).to_numpy().reshape(len(PLACES), -1)


def brute_force(covers, weights, already=False):
    """The best share for each number of sites."""
    return [
        max(
            weights @ (covers[list(some)].any(axis=0) | already)
            for some in combinations(range(len(covers)), count)
        )
        / weights.sum()
        for count in range(len(covers) + 1)
    ]


@given(st.integers(0, 10**6), st.floats(0.3, 1), st.integers(1, 5))
def test_the_solver_equals_brute_force(seed, target, count):
    random = np.random.default_rng(seed)
    covers, already = random.random((8, 40)) < 0.25, random.random(40) < 0.1
    weights = random.choice([1, 2.25, 9], 40)
    shares, cover = brute_force(covers, weights, already), Cover.of(covers, weights, already)
    least = next(n for n, share in enumerate(shares) if share >= min(target, shares[-1]) - 1e-12)
    for choice, size in ((fewest(cover, target, 60), least), (best(cover, count, 60), count)):
        assert (choice.sites.sum(), choice.share, choice.gap) == (size, pytest.approx(shares[size]), 0)


def test_without_time_the_bound_is_still_true():
    covers, weights = np.random.default_rng(1).random((12, 300)) < 0.2, np.ones(300)
    cover, shares = Cover.of(covers, weights, np.zeros(300, bool)), brute_force(covers, weights)
    widest, least = best(cover, 4, 0), fewest(cover, 0.75, 0)
    assert widest.timed_out and widest.gap > 0
    assert widest.share <= shares[4] <= widest.bound
    assert least.share >= 0.75
    assert least.bound <= np.searchsorted(shares, 0.75) <= least.sites.sum()


def test_a_plan_equals_brute_force(town, flags):
    shares = brute_force(flags, np.ones(flags.shape[1]))
    assert shares[1] < 0.8 < shares[-1]
    least = int(np.searchsorted(shares, 0.8))
    for found, size in ((plan(town, coverage=0.8), least), (plan(town, sites=2), 2)):
        assert (len(found.chosen), found.coverage, found.gap) == (size, pytest.approx(shares[size]), 0)


def test_existing_sites_stay_and_count(town, flags):
    found = plan(town, sites=1, existing=["s7"])
    assert town.transmitters[7] in found.scene.transmitters
    assert found.coverage == pytest.approx((flags[:7] | flags[7]).mean(axis=1).max())


@pytest.mark.parametrize("sample", [10, 25, 60])
def test_a_choice_made_on_a_sample_holds_on_the_whole_map(town, flags, sample):
    most = flags.any(axis=0).mean()
    found = plan(town, coverage=most, sample=sample)
    assert found.summary["screened_cells"] <= sample
    assert found.met
    assert network(cw.simulate(found.scene)).coverage == pytest.approx(most)


@pytest.mark.parametrize("sample", ["all", 50])
def test_an_unreachable_target_gives_what_can_be_reached(town, flags, sample):
    few = town.replace(transmitters=town.transmitters[1:3])
    most = flags[1:3].any(axis=0).mean()
    found = plan(few, coverage=most + 0.01, sample=sample)
    assert not found.met
    assert found.coverage == pytest.approx(most)
    assert found.summary["reachable"] == pytest.approx(most)


def test_a_sample_is_spread_by_area(town):
    grids = [
        {"name": "coarse", "grid": {"x": [200, 400], "y": [0, 200], "step": 4}},
        {"name": "fine", "grid": {"x": [400, 500], "y": [0, 200], "step": 1}},
    ]
    scene = town.replace(receivers=grids)
    cells = cells_of(scene, outdoor_areas(scene), 600)
    counts, _ = np.histogram(scene.positions[cells.numbers, 0], 3, (200, 500), weights=cells.weights)
    np.testing.assert_allclose(counts, 200, atol=8)


def test_binned_rays_predict_another_pointing(town):
    site, cells = town.transmitters[1].replace(antenna="sector"), np.flatnonzero(outdoor_areas(town))
    trials = [site, site.replace(azimuth=100, downtilt=8)]
    gain_db, _ = Departures.traced(town, site, cells, None).seen_by(trials)
    before, after = (
        cw.simulate(town.replace(transmitters=[each])).table["power_dbm"][cells] for each in trials
    )
    change = (after - before).dropna()
    errors = (gain_db[:, 1] - gain_db[:, 0])[np.isin(cells, change.index)] - change
    assert change.abs().max() > 20
    assert np.percentile(errors.abs(), 95) < 1


def test_a_lone_panel_is_turned_to_face_the_receivers():
    scene = cw.Scene(
        frequency=2e9,
        transmitters=[
            {"position": [0, 0, 1.5 + 500 * np.tan(np.radians(7))], "antenna": "sector", "power_dbm": 0}
        ],
        receivers=[{"grid": {"x": [-510, -490], "y": [-10, 10], "step": 5}}],
        network={"threshold_dbm": -130},
    )
    scene = scene.replace(transmitters=[scene.transmitters[0].replace(azimuth=200, downtilt=-5)])
    (site,) = plan(scene, sites=1).scene.transmitters
    assert site.azimuth == 270
    assert site.downtilt == pytest.approx(7, abs=1)


def test_tuning_raises_sinr_holds_the_target_and_repeats(town):
    sectors = town.replace(
        transmitters=[each.replace(antenna="sector", azimuth=45) for each in town.transmitters]
    )
    fixed, tuned = plan(sectors, coverage=0.75, tune=False), plan(sectors, 1, coverage=0.75)
    before, after = (network(cw.simulate(each.scene)) for each in (fixed, tuned))
    assert tuned.chosen == fixed.chosen
    assert after.coverage >= 0.75
    means = [np.average(each.sinr_db.clip(-10, 30), weights=each.area) for each in (before, after)]
    assert means[1] > means[0] + 0.5
    assert means[1] == pytest.approx(tuned.summary["tuning"]["sinr_after_db"])
    assert plan(sectors, 2, coverage=0.75).scene == tuned.scene


def test_generated_candidates_stand_in_streets_and_not_in_courtyards(town):
    court = town.buildings[4].replace(holes=[SQUARE / 2 + 57])
    scene = town.replace(buildings=[*town.buildings[:4], court, *town.buildings[5:]])
    assert len(along_streets(scene, scene.positions, 17, None)[0]) == 17
    places, _ = along_streets(scene, scene.positions, None, 20)
    blocks = shapely.union_all(town.footprints)
    np.testing.assert_array_less(1.99, shapely.distance(blocks, shapely.points(places)))
    gaps = np.linalg.norm(places[:, None] - places, axis=-1)[np.triu_indices(len(places), 1)]
    assert len(places) > 15
    assert gaps.min() > 20
