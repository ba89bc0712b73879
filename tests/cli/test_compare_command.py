"""`cornerwave compare`, on synthetic measurements."""

import json
from pathlib import Path

import pandas as pd
import pytest

MORE = """
[[transmitters]]
name = "=lamp $1$"
position = [60, -5, 4]
power_dbm = 17

[[receivers]]
name = "panel"
points = [[0, 5, 3], [30, 30, 3], [5, 40, 6]]
antenna = "sector"
azimuth = 120
polarization = 45
"""


def saved(folder="out/corner-compare"):
    return json.loads(Path(folder, "comparison.json").read_text())


@pytest.mark.parametrize(("flags", "column"), [([], "mean_loss_db"), (["--coherent"], "loss_db")])
def test_a_scene_agrees_with_its_own_results(cornerwave, corner, flags, column):
    corner(more=MORE)
    cornerwave("run", "corner.toml", "--out", "run", "--no-plots")
    done = cornerwave("compare", "corner.toml", "run/results.csv", "--no-plots", *flags)
    assert f'loss: "{column}"' in done.stdout
    record = saved()
    assert record["points"] == (pd.read_csv("run/results.csv")[column] < 1e3).sum()
    assert list(record["by_transmitter"]) == ["mast", "=lamp $1$"]
    assert record["rmse_db"] < 1e-4
    assert record["cross_polar"]["rmse_db"] < 1e-4


def test_a_plain_table_needs_no_flags_and_a_limit_sets_the_exit_status(cornerwave, corner):
    cornerwave("run", "corner.toml", "--out", "run", "--no-plots")
    results = pd.read_csv("run/results.csv")
    results[["x", "y"]].assign(loss_db=results.mean_loss_db + 3).to_csv("drive.csv", index=False)
    done = cornerwave("compare", "corner.toml", "drive.csv", "--out", "o", "--max-rmse", "2.9", status=1)
    assert "exceeds --max-rmse 2.9" in done.stderr
    assert saved("o")["check"] == {"max_rmse_db": 2.9, "passed": False}
    assert pd.read_csv("o/residuals.csv").residual_db.tolist() == pytest.approx([-3] * len(results), abs=2e-4)
    assert len(list(Path("o").glob("*.png"))) == 4
    cornerwave("compare", "corner.toml", "drive.csv", "--max-rmse", "3.1", "--no-plots")


def test_what_one_point_leaves_undefined_is_null_or_empty(cornerwave, corner):
    Path("drive.csv").write_text("x,y,loss_db,cross_loss_db\n30,0,60,\n")
    done = cornerwave("compare", "corner.toml", "drive.csv", "--out", "o")
    assert not done.stderr
    assert saved("o")["correlation"] is None
    assert saved("o")["baselines"]["log_distance"]["rmse_db"] is None
    assert pd.read_csv("o/residuals.csv", keep_default_na=False).log_distance_db.tolist() == [""]


def test_the_measurements_are_never_overwritten(cornerwave, corner):
    Path("residuals.csv").write_text("x,y,loss_db\n30,0,60\n")
    assert (
        "is an input" in cornerwave("compare", "corner.toml", "residuals.csv", "--out", ".", status=2).stderr
    )
    assert Path("residuals.csv").read_text() == "x,y,loss_db\n30,0,60\n"


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--cell 7", "joined by ="),
        ("--column loss=a --column loss=b", "Keep one"),
        ("--average-square 5 --average-wavelengths 40", "not both"),
        ("--average-square 0", "--average-square"),
        ("--max-rmse nan", "--max-rmse"),
        ("--max-distance 1", "no usable rows"),
    ],
)
def test_bad_flags_write_nothing(cornerwave, corner, flags, cause):
    Path("drive.csv").write_text("x,y,loss_db\n30,0,60\n")
    assert cause in cornerwave("compare", "corner.toml", "drive.csv", *flags.split(), status=2).stderr
    assert not Path("out").exists()
