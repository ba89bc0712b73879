import json
import math
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
from validation.synthetic_bistatic import SAMPLE

from cornerwave import load_scene
from cornerwave.formats.bistatic import read_bistatic
from cornerwave.scene import SceneWarning

MANUAL = (Path(__file__).parents[2] / "docs" / "rough-surfaces.md").read_text(encoding="utf-8")
EXAMPLE = shlex.split(re.search(r"cornerwave (roughness .*?)\n```", MANUAL, re.DOTALL)[1].replace("\\\n", ""))
SETUP = EXAMPLE[2:]
HEADER = "incidence,scattering,azimuth,polarization,power_dbm\n"
ROWS = "".join(f"45,{angle},180,V,-40.5\n" for angle in range(10, 70, 5))


def test_the_manuals_example_gives_a_material_that_a_scene_takes(cornerwave, corner):
    Path("scenes").mkdir()
    shutil.copy(SAMPLE, "scenes")
    done = cornerwave(*EXAMPLE)
    out = Path("out/bistatic-synthetic-roughness")
    block = (out / "material.toml").read_text()
    assert block in done.stdout
    assert not done.stderr
    corner({'"average-ground"': '"bistatic-synthetic"'}, more=block)
    material = load_scene("corner.toml").material("bistatic-synthetic")
    assert material.scattering == "amplitude-phase"
    assert (material.permittivity, material.roughness) == pytest.approx((7, 0.025 / math.sqrt(12)), rel=0.1)
    record = json.loads((out / "roughness.json").read_text())
    assert set(record["outputs"]) == {"series.csv", "models.csv", "material.toml", "roughness.png"}


def test_a_spreadsheets_table_reads_like_a_clean_one(tmp_path):
    header = (
        "Lawn, 3 May\r\n\r\nIncidence (\u00b0);Scattering angle [deg];AZIMUTH;Polarisation;Power (dBm)\r\n"
    )
    saved = header + ROWS.replace(",", ";").replace(".", ",").replace("V", "vertical").replace("\n", "\r\n")
    (tmp_path / "saved.csv").write_bytes(saved.encode("utf-16"))
    (tmp_path / "clean.csv").write_text(HEADER + ROWS + "45,0,180,V,\n")
    with pytest.warns(SceneWarning, match="1 of 13 rows lack a power"):
        clean, _ = read_bistatic(tmp_path / "clean.csv")
    np.testing.assert_equal(tuple(read_bistatic(tmp_path / "saved.csv")[0]), tuple(clean))


@pytest.mark.parametrize(("cross", "total"), [("-40.5", -37.49), ("", -40.5)])
def test_a_cross_polar_column_is_added_unless_it_is_empty(tmp_path, cross, total):
    (tmp_path / "lawn.csv").write_text(f"cross_power_dbm,{HEADER}{cross},45,10,135,V,-40.5\n")
    readings, _ = read_bistatic(tmp_path / "lawn.csv")
    assert readings.is_total == bool(cross)
    assert readings.power_dbm == pytest.approx([total], abs=0.01)


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        (HEADER.replace("azimuth", "bearing") + ROWS, [], "no column named azimuth"),
        (HEADER.replace("dbm", "mw") + ROWS, [], "Give it in dBm"),
        (HEADER.replace("incidence", "incidence (rad)") + ROWS, [], "Give it in degrees"),
        (HEADER + ROWS + "45,95,180,V,-40\n", [], 'line 14: column "scattering": expected 0 to 85'),
        (HEADER + ROWS + "45,,180,V,-40\n", [], "line 14"),
        (HEADER + ROWS + "45,5,180,VH,-40\n", [], "V or H"),
        (HEADER + ROWS + "45,5,180,V,-9999\n", [], "expected -250 to 100 dBm"),
        (HEADER + ROWS + "44.9,5,180,V,-40\n", [], "series at 44.9 degrees needs 8 readings"),
        (HEADER + ROWS.replace("-40.5", ""), [], "no row has a power"),
        (HEADER + ROWS.replace("180", "90"), [], "Add a column cross_power_dbm"),
        (HEADER + ROWS * 2000, [], "the limit is 20,000"),
        (HEADER + ROWS, ["--frequency", "1625"], 'did you mean "1625 MHz"'),
        (HEADER + ROWS, ["--rx-beamwidth", "nan"], "from 0.1 to 40"),
    ],
    ids=lambda value: value[-25:] if isinstance(value, str) else "",
)
def test_bad_input_gets_one_message_and_writes_nothing(cornerwave, text, flags, message):
    Path("lawn.csv").write_text(text)
    assert message in cornerwave("roughness", "lawn.csv", *SETUP, *flags, status=2).stderr
    assert not Path("out").exists()


def test_a_season_runs_as_the_scene_with_its_variant_written_out(cornerwave, corner):
    for ground, folder, flags in (
        ("dry-field", "a", ["--season", "low"]),
        ("snowy-field", "b", []),
        ("dry-field", "c", []),
    ):
        corner({"average-ground": ground})
        cornerwave("run", "corner.toml", "--no-plots", "--out", folder, *flags)
    low, snowy, dry = (Path(folder, "results.csv").read_text() for folder in "abc")
    assert low == snowy != dry
