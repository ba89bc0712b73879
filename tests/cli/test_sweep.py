"""`sweep`, `--set` and `schema`, as a user meets them."""

import json
import tomllib
from pathlib import Path

import numpy as np
import pandas
import pytest

import cornerwave as cw
from cornerwave.formats import elevation, references
from cornerwave.formats.document.overrides import overrides_of
from cornerwave.formats.scene_file import SceneReader
from cornerwave.studies.sweep import variants
from cornerwave.studies.sweep.axes import Axis
from cornerwave.studies.sweep.study import sweep

FREE_SPACE = """\
frequency = "1 GHz"
[[transmitters]]
name = "=$mast^$"
position = [0, 0, 0]
[[receivers]]
points = [[30, 0, 0], [40, 0, 0], [120, 0, 0]]
"""
HEIGHT = "transmitters.mast.height"
OUT = Path("out/corner-sweep")


def record(path):
    return json.loads(Path(path).read_text())


def counting(monkeypatch, module, name):
    calls, original = [], getattr(module, name)
    monkeypatch.setattr(module, name, lambda *arguments: calls.append(1) or original(*arguments))
    return calls


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("5:15:5", [5, 10, 15]),
        ("0:0.3:0.1", [0, 0.1, 0.2, 0.3]),
        ("10:-1:-4, 25", [10, 6, 2, 25]),
        ("1GHz:2GHz:500MHz", ["1GHz", "1.5GHz", "2GHz"]),
        ("1:2:1 GHz", ["1GHz", "2GHz"]),
        ("90%:95%:5", ["90%", "95%"]),
        ('[0,1],"a,b",{x=1,y=2},EPSG:4326,none', [[0, 1], "a,b", {"x": 1, "y": 2}, "EPSG:4326", None]),
    ],
)
def test_values_are_listed_or_stepped(text, expected):
    assert [choice.value for choice in Axis.parse(f"key={text}").choices] == expected


def test_a_sweep_in_free_space_follows_friis(cornerwave):
    Path("free.toml").write_text(FREE_SPACE)
    cornerwave(
        "sweep", "free.toml", "--vary", "frequency=1GHz,4GHz", "--vary", "transmitters.0.height=0:50:50"
    )
    table, links = (pandas.read_csv(f"out/free-sweep/{name}.csv") for name in ("sweep", "links"))
    assert table.iloc[:, :2].to_numpy().tolist() == [[1e9, 0], [1e9, 50], [4e9, 0], [4e9, 50]]
    distance = np.hypot([30, 40, 120], table[["transmitters.0.height"]].to_numpy())
    friis = 20 * np.log10(4 * np.pi * distance * table[["frequency"]].to_numpy() / 299_792_458)
    assert links.loss_db.to_numpy() == pytest.approx(friis.ravel(), abs=1e-3)
    assert table[["min_loss_db", "median_loss_db", "max_loss_db"]].to_numpy() == pytest.approx(
        friis, abs=1e-3
    )
    assert table.mean_power_dbm.to_numpy() == pytest.approx(30 - friis.mean(axis=1), abs=1e-3)
    assert set(table.transmitter) == set(links.transmitter) == {"'=$mast^$"}
    assert record("out/free-sweep/sweep.json")["vary"]["frequency"] == [1e9, 4e9]
    assert Path("out/free-sweep/sweep.png").read_bytes().startswith(b"\x89PNG")


def test_a_combination_is_the_run_with_those_values_set(cornerwave, corner):
    fixed = ("--set", "tracing.dynamic_range_db=inf", "--no-plots")
    cornerwave("sweep", "corner.toml", "--vary", f"{HEIGHT}=4,12", *fixed)
    cornerwave("run", "corner.toml", "--set", f"{HEIGHT}=12", *fixed)
    links = pandas.read_csv(OUT / "links.csv")
    higher = links[links.pop(HEIGHT) == 12].reset_index(drop=True)
    pandas.testing.assert_frame_equal(higher, pandas.read_csv("out/corner/results.csv"))
    assert record("out/corner/run.json")["overrides"] == {HEIGHT: 12, "tracing.dynamic_range_db": "inf"}

    cornerwave("sweep", "corner.toml", "--vary", f"{HEIGHT}=4,12,20", "--no-links", *fixed)
    assert (record(OUT / "sweep.json")["parts"]["computed"], (OUT / "links.csv").exists()) == (1, False)


def test_sharing_a_search_changes_no_answer(corner, monkeypatch):
    searches = counting(monkeypatch, variants, "find_geometry")
    vary = {
        "frequency": [2e9, "5 GHz"],
        "materials.brick.thickness": [None, 0.2],
        "ground.material": "grass,metal",
    }
    shared = sweep("corner.toml", vary, links=True)
    assert len(searches) == 2
    pandas.testing.assert_frame_equal(shared, sweep("corner.toml", vary, links=True, keep="parts"))
    assert len(searches) == 2


def test_a_network_gets_its_coverage_and_text_values_their_figure(cornerwave, corner):
    corner(more='[[transmitters]]\nname = "_<b>$x$"\nposition = [60, 0, 8]\n')
    varied = ("--vary", "network.threshold_dbm=-200,50", "--vary", "transmitters.*.antenna=dipole,sector")
    cornerwave("sweep", "corner.toml", *varied)
    assert pandas.read_csv(OUT / "coverage.csv").covered_share.tolist() == [1, 1, 0, 0]
    assert pandas.read_csv(OUT / "sweep.csv").covered_share.tolist() == [1] * 4 + [0] * 4


