"""The commands over the example valley, which is synthetic."""

import json
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cornerwave as cw

CHECKOUT = Path(__file__).parents[2]


@pytest.fixture
def valley(cornerwave):
    """With few receivers, and a place on the earth."""
    cornerwave("init", "--example", "valley")
    text = (
        Path("valley.toml")
        .read_text()
        .replace("step = 250", "step = 2000")
        .replace("step = 25", "step = 800")
    )
    Path("valley.toml").write_text("origin = { latitude = 61, longitude = 10 }\n" + text)


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")  # within rasterio
def test_a_run_shows_both_parts_the_shares_and_the_scatterers(cornerwave, valley):
    done, out = cornerwave("run", "valley.toml", "--paths"), Path("out/valley")
    assert "warning" not in done.stderr
    expected = {"parts-mast-area.png", "parts-mast-road.png", "scatterers-mast.png", "map-mast-area.tif"}
    assert expected <= {file.name for file in out.iterdir()}
    table, record = pd.read_csv(out / "results.csv"), json.loads((out / "run.json").read_text())
    parts = 10 ** (-table[["loss_db", "scattered_loss_db"]] / 10)
    np.testing.assert_allclose(-10 * np.log10(parts.sum(axis=1)), table.mean_loss_db, atol=1e-3)
    assert (table.z == 2).all() and len(record["inputs"]) == 3
    for entry in record["terrain"]:
        assert entry["clear"] == (table.status[table.receivers == entry["receivers"]] == "los").mean()
        assert entry["clear"] + entry["obstructed"] + entry["blocked"] == pytest.approx(1)
        assert f"{entry['blocked']:.1%} blocked" in done.stdout


def test_check_gives_the_ground_under_the_mast(cornerwave, valley):
    assert "mast stands 20 m above ground that is 245 m high" in cornerwave("check", "valley.toml").stdout
    assert Path("out/valley-check/scene.png").exists()


def test_compare_finds_an_offset_and_leaves_out_rows_off_the_grid(cornerwave, valley):
    table = cw.simulate(cw.load_scene("valley.toml")).table
    rows = table[["x", "y", "z"]].assign(loss_db=table.mean_loss_db - 3)
    rows.loc[len(rows)] = 10_050, 5000, 2, 150
    rows.to_csv("synthetic.csv", index=False)
    cornerwave("compare", "valley.toml", "synthetic.csv", "--out", "o", "--no-plots")
    found = json.loads(Path("o/comparison.json").read_text())
    assert found["bias_db"] == pytest.approx(3, abs=0.01) and found["left_out"] == {"off_terrain": 1}


def test_init_keeps_a_grid_of_the_users_own(cornerwave):
    Path("valley.asc").write_text("mine")
    assert "valley.asc already exists" in cornerwave("init", "--example", "valley", status=2).stderr
    assert [(file.name, file.read_text()) for file in Path().iterdir()] == [("valley.asc", "mine")]


def test_the_shipped_valley_is_its_generators():
    generated = runpy.run_path(str(CHECKOUT / "scenes/make_valley.py"))["heights"](100)
    np.testing.assert_allclose(
        cw.load_scene(CHECKOUT / "scenes/valley.toml").terrain.heights, generated, atol=0.051
    )
