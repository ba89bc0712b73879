"""The surface models against their equations, their limits and the balance of power."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from validation.surfaces import (
    FREQUENCY,
    WAVELENGTH,
    balance,
    derived,
    diffuse_power,
    monte_carlo,
    printed_rows,
    surface,
)
from validation.synthetic_bistatic import smooth_reflection

from cornerwave.physics.scattering import Scattering, incidence, scattered
from cornerwave.physics.scattering_shares import from_shares, phase_window, shares
from cornerwave.rays.scatterers import scatterer_table
from cornerwave.scene import Material, SceneWarning
from cornerwave.scene.materials import ROUGHNESS_MODELS, SCATTERING_MODELS

K = 2 * math.pi / WAVELENGTH
METAL = {"base": "perfect-conductor", "permittivity": None}
quick = settings(max_examples=40, derandomize=True, deadline=None)
zeniths, turns = st.floats(0, 89), st.floats(-180, 180)


def matrix(scatterer, arriving, leaving, turn):
    """[[vv, vh], [hv, hh]] for angles in degrees."""
    cos_in, cos_out, cos_turn = np.cos(np.radians([arriving, leaving, turn]))
    lit = incidence(scatterer, cos_in)
    return np.reshape(scattered(scatterer, lit, cos_out, cos_turn, math.sin(math.radians(turn))), (2, 2))


def sigma(*arguments):
    return abs(matrix(*arguments)) ** 2


@quick
@given(zeniths, zeniths, turns, st.floats(0.001, 0.3))
def test_amplitude_phase_is_equations_99_102_and_103(arriving, leaving, turn, rms):
    cos_in, cos_out, cos_turn = np.cos(np.radians([arriving, leaving, turn]))
    window = min(4 * math.pi * math.sqrt(12) * rms * cos_in / WAVELENGTH, 2 * math.pi)
    total = 3 / 16 * ((1 + cos_in) * (1 + cos_out)) ** 2 * (1 - (math.sin(window / 2) / (window / 2)) ** 2)
    v, h = (total * smooth_reflection(7 - 1j, arriving, vertical) ** 2 for vertical in (True, False))
    co, cross = cos_turn**2, 1 - cos_turn**2
    found = sigma(surface("amplitude-phase", rms, permittivity="7 - 1j"), arriving, leaving, turn)
    assert found == pytest.approx(np.array([[v * co, h * cross], [v * cross, h * co]]), rel=1e-5, abs=1e-12)


@pytest.mark.parametrize("model", SCATTERING_MODELS)
def test_straight_back_from_normal_incidence_the_field_keeps_its_direction(model):
    # V and H arrive as -x and y, and leave as the unit vectors along and across the turn.
    along, across = math.cos(math.radians(40)), math.sin(math.radians(40))
    in_x_and_y = (
        np.array([[along, -across], [across, along]]) @ matrix(surface(model, 0.005), 0, 0, 40) * [-1, 1]
    )
    assert in_x_and_y == pytest.approx(-abs(in_x_and_y[0, 0]) * np.eye(2), abs=1e-9)


@pytest.mark.parametrize("model", SCATTERING_MODELS)
@pytest.mark.parametrize("keys", [METAL, {"permittivity": 1}, {"thickness": 0.1}])
def test_grazing_and_normal_rays_give_finite_amplitudes(model, keys):
    scatterer = surface(model, 0.005, **keys)
    for cos_in, cos_out in np.ndindex(2, 2):
        assert np.isfinite(scattered(scatterer, incidence(scatterer, cos_in), cos_out, 1.0, 0.0)).all()


def test_a_lossless_half_wave_slab_scatters_nothing_as_it_reflects_nothing():
    slab = {"permittivity": 4, "thickness": WAVELENGTH / 4}
    assert sigma(surface("amplitude-phase", 0.01, **slab), 0, 30, 0).max() < 1e-20


@pytest.mark.parametrize("coherent", ROUGHNESS_MODELS)
@pytest.mark.parametrize("degrees", [0, 50, 85])
def test_lost_coherent_and_diffuse_power_add_up_whatever_the_roughness_model(coherent, degrees):
    assert sum(balance(surface("lambert", 0.03, roughness_model=coherent), degrees, 10)) == pytest.approx(1)


@pytest.mark.parametrize("degrees", [0, 45, 80])
def test_amplitude_phase_sends_seven_eighths_of_its_diffuse_share_of_equation_98_upward(degrees):
    cosine = math.cos(math.radians(degrees))
    window = phase_window(0.03 * math.sqrt(12), WAVELENGTH, cosine)
    parts = shares(smooth_reflection(7, degrees, vertical=False), window)
    lost, coherent, diffuse = balance(surface("amplitude-phase", 0.03), degrees, 10)
    intercepted = (1 + cosine) ** 2 / 4 / cosine
    assert (coherent, diffuse / intercepted * 8 / 7, lost) == pytest.approx(parts)
    assert sum(parts) == pytest.approx(1)


@pytest.mark.parametrize("rms", [0.004, 0.05, 0.2])
def test_kirchhoff_keeps_the_power_on_gentle_slopes(rms):
    assert sum(
        balance(surface("kirchhoff", rms, correlation_length=max(0.3, 12 * rms)), 20, 40)
    ) == pytest.approx(1, abs=0.003)


@pytest.mark.parametrize("g", [0.01, 1, 24.9, 25.1, 400])
def test_kirchhoff_sums_equation_71(g):
    rms, length, leaving = math.sqrt(g) / (K * (1 + math.cos(0.3))), 1 + math.sqrt(g) / 6, 0.3
    n = np.arange(1, 1000)
    series = np.sum(stats.poisson.pmf(n, g) / n * np.exp(-((K * length * math.sin(leaving) / 8) ** 2) / n))
    scatterer = surface("kirchhoff", rms, correlation_length=length / 4, **METAL)
    assert sigma(scatterer, 0, math.degrees(leaving), 0)[1, 1] == pytest.approx(
        (K * length / 4) ** 2 * series, rel=0.01
    )


@quick
@given(st.floats(0, 80), st.floats(0, 80), turns)
def test_small_perturbation_on_a_conductor_is_equation_124(arriving, leaving, turn):
    (cos_in, cos_out, cos), (sin_in, sin_out, sin) = (
        f(np.radians([arriving, leaving, turn])) for f in (np.cos, np.sin)
    )
    apart = sin_in**2 + sin_out**2 - 2 * sin_in * sin_out * cos
    spectrum = K**4 * (0.003 * 0.03) ** 2 * math.exp(-((K * 0.03) ** 2) * apart / 4)
    # His hh has a sine for the cosine that equation 125 gives it.
    angular = np.array([[sin_in * sin_out - cos, cos_in * sin], [cos_out * sin, cos_in * cos_out * cos]])
    found = sigma(surface("small-perturbation", 0.003, **METAL), arriving, leaving, turn)
    assert found == pytest.approx(4 * spectrum * angular**2, rel=1e-6, abs=1e-14)


@quick
@given(zeniths, zeniths, turns)
def test_small_perturbation_is_reciprocal(first, second, turn):
    scatterer = surface("small-perturbation", 0.003, permittivity="7 - 2j")
    assert sigma(scatterer, first, second, turn) == pytest.approx(sigma(scatterer, second, first, -turn).T)


@pytest.mark.parametrize("degrees", [0, 30, 60])
def test_small_perturbation_meets_kirchhoff_in_the_specular_direction(degrees):
    found = (
        sigma(surface(model, 1e-4), degrees, degrees, 0) for model in ("small-perturbation", "kirchhoff")
    )
    assert next(found) == pytest.approx(next(found), rel=1e-3)


@quick
@given(zeniths, zeniths, turns)
def test_oren_is_oren_and_nayars_formula(arriving, leaving, turn):
    beta, alpha = np.radians(sorted([arriving, leaving]))
    back, variance = -math.cos(math.radians(turn)), math.atan(math.sqrt(2) / 2) ** 2
    sloped = variance / (variance + 0.09)
    once = 1 - 0.5 * variance / (variance + 0.33)
    once += back * 0.45 * sloped * (math.sin(alpha) - (back < 0) * (2 * beta / math.pi) ** 3) * math.tan(beta)
    once += (
        (1 - abs(back)) * 0.125 * sloped * (4 * alpha * beta / math.pi**2) ** 2 * math.tan((alpha + beta) / 2)
    )
    twice = 0.17 * variance / (variance + 0.13) * (1 - back * (2 * beta / math.pi) ** 2)
    found = sigma(surface("oren", 5, correlation_length=10, **METAL), arriving, leaving, turn)[:, 0].sum()
    assert found == pytest.approx(4 * math.cos(alpha) * math.cos(beta) * (max(once, 0) + twice), rel=1e-5)


def test_oren_without_slopes_is_lambert():
    flat = sigma(surface("oren", 0.02, correlation_length=1e4), 40, 70, 25)
    assert flat == pytest.approx(sigma(surface("lambert", 0.02), 40, 70, 25))


@pytest.mark.parametrize(("height", "degrees"), [(0.01, 30), (0.1, 50), (0.53, 80)])
def test_the_closed_form_agrees_with_a_sum_over_small_squares(height, degrees):
    summed, closed, errors_db = monte_carlo(height, degrees, surfaces=2000)
    assert summed == pytest.approx(closed, abs=0.003)
    assert abs(errors_db).max() < 0.4  # four standard errors of a variance from 2,000 surfaces


@pytest.mark.parametrize("row", printed_rows(), ids="{0[surface]} {0[polarization]} {0[incidence]}".format)
def test_tables_12_to_18_follow_from_their_shares(row):
    reflection, window, height = derived(row)
    assert reflection == pytest.approx(row["reflection"], abs=0.013)
    if math.isnan(row["window_deg"]):
        return
    assert row["coherent_percent"] + row["diffuse_percent"] + row["lost_percent"] == pytest.approx(
        100, abs=0.2
    )
    assert row["rms_phase_deg"] == pytest.approx(row["window_deg"] / math.sqrt(12), rel=0.01)
    if (row["table"], row["incidence"]) == (13, 45):  # its diffuse share repeats table 12's
        assert window > 1.5 * row["window_deg"]
        return
    assert window == pytest.approx(row["window_deg"], abs=1.1)
    printed_high_by = 1.067 if row["surface"] == "dry field" else 1
    assert height * printed_high_by == pytest.approx(row["height_cm"], rel=0.02)


@quick
@given(st.floats(0.01, 1), st.floats(0, 2 * math.pi))
def test_the_shares_give_back_the_surface(reflection, window):
    assert from_shares(*shares(reflection, window)[:2]) == pytest.approx((reflection, window), abs=1e-6)


def test_scattering_alone_keeps_the_plain_factor_and_stays_near_equation_99():
    for rms in np.geomspace(0.001, 0.2, 15):
        alone = Material(permittivity=7, roughness=rms, scattering="amplitude-phase")
        assert alone.roughness_model == "plain"
        tables = scatterer_table([alone, alone.replace(roughness_model="amplitude-phase")], FREQUENCY)
        plain, published = (sigma(each, 30, 50, 0)[1, 1] for each in tables)
        assert abs(10 * math.log10(plain / published)) < 0.35


@pytest.mark.parametrize(
    "keys",
    [
        {"base": "forest"},
        {"base": "forest", "scattering": "Plane"},
        {"base": "forest", "scattering": "oren", "roughness": 0},
    ],
)
def test_without_a_model_or_without_roughness_nothing_scatters(keys):
    (scatterer,) = scatterer_table([Material(**keys)], FREQUENCY)
    assert scatterer["model"] == Scattering.NONE
    assert diffuse_power(scatterer, 30, nodes=3) == 0


def test_a_model_that_cannot_work_as_given_is_warned_of():
    with pytest.warns(SceneWarning, match="no roughness, so it scatters nothing"):
        Material(base="concrete", scattering="amplitude-phase")
    with pytest.warns(SceneWarning, match="up to a roughness of 0.0088 m"):
        surface("small-perturbation", 0.02)
