"""The tutorial works as written, in an empty folder, and finds what it says."""

import json
import re
import shlex
from pathlib import Path

import pytest

TUTORIAL = (Path(__file__).parents[2] / "docs" / "tutorial.md").read_text(encoding="utf-8")


def follow(cornerwave):
    for before, language, block in re.findall(r"(.*?)```(\w+)\n(.*?)```", TUTORIAL, re.DOTALL):
        if language == "toml":
            Path(re.search(r"Save .*? as `(.*?)`", before)[1]).write_text(block, encoding="utf-8")
            continue
        for program, *arguments in map(shlex.split, block.splitlines()):
            assert program == "cornerwave"
            assert "warning" not in cornerwave(*arguments).stderr


def record(name):
    return json.loads(Path("out", name).read_text())


def test_the_tutorial(cornerwave):
    follow(cornerwave)
    for name in re.findall(r"`([\w/-]+\.(?:png|csv|toml|html))`", TUTORIAL):
        assert any(Path().rglob(name)), name
    assert Path("synthetic-drive.csv").read_text().startswith("# SYNTHETIC")

    # The expected values are those planted by scenes/make_drive.py. Rerun it if the tracer's answers move.
    errors = record("town-compare/comparison.json")["by_transmitter"]
    assert errors["lamp-post"]["rmse_db"] < 3.5 < 6 < errors["macro"]["rmse_db"]
    calibration = record("town-calibrate/calibration.json")
    fitted = {each["name"]: each["value"] for each in calibration["parameters"]}
    assert fitted["transmitters.macro.power_dbm"] == pytest.approx(39, abs=1)
    assert fitted["transmitters.macro.azimuth"] == pytest.approx(60, abs=3)
    assert calibration["held_out"]["rmse_db"] == pytest.approx(3, abs=0.5)
    town, calibrated = (Path(name).read_text().splitlines() for name in ("town.toml", "calibrated.toml"))
    assert sum(old != new for old, new in zip(town, calibrated, strict=True)) == 3

    planned = Path("out/small-cells-plan/sites.csv").read_text()
    assert "macro" in planned and "lamp-post" in planned and "site-" in planned
