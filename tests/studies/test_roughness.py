"""The fit to bistatic powers. All readings here are synthetic."""

import math
import warnings
from functools import cache

import numpy as np
import pytest
from validation.synthetic_bistatic import SETUP, mean_field, mean_powers, readings_of, smooth_reflection

from cornerwave.formats.bistatic import Readings
from cornerwave.rays.scatterers import scatterer_table
from cornerwave.scene import Material, SceneError, SceneWarning
from cornerwave.studies.bistatic import Dish, Experiment
from cornerwave.studies.roughness import study_roughness
from cornerwave.studies.roughness_fit import Detector, Series

BOTH = ((45, True), (45, False))
MEANS = Detector(averaged=True)
field = cache(mean_field)
pytestmark = pytest.mark.filterwarnings("error::cornerwave.scene.SceneWarning")


def forward(readings, setup=SETUP, **keys):
    """The fit's own coherent and diffuse mW for a material."""
    experiment, table = Experiment(setup, readings), scatterer_table([Material(**keys)], setup.frequency)
    series = Series.of(readings)
    reflection = series.smooth_reflection(keys["permittivity"])[series.of_reading]
    return experiment.coherent(table) * reflection**2, experiment.diffuse(table, reflection)


@pytest.mark.parametrize("angles", [(0, 0, 180), (45, 50, 175), (60, 20, 90), (70, 70, 180), (80, 65, 0)])
@pytest.mark.parametrize(
    "setup", [SETUP, SETUP._replace(transmitter=Dish(5, 14, 30), receiver=Dish(5, 14, 30))]
)
def test_the_footprint_rule_agrees_with_a_plain_sum(angles, setup):
    readings = Readings(*np.array([angles], float).T, np.array([False]), np.zeros(1), is_total=True)
    models = {"scattering": "amplitude-phase", "roughness_model": "amplitude-phase"}
    coherent, diffuse = forward(readings, setup, permittivity=7, roughness=0.04 / math.sqrt(12), **models)
    expected = mean_powers(setup, angles, smooth_reflection(7, angles[0], False), 0.04, cells=400)
    assert coherent[0] == pytest.approx(expected[0], rel=1e-6)
    is_accurate = abs(10 * math.log10(diffuse[0] / expected[1])) < 0.3
    assert is_accurate == (Experiment(setup, readings).integration_error_db() < 0.3)  # else a run warns
    assert is_accurate or (setup != SETUP and angles[0] == 80)


@pytest.mark.parametrize(("model", "lambert"), [("amplitude-phase", False), ("lambert", True)])
def test_mean_powers_give_back_the_surface_and_its_model(model, lambert):
    study = study_roughness(SETUP, readings_of(field(7, 0.025, BOTH, lambert)), MEANS)
    assert study.ranking[0].name == study.material["scattering"] == model
    assert study.ranking[-1].name == "plane"
    assert study.material["permittivity"] == pytest.approx(7, rel=0.01)
    assert study.material["roughness"] == pytest.approx(0.025 / math.sqrt(12), rel=0.01)


@pytest.mark.parametrize(
    ("model", "roughness"), [("kirchhoff", 0.02), ("small-perturbation", 0.006), ("oren", 0.03)]
)
def test_the_search_finds_the_slope_models_in_their_own_co_polar_output(model, roughness):
    readings = readings_of(field(7, 0.025, BOTH))._replace(is_total=False)
    coherent = "amplitude-phase" if model == "oren" else "plain"
    keys = {"permittivity": 7, "roughness": roughness, "correlation_length": 0.08}
    names = {"scattering": model, "roughness_model": coherent}
    readings = readings._replace(power_dbm=10 * np.log10(np.add(*forward(readings, **keys, **names))))
    expected = names | {key: pytest.approx(value, rel=0.03) for key, value in keys.items()}
    assert study_roughness(SETUP, readings, MEANS).material == expected


@pytest.mark.parametrize("height", [0.01, 0.1])
def test_fading_readings_give_the_truth_within_their_errors(height):
    for each in study_roughness(SETUP, readings_of(field(7, height, BOTH), seed=3), Detector()).series:
        truth = smooth_reflection(7, 45, each.polarization == "V")
        assert abs(each.reflection - truth) < 3 * each.reflection_error < 0.25 * truth
        assert abs(each.height_variation - height) < 3 * each.height_error < 0.3 * height
        assert not each.is_lower_bound


def test_a_completely_rough_surface_gives_a_least_height():
    for each in study_roughness(SETUP, readings_of(field(7, 0.5, BOTH)), MEANS).series:
        assert each.is_lower_bound
        assert each.height_variation == pytest.approx(SETUP.wavelength / math.sqrt(2), rel=0.03)


def test_without_a_specular_reading_the_reflection_of_a_very_rough_surface_is_still_found():
    readings = readings_of(field(7, 0.5, BOTH), seed=3)
    with pytest.warns(SceneWarning, match="taken to be completely rough|the readings few") as caught:
        h, _ = study_roughness(SETUP, readings.part(readings.azimuth < 140), Detector()).series
    assert "completely rough" in str(caught[0].message)
    assert abs(h.reflection - smooth_reflection(7, 45, False)) < 3 * h.reflection_error < 0.3


def test_a_smooth_surface_over_a_known_noise_floor_is_plane():
    smooth = field(7, 0, BOTH) + np.array([0, 0, 0, 0, 0, 1e-7])
    study = study_roughness(SETUP, readings_of(smooth, seed=3), Detector(noise_dbm=-70))
    assert study.material == pytest.approx({"permittivity": 7}, rel=0.03)


@pytest.mark.parametrize(
    ("change", "detector", "message"),
    [
        (lambda r: r, Detector(), "add --averaged"),
        (lambda r: r._replace(power_dbm=r.power_dbm + 20), MEANS, "check the gains"),
        (
            lambda r: r.part(r.vertical)._replace(power_dbm=r.power_dbm[r.vertical] - 25),
            MEANS,
            "Add a series in H",
        ),
    ],
)
def test_doubtful_readings_are_warned_of(change, detector, message):
    incidence = 60 if "in H" in message else 45
    readings = change(readings_of(field(7, 0.025, ((incidence, True), (incidence, False)))))
    with warnings.catch_warnings(record=True, action="always", category=SceneWarning) as caught:
        study_roughness(SETUP, readings, detector)
    assert any(message in str(each.message) for each in caught)


def test_azimuths_counted_from_the_other_side_are_refused_until_declared():
    readings = readings_of(field(7, 0.025, BOTH))
    turned = readings._replace(azimuth=readings.azimuth - 180)
    with pytest.raises(SceneError, match="--forward-azimuth 0"):
        study_roughness(SETUP, turned, MEANS)
    assert study_roughness(SETUP._replace(forward_azimuth=0), turned, MEANS).permittivity == pytest.approx(
        7, rel=0.01
    )
