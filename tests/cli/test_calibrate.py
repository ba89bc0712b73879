"""`cornerwave calibrate`, on synthetic measurements made from a known scene."""

import difflib
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cornerwave as cw
from cornerwave.studies.calibration.study import calibrate

STREET = """\
frequency = "2 GHz"   # the licence

[ground]
material = { permittivity = "6 - 0.5j" }

[[buildings]]
file = "blocks.geojson"
crs = "local"
material = "brick"
height = 12   # a guess

[[transmitters]]
name = "unheard"
position = [0, 0, 3]

[[transmitters]]
name = "mast"
position = [-30, 0, 18]
antenna = "sector"
azimuth = 90   # from the plans
power_dbm = 30

[[receivers]]
grid = { x = [-60, 60], y = [-60, 60], step = 12 }

[tracing]
reflections = 2
"""
BLOCKS = [(10, 10, 50, 50), (10, -50, 50, -10), (-50, 10, -10, 50), (-50, -50, -10, -10)]


@pytest.fixture
def street(cornerwave):
    """Writes street.toml, and drive.csv as measured in a street that differs from it."""

    def write(changes=None, more="", noise=0.0):
        rings = [[[w, s], [e, s], [e, n], [w, n], [w, s]] for w, s, e, n in BLOCKS]
        shapes = [{"type": "Polygon", "coordinates": [ring]} for ring in rings]
        features = [{"type": "Feature", "properties": {}, "geometry": shape} for shape in shapes]
        Path("blocks.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
        true = STREET
        for old, new in (changes or {}).items():
            true = true.replace(old, new)
        Path("true.toml").write_text(true + more)
        Path("street.toml").write_text(STREET)
        table = cw.simulate(cw.load_scene("true.toml")).table.query("transmitter == 'mast' and paths > 0")
        table["power_dbm"] += noise * np.random.default_rng(0).standard_normal(len(table))
        table[["transmitter", "x", "y", "power_dbm"]].to_csv("drive.csv", index=False)

    return write


def run(cornerwave, *flags, status=0):
    return cornerwave("calibrate", "street.toml", "drive.csv", "--out", "fit", *flags, status=status)


def record():
    return json.loads(Path("fit/calibration.json").read_text())


def test_a_beam_that_faces_backwards_is_found_and_only_its_values_change(cornerwave, street):
    street({"azimuth = 90": "azimuth = 280", "power_dbm = 30": "power_dbm = 24.5"})
    run(cornerwave, "--fit", "offset,mast.azimuth", "--folds", "2", "--save-as", "new.toml")
    diff = difflib.ndiff(STREET.splitlines(), Path("new.toml").read_text().splitlines())
    assert [line for line in diff if line[0] == "+"] == [
        "+ azimuth = 280.0   # from the plans",
        "+ power_dbm = 24.5",
    ]
    assert cw.load_scene("fit/calibrated.toml") == cw.load_scene("true.toml")
    assert record()["held_out"]["rmse_db"] < 0.05 < 5 < record()["offsets_held_out"]["rmse_db"]
    assert Path("fit/calibration.png").read_bytes().startswith(b"\x89PNG")


def test_a_material_is_recovered_and_compare_agrees_with_the_report(cornerwave, street):
    street(more='[materials.brick]\nbase = "brick"\npermittivity = 9\n', noise=1)
    run(cornerwave, "--fit", "materials.brick.permittivity=2:15", "--fit", "offset", "--no-plots")
    offset, brick = record()["parameters"]
    assert brick["start"] < brick["low"] < 9 < brick["high"] and brick["status"] == "determined"
    assert offset["low"] < 30 < offset["high"]
    cornerwave("compare", "fit/calibrated.toml", "drive.csv", "--out", "check", "--no-plots")
    compared = json.loads(Path("check/comparison.json").read_text())
    assert compared["rmse_db"] == pytest.approx(record()["fitted"]["rmse_db"], abs=1e-6)
    residuals = pd.read_csv("fit/residuals.csv").residual_db
    assert np.sqrt(np.mean(residuals**2)) == pytest.approx(record()["held_out"]["rmse_db"], abs=1e-3)


def test_the_default_height_is_recovered(street):
    street({"height = 12": "height = 21"})
    outcome = calibrate("street.toml", "drive.csv", "height", folds=2)
    assert [each.height for each in outcome.scene.buildings] == pytest.approx([21] * 4, abs=0.2)


def test_what_the_data_cannot_determine_is_said(cornerwave, street):
    street({"power_dbm = 30": "power_dbm = 20"}, noise=2)
    flags = ("--fit", "offset=-9:9", "--fit", "ground.permittivity", "--folds", "2", "--no-plots")
    said = run(cornerwave, *flags).stderr
    assert "transmitters.mast.power_dbm ended on a bound, at 21" in said
    assert "cannot determine ground.material.permittivity" in said
    assert cw.load_scene("fit/calibrated.toml").ground.material.permittivity.imag == -0.5


def test_a_parameter_without_effect_keeps_its_value(street):
    street()
    scene = cw.load_scene("street.toml")
    scene = scene.replace(transmitters=scene.transmitters[1].replace(antenna="isotropic"))
    with pytest.warns(cw.SceneWarning, match="azimuth has no effect"):
        outcome = calibrate(scene, pd.read_csv("drive.csv"), ["offset", "azimuth"], folds=2)
    assert outcome.scene.transmitters[0].azimuth == 90
    with pytest.raises(cw.SceneError, match="no scene file"):
        outcome.save("new.toml")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--fit permitivity", 'Did you mean "permittivity"?'),
        ("--fit glass.roughness", "Choose from: ground.material.roughness, materials.brick.roughness"),
        ("--fit unheard.offset", "no transmitter with usable points has that name"),
        ("--fit permittivity=9:2", "the lower first"),
        ("--fit permittivity=2,5:9", "decimal points"),
        ("--fit permittivity=0:inf", "from 1 to 1000"),
        ("--fit ,", "Name from 1"),
        ("--folds 1", "--folds"),
        ("--block nan", "--block"),
        ("--max-distance 12 --fit offset,tilt", "too few usable points"),
        ("--where y=6.0 --max-distance 29 --block 1000", "one fold"),
        ("--save-as street.toml", "never replaced"),
        ("--save-as nowhere/new.toml", "no folder"),
    ],
)
def test_bad_requests_are_explained_and_write_nothing(cornerwave, street, flags, message):
    street()
    assert message in run(cornerwave, *flags.split(), status=2).stderr
    assert not Path("fit").exists() and Path("street.toml").read_text() == STREET
