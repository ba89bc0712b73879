"""Statistics from the engine's moments, against their definitions over traced waves."""

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from validation import rice

import cornerwave as cw
from cornerwave.results.channel import trace_channel
from cornerwave.results.result import links_of
from cornerwave.results.rice import PERCENTILES, fading_db
from cornerwave.scene.terrain import Terrain

ANGLES = ("departure_azimuth", "departure_elevation", "arrival_azimuth", "arrival_elevation")


def by_definition(waves, chosen, coherent):
    power = np.abs(waves.amplitude[chosen]) ** 2
    delay = waves.delay[chosen] * 1e9
    mean, strongest = np.average(delay, weights=power), power[coherent].max()
    resultants = {
        name: abs(np.average(np.exp(1j * np.radians(getattr(waves, name)[chosen])), weights=power))
        for name in ANGLES
    }
    cross = np.sum(np.abs(waves.cross_amplitude[chosen]) ** 2)
    with np.errstate(divide="ignore"):
        return {
            "mean_loss_db": -10 * np.log10(power.sum()),
            "mean_cross_loss_db": -10 * np.log10(cross),
            "mean_delay_ns": mean,
            "delay_spread_ns": np.sqrt(np.average((delay - mean) ** 2, weights=power)),
            **{f"{name}_spread": np.degrees(np.sqrt(abs(2 * np.log(r)))) for name, r in resultants.items()},
            "k_factor_db": 10 * np.log10(strongest / (power.sum() - strongest)),
            "cross_polar_ratio_db": 10 * np.log10(power.sum() / cross),
        }


def test_moments_give_the_statistics_of_the_traced_paths(block):
    table, paths = cw.simulate(block, channel=True).table, cw.trace(block)
    link = paths.transmitter * len(block.positions) + paths.receiver
    assert len(np.unique(link)) > 30
    for row in np.unique(link):
        expected = by_definition(paths, link == row, slice(None))
        assert table.loc[row, list(expected)].to_dict() == pytest.approx(expected, abs=1e-4)


@pytest.fixture(scope="module")
def rough():
    """A rough bowl, for its diffuse power."""
    x, y = np.meshgrid(*[np.linspace(-1, 1, 12)] * 2)
    return cw.Scene(
        frequency=2e9,
        terrain=Terrain(heights=60 * (x**2 + y**2), step=50, material="forest"),
        transmitters=[cw.Transmitter(position=(200, 250, 20))],
        receivers=[cw.Receivers(points=[(400, 330, 2)])],
    )


def test_diffuse_power_enters_the_means_and_leaves_the_coherent_columns(rough):
    link = trace_channel(rough)
    assert link.diffuse.sum() > 100
    expected = by_definition(link, slice(None), ~link.diffuse)
    expected["scattered_loss_db"] = -10 * np.log10(np.sum(np.abs(link.amplitude[link.diffuse]) ** 2))
    expected["loss_db"] = -20 * np.log10(abs(link.amplitude[~link.diffuse].sum()))
    row = cw.simulate(rough, channel=True, geometry=cw.find_geometry(rough)).table.iloc[0]
    assert row[list(expected)].to_dict() == pytest.approx(expected, rel=1e-5)
    profile = link.delay_profile(1e7)
    assert np.sum(10 ** (-profile.scattered_loss_db / 10)) / 10 ** (
        -row.scattered_loss_db / 10
    ) == pytest.approx(1)


def test_the_seed_draws_the_diffuse_phases_and_nothing_else(rough):
    first, again, other = (trace_channel(rough, seed=seed, threads=n) for seed, n in ((0, 1), (0, 2), (1, 2)))
    assert np.array_equal(first.amplitude, again.amplitude)
    assert np.array_equal(first.amplitude != other.amplitude, first.diffuse & (first.amplitude != 0))
    assert_allclose(np.abs(first.amplitude), np.abs(other.amplitude))
    assert (
        stats.kstest(np.angle(first.amplitude[first.diffuse]), "uniform", (-np.pi, 2 * np.pi)).pvalue > 0.001
    )


