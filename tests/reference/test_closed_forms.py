"""Textbook results, through the public API. Each formula is written afresh here."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special
from scipy.constants import speed_of_light

import cornerwave as cw

FREQUENCY = 1.9e9
WAVELENGTH = speed_of_light / FREQUENCY
K = 2 * np.pi / WAVELENGTH
DIPOLE_GAIN = 4 / (np.euler_gamma + np.log(2 * np.pi) - special.sici(2 * np.pi)[1])
MAST = np.array([0.0, 0.0, 200.0])

azimuths = st.floats(0, 359.9)
elevations = st.floats(-80, 80)
slants = st.floats(-90, 90)


def link(source, points, transmitter=None, receivers=None, tracing=None, **surroundings):
    return cw.Scene(
        frequency=FREQUENCY,
        transmitters=[{"name": "t", "position": np.asarray(source).tolist(), **(transmitter or {})}],
        receivers=[{"name": "r", "points": np.atleast_2d(points).tolist(), **(receivers or {})}],
        tracing={"diffractions": 0, "rooftop": False, "dynamic_range_db": np.inf, **(tracing or {})},
        **surroundings,
    )


def ground(permittivity):
    return {"materials": {"soil": {"permittivity": permittivity}}, "ground": {"material": "soil"}}


def wall(**material):
    """The plane x = 0."""
    line = {"line": [[0, -5000], [0, 5000]], "height": 5000, "material": "face"}
    return {"materials": {"face": material}, "walls": [line]}


def direction(azimuth, elevation):
    azimuth, elevation = np.radians([azimuth, elevation])
    return np.array(
        [np.sin(azimuth) * np.cos(elevation), np.cos(azimuth) * np.cos(elevation), np.sin(elevation)]
    )


def free_space(length):
    return WAVELENGTH / (4 * np.pi * length) * np.exp(-1j * K * length)


def gains(scene, column="loss_db"):
    return 10 ** (-cw.simulate(scene).table[column].to_numpy() / 10)


def dipole_gain(cosine_from_wire):
    return DIPOLE_GAIN * np.cos(np.pi / 2 * cosine_from_wire) ** 2 / max(1 - cosine_from_wire**2, 1e-12)


def fresnel(permittivity, cosine):
    """With the electric field across the plane of incidence, and in it. Parsons, equations 2.9 and 2.10."""
    root = np.sqrt(permittivity - 1 + cosine**2 + 0j)
    return (cosine - root) / (cosine + root), (permittivity * cosine - root) / (permittivity * cosine + root)


# Free space and antennas


@given(azimuths, elevations, st.floats(1, 190))
def test_friis_in_amplitude_and_phase(azimuth, elevation, distance):
    scene = link(MAST, MAST + distance * direction(azimuth, elevation))
    # The two ends look opposite ways, so their theta vectors agree and their phi vectors are opposed.
    expected = free_space(distance) * np.diag([1, -1])
    assert_allclose(cw.trace(scene).jones, [expected], atol=1e-7 * abs(expected[0, 0]))
    row = cw.simulate(scene).table.iloc[0]
    loss = 20 * np.log10(4 * np.pi * distance / WAVELENGTH)
    assert (row["status"], row["paths"]) == ("los", 1)
    assert_allclose([row["loss_db"], row["mean_loss_db"], 30 - row["power_dbm"]], loss, atol=1e-3)


@pytest.mark.parametrize("rise", [-50, 50])
def test_friis_straight_up_and_down(rise):
    scene = link(MAST, np.add(MAST, (0, 0, rise)))
    assert_allclose(gains(scene) + gains(scene, "cross_loss_db"), abs(free_space(50)) ** 2, rtol=1e-3)


@given(azimuths, elevations)
def test_friis_between_vertical_dipoles(azimuth, elevation):
    dipole, toward = {"antenna": "dipole"}, direction(azimuth, elevation)
    gain = gains(link(MAST, MAST + 100 * toward, dipole, dipole))
    assert_allclose(gain, abs(free_space(100) * dipole_gain(toward[2])) ** 2, rtol=2e-3)


@given(azimuths, elevations, azimuths, st.floats(-60, 60), st.sampled_from("VH"))
def test_a_turned_dipole_radiates_about_its_wire(azimuth, elevation, facing, downtilt, polarization):
    wire = direction(facing, 90 - downtilt) if polarization == "V" else direction(facing + 90, 0)
    dipole = {"antenna": "dipole", "polarization": polarization, "azimuth": facing, "downtilt": downtilt}
    toward = direction(azimuth, elevation)
    scene = link(MAST, MAST + 100 * toward, dipole)
    gain = (gains(scene) + gains(scene, "cross_loss_db")) / abs(free_space(100)) ** 2
    assert_allclose(gain, dipole_gain(wire @ toward), rtol=2e-3, atol=1e-6)


@given(azimuths, slants, slants, st.sampled_from(["isotropic", "dipole"]))
def test_slanted_antennas_facing_each_other_obey_malus_law(azimuth, sent, received, antenna):
    transmitter = {"antenna": antenna, "polarization": sent, "azimuth": azimuth}
    receivers = {"antenna": antenna, "polarization": received, "azimuth": (azimuth + 180) % 360}
    scene = link(MAST, MAST + 100 * direction(azimuth, 0), transmitter, receivers)
    matched = abs(free_space(100) * (DIPOLE_GAIN if antenna == "dipole" else 1)) ** 2
    mismatch = np.radians(sent - received)
    assert_allclose(gains(scene) / matched, np.cos(mismatch) ** 2, atol=2e-3)
    assert_allclose(gains(scene, "cross_loss_db") / matched, np.sin(mismatch) ** 2, atol=2e-3)


# The ground


@pytest.mark.parametrize("polarization", "VH")
@pytest.mark.parametrize("permittivity", [15 - 0.047j, 4 - 2j, 81 - 47j])
def test_two_ray_model(polarization, permittivity):
    x = np.geomspace(1, 3000, 200)
    direct, bounced = np.hypot(x, 15 - 1.5), np.hypot(x, 15 + 1.5)
    reflection = fresnel(permittivity, (15 + 1.5) / bounced)[polarization == "V"]
    points = [(0.6 * each, -0.8 * each, 1.5) for each in x]
    scene = link((0, 0, 15), points, {"polarization": polarization}, **ground(permittivity))
    first, second = free_space(direct), reflection * free_space(bounced)
    assert_allclose(gains(scene), abs(first + second) ** 2, rtol=1e-3)
    assert_allclose(gains(scene, "mean_loss_db"), abs(first) ** 2 + abs(second) ** 2, rtol=1e-3)


@pytest.mark.parametrize("polarization", "VH")
def test_far_over_the_ground_power_falls_with_the_fourth_power_of_distance(polarization):
    x = np.array([1e4, 2e4, 5e4])
    scene = link(
        (0, 0, 15), [(each, 0, 1.5) for each in x], {"polarization": polarization}, **ground(15 - 0.047j)
    )
    assert_allclose(cw.simulate(scene).table["loss_db"], 20 * np.log10(x**2 / (15 * 1.5)), atol=0.05)


@given(st.floats(1.5, 80))
def test_the_ground_reflects_no_v_at_brewsters_angle(permittivity):
    paths = cw.trace(link((0, 0, 7), (10 * np.sqrt(permittivity), 0, 3), **ground(permittivity)))
    v, h = abs(np.diag(paths.jones[1]) / free_space(paths.length[1]))
    assert v < 1e-7
    assert h == pytest.approx((permittivity - 1) / (permittivity + 1))


# Walls


@given(st.floats(1.5, 80))
def test_a_wall_reflects_no_h_at_brewsters_angle(permittivity):
    paths = cw.trace(link((7, 0, 5), (3, 10 * np.sqrt(permittivity), 5), **wall(permittivity=permittivity)))
    v, h = abs(np.diag(paths.jones[1]) / free_space(paths.length[1]))
    assert h < 1e-7
    assert v == pytest.approx((permittivity - 1) / (permittivity + 1))


@given(st.floats(1.1, 30), st.floats(0.005, 1), st.floats(-200, 200), st.floats(-150, 150))
def test_a_lossless_slab_conserves_energy_in_every_polarisation(permittivity, thickness, along, rise):
    points = [(side, along, 200 + rise) for side in (5, -5)]
    paths = cw.trace(link((10, 0, 200), points, **wall(permittivity=permittivity, thickness=thickness)))
    assert list(paths.interactions) == [(), ("reflection",), ("transmission",)]
    reflected, transmitted = paths.jones[1:] / free_space(paths.length[1:, None, None])
    assert_allclose(reflected.conj().T @ reflected + transmitted.conj().T @ transmitted, np.eye(2), atol=1e-7)


@given(st.floats(0.005, 0.5), st.floats(0, 100))
def test_a_lossy_slab_transmits_the_sum_of_its_inner_echoes(thickness, along):
    permittivity, length = 5 - 0.4j, np.hypot(15, along)
    cosine = 15 / length
    face = np.array(fresnel(permittivity, cosine))
    crossing = np.exp(-1j * K * thickness * np.sqrt(permittivity - 1 + cosine**2))
    echoes = sum((1 - face**2) * crossing * (face * crossing) ** (2 * n) for n in range(400))
    expected = echoes * np.exp(1j * K * thickness * cosine) * free_space(length) * (1, -1)
    paths = cw.trace(link((10, 0, 5), (-5, along, 5), **wall(permittivity=permittivity, thickness=thickness)))
    assert_allclose(np.diag(paths.jones[0]), expected, rtol=1e-6)


@pytest.mark.parametrize("model", ["plain", "boithias"])
@given(st.floats(0, 0.06), st.floats(0, 100), st.floats(0, 50))
def test_roughness_scales_the_reflection(model, roughness, along, rise):
    smooth, rough = (
        cw.trace(link((10, 0, 5), (5, along, 5 + rise), **wall(permittivity=5 - 0.4j, **surface)))
        for surface in ({}, {"roughness": roughness, "roughness_model": model})
    )
    exponent = 2 * (K * roughness * 15 / smooth.length[1]) ** 2
    factor = np.exp(-exponent) * (special.i0(exponent) if model == "boithias" else 1)
    assert_allclose(rough.jones[1] / factor, smooth.jones[1], atol=1e-5 * abs(smooth.jones[1]).max())


# Angles


def test_angles_point_at_the_images_of_the_other_end():
    source, receiver = np.array([10, 0, 15]), np.array([4, 30, 2])
    surroundings = wall(permittivity=5) | {"ground": {"material": "average-ground"}}
    paths = cw.trace(link(source, receiver, **surroundings))
    mirrors = np.array([(1, 1, 1), (1, 1, -1), (-1, 1, 1), (-1, 1, -1)])
    departures, arrivals = receiver * mirrors - source, source * mirrors - receiver
    lengths = np.linalg.norm(departures, axis=1, keepdims=True)
    assert_allclose(paths.delay * speed_of_light, lengths[:, 0])
    for expected, azimuth, elevation in (
        (departures, paths.departure_azimuth, paths.departure_elevation),
        (arrivals, paths.arrival_azimuth, paths.arrival_elevation),
    ):
        assert_allclose(direction(azimuth, elevation).T, expected / lengths, atol=1e-9)


@given(azimuths)
def test_a_directional_receiver_sees_each_path_from_its_true_direction(facing):
    source, receiver = np.array([10, 0, 5]), np.array([4, 30, 5])
    dipole = {"antenna": "dipole", "azimuth": facing}
    isotropic, directional = (
        cw.trace(link(source, receiver, {"polarization": "H"}, antenna, **wall(permittivity=5 - 0.4j)))
        for antenna in ({}, dipole)
    )
    arrivals = (source * [(1, 1, 1), (-1, 1, 1)] - receiver) / isotropic.length[:, None]
    expected = [dipole_gain(cosine) for cosine in arrivals @ direction(facing + 90, 0)]
    assert_allclose(abs(directional.amplitude / isotropic.amplitude) ** 2, expected, rtol=2e-3, atol=1e-6)


# The conducting wedge


def wedge_series(exterior, near, far, angles, source_angle):
    """A line source's exact field, V and H, where free space gives exp(-jkr) / sqrt(r). Balanis, 11.6."""
    n = exterior / np.pi
    orders = np.arange(int(n * (K * near + 100))) / n
    radial = np.where(orders == 0, 1, 2) * special.jv(orders, K * near) * special.hankel2(orders, K * far)
    incident, image = (np.cos(np.outer(angles + sign * source_angle, orders)) @ radial for sign in (-1, 1))
    return (
        np.array([incident - image, incident + image]) / n * np.sqrt(np.pi * K / 2) * np.exp(-0.25j * np.pi)
    )


