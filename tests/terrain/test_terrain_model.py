"""The 3-D radar model against closed forms, brute force and physical laws. All ground here is synthetic."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from validation.terrain_reference import diffuse_power

import cornerwave as cw
from cornerwave.physics.delta_bullington import knife_edge_loss, spherical_earth_loss
from cornerwave.results.obstruction import Obstruction, obstruction_of
from cornerwave.scene import Terrain
from cornerwave.terrain.engine import find_diffuse, sum_fields

NORTH, EAST = (np.mgrid[:30, :40] + 0.5) * 50
FLAT = np.zeros_like(EAST)
HILLS = 100 + 60 * np.sin(EAST / 170) * np.cos(NORTH / 210) + (NORTH - 700) ** 2 / 3000
RIDGE = np.where(EAST == 1025, 40.0, 0.0)
WAVELENGTH = 299_792_458 / 2e9


def scene_over(heights, points, mast=(310, 720, 20), transmitter=None, **terrain):
    terrain = {"step": 50, "material": "dry-field", "earth_radius": np.inf, **terrain}
    return cw.Scene(
        frequency=2e9,
        terrain=Terrain(heights=heights, **terrain),
        transmitters=[cw.Transmitter(position=mast, **(transmitter or {}))],
        receivers=[cw.Receivers(points=points)],
    )


def table(*arguments, **keys):
    return cw.simulate(scene_over(*arguments, **keys)).table


def free_space(distance):
    return 20 * np.log10(4 * np.pi * distance / WAVELENGTH)


def decibels(ratio):
    return 10 * np.log10(ratio)


@pytest.mark.parametrize("polarization", ["V", "H"])
@pytest.mark.parametrize("heights", [FLAT, 0.3 * EAST - 0.2 * NORTH], ids=["flat", "tilted"])
def test_diffuse_power_over_a_plane_is_the_integral_of_the_radar_equation(heights, polarization):
    points = [(1500, 900, 1.5), (310, 720, 2)]
    scene = scene_over(heights, points, transmitter={"polarization": polarization})
    sums = next(sum_fields(scene))
    expected = np.array([diffuse_power(scene, index, 1, shadows=False) for index in range(len(points))])
    # 0.1 dB. Under the mast on level ground there is no cross-polar power at all.
    np.testing.assert_allclose([sums.scattered, sums.scattered_cross], expected.T, rtol=0.023, atol=1e-30)


def test_among_hills_it_is_the_sum_over_what_both_ends_see():
    scene = scene_over(HILLS, [(500, 300, 2), (1500, 900, 30)])
    sums = next(sum_fields(scene))
    assert not sums.in_sight.all()
    assert np.abs(decibels(sums.scattered / [diffuse_power(scene, index)[0] for index in (0, 1)])).max() < 0.3


@pytest.mark.parametrize("polarization", ["V", "H", 45])
def test_a_clear_path_is_the_street_engines_free_space(polarization):
    antenna = {"antenna": "sector", "azimuth": 70, "downtilt": 5, "polarization": polarization}
    raised = scene_over(0.1 * EAST, [(1500, 900, 60)], (310, 720, 80), antenna, scattering="none")
    level = raised.replace(
        terrain=None,
        transmitters=[cw.Transmitter(position=(310, 720, 111), **antenna)],
        receivers=[cw.Receivers(points=[(1500, 900, 210)])],
    )
    ours, theirs = cw.trace(raised), cw.trace(level)
    for name in ("jones", "amplitude", "cross_amplitude", "length", "arrival_azimuth", "arrival_elevation"):
        np.testing.assert_allclose(getattr(ours, name), getattr(theirs, name), rtol=1e-5, atol=1e-11)


def test_a_ridge_one_cell_wide_is_a_knife_edge_with_bullingtons_allowance():
    scene = scene_over(RIDGE, [(1710, 720, 20)], scattering="none")
    edge = knife_edge_loss(20 * np.sqrt(2 * 1400 / (WAVELENGTH * 715 * 685)))
    expected = free_space(1400) + edge + (1 - np.exp(-edge / 6)) * (10 + 0.02 * 1.4)
    row = cw.simulate(scene).table.iloc[0]
    assert (row.status, row.paths) == ("nlos", 1)
    assert row.loss_db == row.diffracted_loss_db == pytest.approx(expected, abs=0.01)
    assert row.mean_loss_db == pytest.approx(row.loss_db)
    np.testing.assert_allclose(cw.trace(scene).points[0][1], (1025, 720, 0), atol=1e-4)


def test_the_knife_edge_formula_follows_the_fresnel_integral():
    from scipy.special import fresnel

    for parameter in (-0.5, 0, 1.15, 3, 10):
        sine, cosine = fresnel(parameter)
        exact = -decibels(((0.5 - cosine) ** 2 + (0.5 - sine) ** 2) / 2)
        assert knife_edge_loss(parameter) == pytest.approx(exact, abs=0.2)


def test_far_beyond_the_horizon_loss_grows_as_the_first_mode_of_a_sphere():
    """Fock's attenuation: the first zero of the Airy function, times sin 60 degrees."""
    near, far = (spherical_earth_loss(distance, 20, 2, 8.5e6, WAVELENGTH, False) for distance in (1e5, 2e5))
    nepers = 2.33811 * np.sin(np.pi / 3) * (np.pi / (WAVELENGTH * 8.5e6**2)) ** (1 / 3) * 1e5
    assert far - near == pytest.approx(20 * np.log10(np.e) * nepers - decibels(2), rel=0.005)


