"""Transmitters with their own frequencies, and networks, against free space and the laws of fading."""

import numpy as np
import pytest
from scipy import stats

import cornerwave as cw
from cornerwave.studies.network import network

C = 299_792_458
BLOCK = {"footprint": [[20, 20], [40, 20], [40, 40], [20, 40]], "height": 12, "material": "brick"}
HERTZ = (1.2e9, None, 3.5e9, 1.2e9)


def friis_dbm(distance, hertz, power_dbm=30):
    return power_dbm - 20 * np.log10(4 * np.pi * distance * hertz / C)


def street(**keys):
    sites = [{"name": str(n), "position": [12 * n, 3, 6], "frequency": f} for n, f in enumerate(HERTZ)]
    points = [{"points": [[50, 30, 1.5], [10, 45, 2], [30, 10, 1.5]]}]
    keys = {"buildings": [BLOCK], "transmitters": sites, "receivers": points, **keys}
    return cw.Scene(frequency=2e9, ground={"material": "average-ground"}, **keys)


def each_alone(scene):
    for site in scene.transmitters:
        yield scene.replace(frequency=site.frequency or 2e9, transmitters=[site.replace(frequency=None)])


@pytest.mark.parametrize("searched", [False, True])
def test_a_transmitter_gives_what_it_would_alone_at_its_frequency(searched):
    scene = street()
    geometry = cw.find_geometry(scene) if searched else None
    seen = []
    table, paths = (
        cw.simulate(scene, geometry=geometry, progress=seen.append).table,
        cw.trace(scene, geometry=geometry),
    )
    assert seen == sorted(seen)
    assert list(table["transmitter"]) == list("000111222333")
    assert (np.diff(paths.transmitter) >= 0).all()
    for number, alone in enumerate(each_alone(scene)):
        own, rows = cw.trace(alone), np.flatnonzero(paths.transmitter == number)
        np.testing.assert_allclose(table["loss_db"][3 * number :][:3], cw.simulate(alone).table["loss_db"])
        np.testing.assert_allclose(paths.jones[rows], own.jones)
        assert [paths.points[row].tolist() for row in rows] == [line.tolist() for line in own.points]


def test_so_it_does_over_terrain():
    ridge = np.tile([0.0, 0, 10, 30, 10, 0, 0, 0], (8, 1))
    terrain = {"heights": ridge, "step": 20, "corner": [-10, -10], "material": "forest"}
    scene = street().replace(
        buildings=[], ground=None, terrain=terrain, receivers=[{"points": [[120, 50, 2]]}]
    )
    expected = [cw.simulate(alone).table["mean_loss_db"][0] for alone in each_alone(scene)]
    np.testing.assert_allclose(cw.simulate(scene).table["mean_loss_db"], expected)


def test_a_channel_has_its_transmitters_carrier():
    channel = cw.trace_channel(street(), 0, "2")
    assert channel.scene.frequency == 3.5e9


def test_materials_are_judged_at_the_frequencies_in_use():
    site = {"position": [0, 0, 5], "frequency": "900 MHz"}
    with pytest.warns(cw.SceneWarning, match="0.9 GHz is outside") as caught:
        cw.simulate(street(transmitters=[site]))
    assert len(caught) == 1


def pair(offset, **settings):
    sites = [
        {"name": "a", "position": [0, 0, 5]},
        {"name": "b", "position": [300, 0, 5], "frequency": 2e9 + offset},
    ]
    points = [{"points": [[100, 0, 5], [290, 0, 5]]}]
    return network(
        cw.simulate(cw.Scene(frequency=2e9, transmitters=sites, receivers=points, network=settings))
    )


@pytest.mark.parametrize(("offset", "share"), [(0, 1), (2.5e6, 0.75), (10e6, 0), (1e9, 0)])
def test_interference_counts_by_the_band_that_is_shared(offset, share):
    found = pair(offset, bandwidth="10 MHz", noise_figure_db=9)
    noise = 1.380649e-23 * 290 * 10e6 * 1e3 * 10**0.9
    wanted, other = friis_dbm(100, 2e9), friis_dbm(200, 2e9 + offset)
    assert list(found.table["server"]) == ["a", "b"]
    assert found.power_dbm[0] == pytest.approx(wanted)
    assert found.sinr_db[0] == pytest.approx(wanted - 10 * np.log10(noise + share * 10 ** (other / 10)))


def test_twice_the_distance_overlaps_only_within_more_than_6_02_db():
    assert list(pair(0, overlap_margin_db=6).overlap) == [1, 1]
    assert list(pair(0, overlap_margin_db=6.05).overlap) == [2, 1]


@pytest.mark.parametrize(
    ("fading", "fade"), [("rice", 0), ("none", 0), ("rayleigh", 10 * np.log10(-np.log(0.99)))]
)
def test_one_ray_fades_only_if_told_to(fading, fade):
    found = pair(0, fading=fading, reliability="99%", shadowing_margin_db=4)
    np.testing.assert_allclose(found.reliable_dbm, found.power_dbm + fade - 4, atol=1e-6)


def test_the_reliable_level_is_rices_percentile():
    scene = street(network={"reliability": 0.97})
    scene = scene.replace(transmitters=scene.transmitters[:1])
    table = cw.simulate(scene, channel=True).table
    k = 10 ** (table["k_factor_db"] / 10)
    expected = table["power_dbm"] + 10 * np.log10(stats.rice.ppf(0.03, np.sqrt(2 * k)) ** 2 / (2 * k + 2))
    np.testing.assert_allclose(network(cw.simulate(scene)).reliable_dbm, expected, atol=0.01)


@pytest.mark.parametrize("finer", [[], [{"name": "fine", "grid": {"x": [-21, 30], "y": [0, 33], "step": 1}}]])
def test_free_space_covers_a_disc_however_it_is_gridded(finer):
    scene = cw.Scene(
        frequency=2e9,
        transmitters=[{"position": [0, 0, 1.5]}],
        receivers=[{"grid": {"x": [-100, 100], "y": [-100, 100], "step": 2}}, *finer],
        network={"threshold_dbm": friis_dbm(70, 2e9)},
    )
    found = network(cw.simulate(scene))
    assert found.area.sum() == pytest.approx(200**2)
    assert found.coverage == pytest.approx(np.pi * 70**2 / 200**2, abs=0.002)


def test_shares_leave_out_the_indoors_and_add_up():
    grid = [{"grid": {"x": [0, 60], "y": [0, 60], "step": 5}}]
    scene = street(receivers=grid, network={"threshold_dbm": -50})
    found = network(cw.simulate(scene))
    assert found.area.sum() == 60**2 - 20**2
    assert 0 < found.coverage < 1
    assert found.sites["served_share"].sum() == pytest.approx(found.coverage)
    without_first = network(cw.simulate(scene.replace(transmitters=scene.transmitters[1:])))
    assert found.sites["sole_share"][0] == pytest.approx(found.coverage - without_first.coverage)


@pytest.mark.parametrize(
    "keys", [{"reliability": 95}, {"reliability": 1}, {"bandwidth": 20}, {"fading": "x"}]
)
def test_doubtful_settings_are_refused(keys):
    with pytest.raises(cw.SceneError, match=f"network.{next(iter(keys))}"):
        street(network=keys)