def test_a_set_that_nothing_reaches_has_infinite_loss(cornerwave, corner):
    cornerwave("sweep", "corner.toml", "--vary", "receivers.walk.points=[[20,20]],[[30,30]]")
    table = pandas.read_csv(OUT / "sweep.csv")
    assert (table.indoor.tolist(), table.median_loss_db.tolist()) == ([1, 1], [np.inf] * 2)


def test_warnings_that_differ_only_in_a_number_are_given_once(cornerwave, corner):
    done = cornerwave("sweep", "corner.toml", "--vary", "frequency=700:900:100MHz", "--no-plots")
    assert done.stderr.count("warning:") == 1
    assert "2 more like this" in done.stderr


def test_maps_and_rasters_are_read_once(corner, monkeypatch):
    block = {"type": "Polygon", "coordinates": [[[200, 200], [230, 200], [230, 230], [200, 200]]]}
    Path("map.geojson").write_text(json.dumps({"type": "Feature", "properties": {}, "geometry": block}))
    corner(more='[[buildings]]\nfile = "map.geojson"\ncrs = "local"\nheight = 5\nmaterial = "brick"\n')
    valley = Path(__file__).parents[2] / "scenes" / "valley.toml"
    maps, rasters = (
        counting(monkeypatch, references, "read_outlines"),
        counting(monkeypatch, elevation, "read_raster"),
    )
    for path, key, values, reads, expected in (
        ("corner.toml", "buildings[1].height", (6, 7), maps, 1),
        (valley, "terrain.classes.2", ("grass", "asphalt"), rasters, 2),
    ):
        reader = SceneReader(path)
        scenes = [reader.load(overrides_of({key: value})) for value in values]
        assert len(reads) == expected
        alone = cw.load_scene(path, {key: values[1]})
        assert scenes[0] != scenes[1] == alone
        assert scenes[1].imports == alone.imports


@pytest.mark.parametrize(
    ("varied", "expected"),
    [
        ([], "say what to vary"),
        (["frequncy=1GHz,2GHz"], 'Did you mean "frequency"?'),
        (["frequency=1GHz,2"], "--vary frequency=2: 2 Hz is outside"),
        (["frequency=1GHz,1000MHz"], "given twice"),
        (["frequency=1GHz,,2GHz"], "a value is missing"),
        ([f"{HEIGHT}=5:10"], "START:STOP:STEP"),
        ([f"{HEIGHT}=5:10:0"], "never lead"),
        ([f"{HEIGHT}=10:5:1"], "never lead"),
        ([f"{HEIGHT}=0:1e30:1e-30"], "limit of 10,000 values"),
        ([f"{HEIGHT}=1:200:1", "transmitters.0.azimuth=1:200:1"], "40,000 combinations"),
        ([f"{HEIGHT}=5,6", "transmitters.*.height=7,8"], "would overwrite"),
        ([f"{HEIGHT}=5,6", "transmitters.0.position=[0,0,1],[0,0,2]"], "would overwrite"),
        (["transmitters.0.position[1]=0,20", f"{HEIGHT}=40,5"], f"position[1]=20 --vary {HEIGHT}=5: "),
    ],
)
def test_a_bad_sweep_stops_before_anything_is_traced(cornerwave, corner, monkeypatch, varied, expected):
    monkeypatch.delattr(variants.Variants, "traced")
    done = cornerwave("sweep", "corner.toml", *(f"--vary={each}" for each in varied), status=2)
    assert expected in done.stderr
    assert not Path("out").exists()


def test_a_baseline_sees_overrides_and_changes_to_included_files(cornerwave, corner):
    Path("variant.toml").write_text('include = "corner.toml"\n')
    cornerwave("baseline", "variant.toml")
    cornerwave("diff", "corner.toml", "variant.toml", "--tolerance", "0", "--no-plots")
    assert "--file" in cornerwave("baseline", "variant.toml", "--set", f"{HEIGHT}=20", status=2).stderr
    cornerwave("baseline", "variant.toml", "--check", "--set", f"{HEIGHT}=20", "--no-plots", status=1)
    corner({"2 GHz": "3 GHz"})
    cornerwave("baseline", "variant.toml", "--check", "--no-plots", status=1)
    assert "2 GHz" in cornerwave("check", "variant.toml", "--set", "frequency=2GHz", "--no-plots").stdout


def test_a_calibration_of_a_variant_is_a_variant(cornerwave, corner):
    Path("variant.toml").write_text('include = "corner.toml"\n[[receivers]]\nname = "walk"\nstep = 1\n')
    synthetic = cw.simulate(cw.load_scene("variant.toml", {"transmitters.mast.power_dbm": 26})).table
    synthetic[["x", "y", "z", "power_dbm"]].to_csv("drive.csv", index=False)
    cornerwave(
        "calibrate", "variant.toml", "drive.csv", "--fit", "offset", "--save-as", "fit.toml", "--no-plots"
    )
    written = tomllib.loads(Path("fit.toml").read_text())
    assert (written["include"], written["transmitters"]) == (
        "corner.toml",
        [{"name": "mast", "correction": {"offset_db": 30 - 26}}],
    )


def test_the_schema_is_printed_or_written_but_replaces_nothing_else(cornerwave, corner):
    printed = cornerwave("schema").stdout
    for _ in range(2):
        assert "#:schema ./scene.schema.json" in cornerwave("schema", "--out", ".").stdout
    assert Path("scene.schema.json").read_text() == printed
    assert "left alone" in cornerwave("schema", "--out", "corner.toml", status=2).stderr