def test_the_earth_hides_what_is_beyond_the_horizon():
    horizon = np.sqrt(2 * 8.5e6) * (np.sqrt(20) + np.sqrt(2))
    points = [(310 + share * horizon, 720, 2) for share in (0.98, 1.02)]
    found = table(FLAT, points, step=(1000, 50), earth_radius=8.5e6, scattering="none")
    assert list(found.status) == ["los", "nlos"]


def test_links_are_clear_then_obstructed_then_blocked_as_they_sink_behind_a_ridge():
    """The line grazes the crest at 60 m, and the diffraction parameter is 1.15 at 48.1 m."""
    scene = scene_over(RIDGE, [(1740, 720, height) for height in (61, 59, 48.5, 47.7)])
    assert list(obstruction_of(scene)[0]) == [Obstruction(code) for code in (0, 1, 1, 2)]


places = st.tuples(st.floats(0, 2000), st.floats(0, 1500), st.floats(0, 50))


@settings(derandomize=True, max_examples=25, deadline=None)
@given(places, places)
def test_the_vertical_plane_is_reciprocal_and_never_beats_free_space(first, second):
    if np.linalg.norm(np.subtract(first, second)) < 1:
        return
    there, back = (
        table(HILLS, [end], start, scattering="none", earth_radius=8.5e6).iloc[0]
        for start, end in ((first, second), (second, first))
    )
    assert there.loss_db == pytest.approx(back.loss_db, abs=1e-3)
    assert free_space(there.distance) - 0.1 < there.loss_db < np.inf


def test_no_receiver_depends_on_the_threads_or_on_another():
    points = np.random.default_rng(1).uniform((0, 0, 0), (2000, 1500, 10), (70, 3))
    scene = scene_over(HILLS, points)
    one, two = (
        cw.simulate(each, threads).table
        for each, threads in ((scene, 1), (pickle.loads(pickle.dumps(scene)), 2))
    )
    assert one.equals(two) and not one.isna().any(axis=None)
    assert table(HILLS, points[41:42]).mean_loss_db[0] == one.mean_loss_db[41]


def test_the_scatterers_add_up_to_the_diffuse_power_and_its_moments():
    scene = scene_over(HILLS, [(500, 300, 2), (1500, 900, 30)])
    sums, diffuse, direct = next(sum_fields(scene)), find_diffuse(scene), cw.trace(scene)
    powers = np.abs(diffuse.co) ** 2
    np.testing.assert_allclose(np.bincount(diffuse.receiver, powers), sums.scattered, rtol=1e-9)
    lengths = np.bincount(diffuse.receiver, powers * diffuse.length) + sums.power * direct.length
    np.testing.assert_allclose(lengths, sums.moments["length"], rtol=1e-9)


