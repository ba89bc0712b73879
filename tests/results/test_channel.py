"""One link's channel against closed forms, and against links traced one by one."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import cornerwave as cw
from cornerwave.results.channel import trace_channel
from cornerwave.results.channel_inputs import read_array
from cornerwave.results.responses import filtered

C = 299_792_458.0
CARRIER = 2e9
DIRECT, BOUNCED = np.hypot(40, 20), np.hypot(40, 40)


def open_scene(ground=None, site=(0, 0, 30), spot=(0, 40, 10), frequency=CARRIER):
    return cw.Scene(
        frequency=frequency,
        ground=ground and cw.Ground(material=ground),
        transmitters=[cw.Transmitter(position=site, polarization="H")],
        receivers=[cw.Receivers(points=[spot])],
    )


@pytest.fixture(scope="module")
def two_rays():
    return trace_channel(open_scene("perfect-conductor"))


def ray(length, frequency=CARRIER):
    """Isotropic antennas, with the strength that the ray has at the carrier."""
    return C / CARRIER / (4 * np.pi * length) * np.exp(-2j * np.pi * frequency * length / C)


def test_two_rays_give_the_closed_form_frequency_response(two_rays):
    frequencies, response = two_rays.frequency_response("200 MHz", 401)
    assert_allclose(frequencies, np.linspace(1.9e9, 2.1e9, 401))
    assert_allclose(response, ray(DIRECT, frequencies) - ray(BOUNCED, frequencies), atol=1e-10)


def test_two_rays_give_two_sincs(two_rays):
    delays, taps = two_rays.impulse_response(2e8)
    first, second = (ray(length) * np.sinc(2e8 * (delays - length / C)) for length in (DIRECT, BOUNCED))
    assert_allclose(np.diff(delays), 5e-9)
    assert_allclose(taps, first - second, atol=1e-10)


@given(st.lists(st.integers(0, 9).map(float) | st.floats(0, 9), min_size=1, max_size=5))
def test_the_filter_is_a_sum_of_sincs_even_on_a_tap(places):
    amplitude, taps = np.exp(1j * np.arange(len(places))), np.arange(-3, 13)
    assert_allclose(
        filtered(amplitude, np.array(places), taps), np.sinc(taps[:, None] - places) @ amplitude, atol=1e-12
    )


def test_two_rays_give_the_closed_form_statistics(two_rays):
    share, gap = BOUNCED**2 / (DIRECT**2 + BOUNCED**2), (BOUNCED - DIRECT) / C * 1e9
    resultant = abs(share * np.exp(1j * np.arctan(0.5)) + (1 - share) * np.exp(-1j * np.pi / 4))
    expected = {
        "mean_delay_ns": DIRECT / C * 1e9 + (1 - share) * gap,
        "delay_spread_ns": gap * np.sqrt(share * (1 - share)),
        "arrival_azimuth_spread": 0,
        "arrival_elevation_spread": np.degrees(np.sqrt(-2 * np.log(resultant))),
        "k_factor_db": 20 * np.log10(BOUNCED / DIRECT),
    }
    assert {name: two_rays.statistics[name] for name in expected} == pytest.approx(expected)


def test_each_ray_falls_in_its_bin(two_rays):
    profile = two_rays.delay_profile(1e8)
    filled = profile[np.isfinite(profile.mean_loss_db)]
    assert_allclose(filled.delay_ns, [150, 190])
    assert_allclose(filled.rays_loss_db, -20 * np.log10(np.abs([ray(DIRECT), ray(BOUNCED)])))
    assert two_rays.azimuth_spectrum().set_index("azimuth").mean_loss_db.idxmin() == 180
    west_of_north = trace_channel(open_scene(spot=(-1, 40, 10))).azimuth_spectrum("departure")
    assert west_of_north.mean_loss_db.idxmin() == 0


def test_approaching_raises_the_frequency():
    link = trace_channel(open_scene(site=(0, 0, 10)))
    largest = 30 * CARRIER / C
    for velocity, shift in {(0, -30): largest, (0, 30, 0): -largest, (30, 0): 0, (0, 0): 0}.items():
        assert link.doppler(velocity) == pytest.approx([shift], abs=1e-9)
        spectrum = link.doppler_spectrum(velocity)
        assert spectrum.doppler_hz[spectrum.mean_loss_db.idxmin()] == pytest.approx(shift)


def test_doppler_shifts_predict_the_field_a_moment_later(two_rays):
    velocity, moment = np.array([3, -20, 7]), 1e-3
    later = cw.trace(open_scene("perfect-conductor", spot=tuple((0, 40, 10) + velocity * moment)))
    turned = two_rays.amplitude * np.exp(2j * np.pi * two_rays.doppler(velocity) * moment)
    assert_allclose(turned, later.amplitude, rtol=2e-3)


@pytest.mark.parametrize("edge", [0, 1, 2])
def test_the_matrix_is_that_of_elements_traced_one_by_one(edge):
    site, spot = np.array([0, 0, 300]), np.array([700, 400, 200])
    sending, receiving = (np.random.default_rng(count).uniform(-0.15, 0.15, (count, 3)) for count in (3, 2))
    scene = open_scene("perfect-conductor", tuple(site), tuple(spot))
    matrix = trace_channel(scene).matrix(sending, receiving, 2e8, 3)[edge]

    frequency = CARRIER + (edge - 1) * 1e8
    paths = cw.trace(
        scene.replace(
            frequency=frequency,
            transmitters=[
                cw.Transmitter(name=str(number), position=tuple(place), polarization="H")
                for number, place in enumerate(site + sending)
            ],
            receivers=[cw.Receivers(points=spot + receiving)],
        )
    )
    traced = np.zeros((2, 3), complex)
    np.add.at(traced, (paths.receiver, paths.transmitter), paths.amplitude * frequency / CARRIER)
    assert_allclose(matrix, traced, atol=5e-3 * np.abs(paths.amplitude).max())


def test_a_half_wave_row_steps_its_phase_by_pi_sine():
    bearing = np.radians(25)
    link = trace_channel(open_scene(spot=(90 * np.sin(bearing), 90 * np.cos(bearing), 30)))
    (row,) = link.matrix("4")
    assert_allclose(np.angle(row[1:] / row[:-1]), np.pi * np.sin(bearing))


def test_a_panel_faces_its_antennas_way():
    east = cw.Transmitter(position=(0, 0, 9), azimuth=90)
    expected = [(0, 0.7, -0.7), (0, -0.7, -0.7), (0, 0.7, 0.7), (0, -0.7, 0.7)]
    assert_allclose(read_array(" 2 X 2 @ .7", east, 2.0), expected, atol=1e-12)
    lower, upper = read_array("1x2", east.replace(downtilt=30), 2.0)
    assert_allclose(upper - lower, (0.5, 0, np.sqrt(0.75)), atol=1e-12)


def test_a_link_alone_is_its_row_of_the_table(block):
    # A slanted dipole with no azimuth of its own follows the transmitter's.
    walk = block.receivers[1].replace(antenna="dipole", polarization=45)
    scene = block.replace(receivers=[block.receivers[0], walk])
    rows = cw.simulate(scene, channel=True).table.query("receivers == 'walk' and index == 6")
    for choice in ("walk:6", (3.1, 8), "3.1,8", 10):
        link = trace_channel(scene, choice, "v")
        assert link.statistics == pytest.approx(rows.iloc[0]["loss_db":].to_dict())
    strongest = rows.transmitter[rows.power_dbm.idxmax()]
    assert trace_channel(scene, 10).scene.transmitters[0].name == strongest != "v"


def test_an_unreached_receiver_has_an_empty_channel(block):
    link = trace_channel(block, "spots:3", "v")
    assert link.delay_profile(1e8).empty and not len(link.impulse_response(1e8)[1])
    assert not link.matrix(2, 2).any()
    assert np.isinf(link.azimuth_spectrum().mean_loss_db).all()
