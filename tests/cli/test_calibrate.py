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
    run(cornerwave, "--fit", "power,mast.azimuth", "--folds", "2", "--save-as", "new.toml")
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
    assert offset["low"] < 0 < offset["high"]
    cornerwave("compare", "fit/calibrated.toml", "drive.csv", "--out", "check", "--no-plots")
    compared = json.loads(Path("check/comparison.json").read_text())
    assert compared["rmse_db"] == pytest.approx(record()["fitted"]["rmse_db"], abs=1e-6)
    residuals = pd.read_csv("fit/residuals.csv").residual_db
    assert np.sqrt(np.mean(residuals**2)) == pytest.approx(record()["held_out"]["rmse_db"], abs=1e-3)


def test_a_correction_is_recovered_and_the_new_scene_gives_the_measured_losses(cornerwave, street):
    planted = {"offset_db": 7, "per_metre_db": 0.12, "weight": 0.4}
    street({"power_dbm = 30": "\n".join(f"correction.{key} = {value}" for key, value in planted.items())})
    drive = pd.read_csv("drive.csv")
    drive.assign(loss_db=30 - drive.pop("power_dbm")).to_csv("drive.csv", index=False)
    run(cornerwave, "--fit", "correction", "--folds", "2", "--no-plots")
    correction = cw.load_scene("fit/calibrated.toml").transmitters[1].correction
    assert {key: getattr(correction, key) for key in planted} == pytest.approx(planted, rel=0.01)
    assert correction.reach == np.ceil(np.sqrt((drive.x + 30) ** 2 + drive.y**2 + 16.5**2).max())
    cornerwave(
        "compare", "fit/calibrated.toml", "drive.csv", "--out", "check", "--no-plots", "--max-rmse", "0.05"
    )
    assert record()["held_out"]["rmse_db"] < 0.05 < 3 < record()["offsets_held_out"]["rmse_db"]


@pytest.mark.parametrize(
    "given",
    ["correction = { weight = 0.5, reach = 40 }", "[transmitters.correction]\nweight = 0.5\nreach = 40"],
)
def test_a_fit_builds_on_the_correction_that_is_there(street, given):
    street({"power_dbm = 30": "correction = { weight = 0.5, reach = 40, per_decade_db = 9, offset_db = 2 }"})
    Path("street.toml").write_text(STREET.replace("power_dbm = 30", given))
    outcome = calibrate(
        "street.toml", "drive.csv", "offset,transmitters.mast.correction.per_decade_db", folds=2
    )
    outcome.save("new.toml")
    assert cw.load_scene("new.toml").transmitters == cw.load_scene("true.toml").transmitters


@pytest.mark.parametrize("scene_file", ["street.toml", "including.toml"])
def test_a_sector_is_recovered(street, scene_file):
    street({'"sector"': "{ beamwidth = 95, front_to_back_db = 18 }"})
    Path("including.toml").write_text('include = "street.toml"\n')
    outcome = calibrate(scene_file, "drive.csv", "beamwidth,mast.antenna.front_to_back", folds=2)
    outcome.save("new.toml")
    assert cw.load_scene("new.toml").transmitters == outcome.scene.transmitters
    assert outcome.parameters.value.tolist() == pytest.approx([95, 18], abs=0.2)


def test_the_new_scene_holds_what_was_set(cornerwave, street):
    street({"[-30, 0, 18]": "[-30, 0, 25]", "2 GHz": "3 GHz", "power_dbm = 30": "power_dbm = 26"})
    changes = ("--set", "frequency=3 GHz", "--set", "transmitters.mast.height=25")
    run(cornerwave, *changes, "--fit", "power", "--no-plots")
    assert cw.load_scene("fit/calibrated.toml") == cw.load_scene("true.toml")
    assert "# the licence" in Path("fit/calibrated.toml").read_text()
    assert record()["overrides"]["transmitters.mast.height"] == 25


def test_a_terrain_scene_is_calibrated():
    y, x = np.mgrid[:10, :10]
    heights = 60 * np.exp(-((x - 5) ** 2 + (y - 5) ** 2) / 5)
    mast = cw.Transmitter(position=(150, 150, 20), antenna="sector", azimuth=20)
    scene = cw.Scene(
        frequency=9e8,
        terrain={"heights": heights, "step": 100, "material": "average-ground", "scattering": "none"},
        transmitters=[mast],
        receivers=[cw.Receivers(grid=cw.Grid(x=(0, 1000), y=(0, 1000), step=125))],
    )
    true = mast.replace(azimuth=70, correction={"offset_db": 5, "weight": 0.6, "per_metre_db": 0.01})
    drive = cw.simulate(scene.replace(transmitters=[true])).table[["x", "y", "power_dbm"]]
    found = calibrate(scene, drive, "correction,azimuth", folds=2).parameters.value
    assert found.tolist() == pytest.approx([5, 70, 0.6, 0.01], rel=0.01)


def test_the_example_in_the_manual_runs(cornerwave):
    manual = (Path(__file__).parents[2] / "docs" / "calibration.md").read_text(encoding="utf-8")
    cornerwave("init", "--example", "town")
    names = {}
    exec(manual.partition("```python\n")[2].partition("```")[0], names)
    assert cw.load_scene("town-fitted.toml").transmitters == names["outcome"].scene.transmitters


def test_the_default_height_is_recovered(street):
    street({"height = 12": "height = 21"})
    outcome = calibrate("street.toml", "drive.csv", "height", folds=2)
    assert [each.height for each in outcome.scene.buildings] == pytest.approx([21] * 4, abs=0.2)


def test_what_the_data_cannot_determine_is_said(cornerwave, street):
    street({"power_dbm = 30": "power_dbm = 20"}, noise=2)
    flags = ("--fit", "offset=-9:9", "--fit", "ground.permittivity", "--folds", "2", "--no-plots")
    said = run(cornerwave, *flags).stderr
    assert "transmitters.mast.correction.offset_db ended on a bound, at 9" in said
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
        ("--fit power,correction", "cannot be told apart"),
        ("--fit correction=0:1", "three quantities at once"),
        ("--fit weight=0:3", "from 0 to 2"),
        ("--set transmitters.mast.azimuth=none", "cannot be written into its text"),
        ("--fit beamwidth --set transmitters.mast.antenna=dipole", "no sector antenna"),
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