@example(2)
@example(178)
@given(st.floats(0, 360))
def test_azimuth_spread_is_the_same_whichever_way_the_street_runs(turn):
    cos, sin = np.cos(np.radians(turn)), np.sin(np.radians(turn))
    site, spot, *wall = np.array([(0, 0), (0, 100), (5, -20), (5, 120)]) @ [[cos, sin], [-sin, cos]]
    scene = cw.Scene(
        frequency=1e9,
        walls=[cw.Wall(line=wall, height=20, material="perfect-conductor")],
        transmitters=[cw.Transmitter(position=(*site, 5))],
        receivers=[cw.Receivers(points=[(*spot, 5)])],
        tracing=cw.Tracing(diffractions=0, rooftop=False),
    )
    (links,) = links_of(cw.simulate(scene, 1, channel=True))
    # Two nearly equal rays, each half their angle from the mean. At 2 and 178 degrees they straddle north.
    for end in ("departure", "arrival"):
        assert_allclose(links.statistics[f"{end}_azimuth_spread"], np.degrees(np.arctan(0.1)) / 2, rtol=1e-3)


def test_one_ray_has_no_spread_and_no_fading():
    scene = cw.Scene(
        frequency=1e9,
        transmitters=[cw.Transmitter(position=(0, 0, 5))],
        receivers=[cw.Receivers(points=np.random.default_rng(0).uniform(-9e3, 9e3, (200, 3)))],
    )
    table = cw.simulate(scene, channel=True).table
    assert not table.filter(like="spread").to_numpy().any()
    assert (table.k_factor_db == np.inf).all()
    assert table.filter(like="power_p").eq(table.power_dbm, axis=0).all(axis=None)


def test_an_unreached_receiver_has_infinities_and_nothing_is_nan(block):
    table = cw.simulate(block, channel=True).table
    assert not table.isna().any(axis=None)
    unreached = table[table.status == "unreached"].iloc[0]
    assert set(unreached["mean_delay_ns":"arrival_elevation_spread"]) == {np.inf}
    assert set(unreached["k_factor_db":]) == {-np.inf}


def test_nothing_is_kept_unless_it_is_asked_for(block):
    links, _ = links_of(cw.simulate(block))
    assert links.statistics == {}
    assert links.scattered_loss_db.strides == (0,) and np.isinf(links.scattered_loss_db).all()


def test_the_table_of_percentiles_follows_the_rice_distribution():
    k_db, shares = np.linspace(-40, 60, 201), np.array(PERCENTILES)[:, None] / 100
    k = 10 ** (k_db / 10)
    exact = stats.rice.ppf(shares, np.sqrt(2 * k)) ** 2 / (2 * k + 2)
    assert_allclose(fading_db(k_db), 10 * np.log10(exact), atol=0.005)
    assert_allclose(fading_db(np.array([-np.inf])), 10 * np.log10(-np.log(1 - shares)))  # Rayleigh


# Every value that is over 0.3 dB from his, but for the 1% column: (attenuation, percentile).
EXCEPTIONS = {
    38: {(5, 99), (10, 90), (10, 95), (10, 99), (15, 99)},
    39: {(5, 99)},
    40: {(40, 99)},
    41: {(5, 95), (5, 99)},
    42: set(),
    43: {(30, 5), (40, 99), (45, 99), (50, 99)},
}


@pytest.mark.parametrize("table", rice.CASES)
def test_pettersens_percentiles_follow_from_his_two_components(table):
    missed = rice.exceptions(rice.compare(table))
    assert {(loss, percent) for loss, percent, _ in missed if percent != 1} == EXCEPTIONS[table]
    # His 1% levels are coarse, and lie above Rayleigh's even where the steady part is negligible.
    assert all(-0.85 < error < 0 for _, percent, error in missed if percent == 1)