def test_both_antennas_weight_each_facet():
    plain = scene_over(HILLS, [(500, 300, 2)])
    facets = find_diffuse(plain)

    def gain(directions, azimuth):
        """3GPP TR 38.901, table 7.3-1"""
        east, north, up = directions.T
        across = (np.degrees(np.arctan2(east, north)) - azimuth + 180) % 360 - 180
        return 10 ** ((8 - np.minimum(12 * (across**2 + np.degrees(np.arcsin(up)) ** 2) / 65**2, 30)) / 10)

    pointed = plain.replace(
        transmitters=[plain.transmitters[0].replace(antenna="sector", azimuth=120)],
        receivers=[plain.receivers[0].replace(antenna="sector", azimuth=10)],
    )
    expected = np.abs(facets.co) ** 2 @ (gain(facets.departure, 120) * gain(facets.arrival, 10))
    assert decibels(next(sum_fields(pointed)).scattered[0] / expected) == pytest.approx(0, abs=0.05)


def test_the_powers_of_two_land_uses_add():
    def power(west, east):
        cover = {"land_use": np.where(EAST < 1000, 7, -2), "classes": {7: west, -2: east}, "material": None}
        return next(sum_fields(scene_over(FLAT, [(1500, 900, 2)], **cover))).scattered[0]

    parts = power("forest", "wet-ground"), power("wet-ground", "dry-grass")
    assert min(parts) > 0 and sum(parts) == pytest.approx(power("forest", "dry-grass"), rel=0.01)


def test_diffraction_lights_the_ground_behind_a_ridge_as_it_does_an_antenna_there():
    """Only one cell scatters. Its power falls by the loss of the ridge before it."""
    cover = {"land_use": (EAST == 1725) & (NORTH == 725), "classes": {1: "forest", 0: "wet-ground"}}
    slope = np.maximum(EAST - 1500, 0) * 0.1
    link = [(1500, 725, 30)], (325, 725, 20)
    open_ground = table(slope, *link, **cover).scattered_loss_db[0]
    assert table(slope + RIDGE, *link, **cover).scattered_loss_db[0] == np.inf
    edge = knife_edge_loss((40 - 21.25) * np.sqrt(2 * 1400 / (WAVELENGTH * 700 * 700)))
    behind = table(slope + RIDGE, *link, diffraction=True, **cover).scattered_loss_db[0]
    assert behind - open_ground == pytest.approx(edge + (1 - np.exp(-edge / 6)) * 10, abs=1)
    assert table(slope, *link, diffraction=True, **cover).scattered_loss_db[0] == pytest.approx(open_ground)


def test_a_hole_in_a_plane_changes_nothing_but_warns():
    plane = 0.1 * EAST + 0.05 * NORTH
    with pytest.warns(cw.SceneWarning, match="holes"):
        holed = table(np.ma.masked_where(np.hypot(EAST - 900, NORTH - 800) < 200, plane), [(1500, 900, 2)])
    assert holed.mean_loss_db[0] == pytest.approx(table(plane, [(1500, 900, 2)]).mean_loss_db[0], abs=1e-6)


def test_smooth_ground_scatters_nothing_and_says_so():
    with pytest.warns(cw.SceneWarning, match="no roughness"):
        assert table(FLAT, [(1500, 900, 2)], material="average-ground").scattered_loss_db[0] == np.inf


def test_an_interrupt_from_the_progress_callback_ends_the_run():
    def interrupt(fraction):
        if fraction > 0:
            raise KeyboardInterrupt

    huge = scene_over(FLAT, [(1, 1, 1)]).replace(
        receivers=[cw.Receivers(route=[(0, 0), (2000, 0)], step=0.1)]
    )
    with pytest.raises(KeyboardInterrupt):
        cw.simulate(huge, progress=interrupt)