@pytest.mark.parametrize("exterior", [220, 270, 310, 360])
@pytest.mark.parametrize("source_angle", [10, 55, 130, 205])
def test_conducting_wedge_matches_its_exact_series(exterior, source_angle):
    def at(radius, degrees):
        return [radius * np.cos(np.radians(degrees)), radius * np.sin(np.radians(degrees))]

    body = {"height": 1000, "material": "perfect-conductor"}
    if exterior == 360:
        wedge = {"walls": [{"line": [[0, 0], [500, 0]], **body}]}
    else:
        wedge = {"buildings": [{"footprint": [[0, 0], at(500, exterior), [500, 0]], **body}]}
    # Whole degrees put receivers on every shadow boundary.
    near, far, angles = 5.0, 9.0, np.arange(1, exterior)
    points = [(*at(near, angle), 10) for angle in angles]
    paths = cw.trace(link((*at(far, source_angle), 10), points, tracing={"diffractions": 1}, **wedge))

    own = paths.length < 100  # the far corners are no part of an infinite wedge
    rays = paths.jones[:, (0, 1), (0, 1)] * (1, -1) * np.sqrt(paths.length[:, None]) * 4 * np.pi / WAVELENGTH
    field = np.zeros((len(angles), 2), complex)
    np.add.at(field, paths.receiver[own], rays[own])
    exact = wedge_series(np.radians(exterior), near, far, np.radians(angles), np.radians(source_angle))
    error = np.log(field.T / exact)
    assert abs(error.real).max() * 20 / np.log(10) < 0.05
    assert np.degrees(abs(error.imag)).max() < 1
