"""Parsons' ground links against closed forms, exact geometry and the ray engine."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar

import cornerwave as cw
from cornerwave.studies import ground_links as links

C = 299_792_458.0
heights = st.floats(1, 300)


def test_coefficients_are_equations_2_9_and_2_10():
    angle, frequency = np.linspace(0, 90, 19)[:, None], np.array([1e7, 1e8, 2e9])
    e = 15 - 1j * 0.005 / (2 * np.pi * frequency * 8.8541878128e-12)
    sine, root = np.sin(np.radians(angle)), np.sqrt(e - np.cos(np.radians(angle)) ** 2)
    v, h = links.reflection_coefficients(angle, frequency)
    assert v == pytest.approx((e * sine - root) / (e * sine + root))
    assert h == pytest.approx((sine - root) / (sine + root))
    assert links.reflection_coefficients(20, "1 GHz", "perfect-conductor") == pytest.approx((1, -1))


def test_a_lossless_ground_has_brewsters_angle():
    e = np.array([1.5, 4, 15, 81])
    assert links.pseudo_brewster_angle(1e9, e) == pytest.approx(np.degrees(np.arctan(e**-0.5)), abs=1e-6)


@given(st.floats(1.5, 81), st.floats(0.1, 1e5))
def test_the_pseudo_brewster_angle_is_the_least_reflection(real, loss):
    ground = complex(real, -loss)
    angles = np.append(np.geomspace(0.01, 90, 2000), links.pseudo_brewster_angle(1e8, ground))
    sizes = np.abs(links.reflection_coefficients(angles, 1e8, ground).v)
    assert sizes[-1] <= sizes.min() + 1e-12


@pytest.mark.parametrize("polarization", "VH")
@pytest.mark.parametrize(
    "ground", [cw.Material(base="sea-water"), cw.Material(permittivity=7, roughness=0.05)]
)
def test_plane_earth_is_what_the_engine_traces(ground, polarization):
    distances = np.geomspace(3, 5000, 30)
    scene = cw.Scene(
        frequency=9e8,
        ground=cw.Ground(material=ground),
        transmitters=[cw.Transmitter(position=(0, 0, 12), polarization=polarization)],
        receivers=[cw.Receivers(points=[(d, 0, 1.5) for d in distances])],
        tracing=cw.Tracing(dynamic_range_db=np.inf, rooftop=False),
    )
    link = links.plane_earth(distances, 12, 1.5, 9e8, ground)
    expected = link.loss_v_db if polarization == "V" else link.loss_h_db
    assert cw.simulate(scene).table.loss_db.to_numpy() == pytest.approx(expected, abs=1e-5)


def test_plane_earth_tends_to_the_fourth_power_law():
    link = links.plane_earth(1e5, 30, 2, [4e8, 2e9])
    assert link.fourth_power_loss_db == pytest.approx([200 - 20 * np.log10(60)] * 2)
    assert link.loss_h_db == pytest.approx(link.fourth_power_loss_db, abs=0.01)


def test_curved_earth_tends_to_plane_earth():
    link = np.linspace(500, 20_000, 40), 100, 10, 3e8
    plane = links.plane_earth(*link)
    errors = []
    for radius in (1e9, 1e11, 1e13):
        curved = links.curved_earth(*link, radius=radius)
        errors.append(np.abs(curved.loss_v_db - plane.loss_v_db).max())
    assert errors[0] > 50 * errors[1] > 2500 * errors[2]
    assert errors[2] < 1e-4
    assert curved.reflection_point == pytest.approx(link[0] * 100 / 110)
    assert curved.divergence == pytest.approx(1, abs=1e-6)


@given(heights, heights, st.floats(0.1, 0.9))
def test_the_reflection_point_is_fermats_on_a_true_sphere(tx, rx, share):
    radius = links.STANDARD_RADIUS
    distance = share * (np.sqrt(2 * radius * tx) + np.sqrt(2 * radius * rx))

    def chord(arc, one, other):
        return np.sqrt(
            (one - other) ** 2 + 4 * (radius + one) * (radius + other) * np.sin(arc / radius / 2) ** 2
        )

    shortest = minimize_scalar(lambda x: chord(x, tx, 0) + chord(distance - x, rx, 0), bounds=(0, distance))
    link = links.curved_earth(distance, tx, rx, 1e9)
    assert link.reflection_point == pytest.approx(shortest.x, abs=1e-3 * distance)
    assert link.path_difference == pytest.approx(shortest.fun - chord(distance, tx, rx), rel=2e-3)


@given(heights, heights, st.floats(0.1, 0.9))
def test_divergence_is_the_spreading_of_neighbouring_rays(tx, rx, share):
    """The receiver's rise for each turn of the ray at the transmitter is `distance` over a flat mirror."""
    radius = links.STANDARD_RADIUS
    distance = share * (np.sqrt(2 * radius * tx) + np.sqrt(2 * radius * rx))
    link = links.curved_earth(distance, tx, rx + np.array([0, 1e-4]), 1e9)
    depression = (tx + link.reflection_point**2 / (2 * radius)) / link.reflection_point
    spreading = 1e-4 / np.diff(depression)[0] / distance
    assert link.divergence[0] == pytest.approx(spreading**-0.5, rel=2e-3)


def test_no_ray_arrives_beyond_the_horizon():
    link = links.curved_earth([41_000, 41_500], 25, 25, 1e9)
    assert link.horizon == pytest.approx([41_218] * 2, abs=1)
    assert np.isfinite(link.loss_v_db[0]) and link.loss_v_db[1] == np.inf
    assert np.isnan(link.reflection_point[1])


def test_rayleighs_height_is_kims():
    assert links.rayleigh_height(6.843, 1.8e9) == pytest.approx(0.175, abs=5e-4)


@given(st.floats(1, 1e4), heights, heights, st.integers(1, 3))
def test_the_fresnel_zones_rim_is_half_wavelengths_longer(distance, tx, rx, number):
    zone = links.ground_fresnel_zone(distance, tx, rx, 1e9, number)
    turn = np.linspace(0, 6, 13)
    x, y = zone.center + zone.length / 2 * np.cos(turn), zone.width / 2 * np.sin(turn)
    path = np.sqrt(x**2 + y**2 + tx**2) + np.sqrt((distance - x) ** 2 + y**2 + rx**2)
    assert path - np.hypot(distance, tx + rx) == pytest.approx(number * C / 2e9)


def test_every_field_takes_the_broadcast_shape():
    link = links.curved_earth([[[100]], [[200]]], [[10], [20], [30]], 2, 1e9, [4, 9, 15, 25])
    assert {value.shape for value in vars(link).values()} == {(2, 3, 4)}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((-5, 10, 2, 1e9), "distance: -5 is out of range"),
        ((100, [10, np.nan], 2, 1e9), "tx_height: nan"),
        ((100, 10, "2", 1e9), "rx_height: expected numbers"),
        ((100, 10, 2, 900), "frequency: 900"),
        ((100, 10, 2, 1e9, 15 + 1j), "is no ground"),
        ((100, 10, 2, 1e9, "sea"), "sea-water"),
        ((100, 10, 2, 1e9, cw.Material(base="brick", thickness=1)), "half space"),
    ],
)
def test_bad_input_is_named(arguments, cause):
    with pytest.raises(cw.SceneError, match=cause):
        links.plane_earth(*arguments)
