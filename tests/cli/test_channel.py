import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

OUT = Path("out/corner-channel")
AREA = '[[receivers]]\nname = "area"\ngrid = { x = [0, 70], y = [-10, 60], step = 10 }\n'


def complex_column(table):
    return 10 ** (-table.loss_db / 20) * np.exp(1j * np.radians(table.phase))


def test_tables_arrays_and_record_agree_with_the_run(cornerwave, corner):
    options = "--receiver 55,20 --bandwidth 50MHz --points 11 --velocity 0,10"
    options += " --transmit-array 4x2 --receive-array 3"
    assert "mast to walk:10 at (55, 20, 1.5)" in cornerwave("channel", "corner.toml", *options.split()).output
    cornerwave("run", "corner.toml", "--channel", "--no-plots")
    row = pd.read_csv("out/corner/results.csv").iloc[10]
    statistics = json.loads((OUT / "channel.json").read_text())["statistics"]
    assert {name: float(x) for name, x in statistics.items()} == pytest.approx(
        row["loss_db":].to_dict(), abs=1e-4
    )

    for name in ("delay-profile", "arrival-spectrum", "departure-spectrum", "doppler-spectrum"):
        power = np.sum(10 ** (-pd.read_csv(OUT / f"{name}.csv").mean_loss_db / 10))
        assert -10 * np.log10(power) == pytest.approx(row.mean_loss_db, abs=1e-4)
    with np.load(OUT / "channel.npz") as arrays:
        assert arrays["matrix"].shape == (11, 3, 8)
        assert -20 * np.log10(abs(arrays["frequency_response"][5])) == pytest.approx(row.loss_db, abs=1e-4)
        saved = {
            "waves": "amplitude",
            "impulse-response": "impulse_response",
            "frequency-response": "frequency_response",
        }
        for name, key in saved.items():
            assert_allclose(complex_column(pd.read_csv(OUT / f"{name}.csv")), arrays[key], rtol=1e-6)
    assert len(list(OUT.glob("*.png"))) == 5


def test_an_unreached_receiver_is_a_warning(cornerwave, corner):
    corner({"reflections = 2": "reflections = 2\ndiffractions = 0"})
    assert "no co-polar power" in cornerwave("channel", "corner.toml", "--receiver", "walk:14").output
    assert pd.read_csv(OUT / "waves.csv").empty


@pytest.mark.parametrize(
    ("option", "value", "message"),
    [
        ("--receiver", "walk:15", "from 0 to 14"),
        ("--transmitter", "mats", '"mast"'),
        ("--bandwidth", "20", "20 MHz"),
        ("--bandwidth", "wide", "cannot read"),
        ("--bandwidth", "5 GHz", "twice the carrier"),
        ("--points", "0", "points"),
        ("--velocity", "10", "EAST,NORTH"),
        ("--velocity", "nan,1", "EAST,NORTH"),
        ("--transmit-array", "0x2", "0 elements"),
        ("--transmit-array", "99999x99999", "4,096"),
        ("--receive-array", "4@0", "8x2@0.7"),
    ],
)
def test_bad_options_get_one_message_and_write_nothing(cornerwave, corner, option, value, message):
    done = cornerwave("channel", "corner.toml", "--receiver", "walk:1", option, value, status=2)
    assert message in done.output
    assert not Path("out").exists()


def test_a_season_changes_the_materials_and_the_folder(cornerwave, corner):
    corner(
        {'"average-ground"': '"lawn"'},
        '[materials.lawn]\npermittivity = 3\nhigh_scatter = "perfect-conductor"\n',
    )
    cornerwave("channel", "corner.toml", "--receiver", "walk:4", "--season", "HIGH", "--no-plots")
    cornerwave("run", "corner.toml", "--season", "high", "--no-plots")
    corner({'"average-ground"': '"perfect-conductor"'})
    cornerwave("run", "corner.toml", "--no-plots")
    assert Path("out/corner-high/results.csv").read_bytes() == Path("out/corner/results.csv").read_bytes()
    record = json.loads(Path("out/corner-high-channel/channel.json").read_text())
    assert record["settings"]["season"] == "high"
    expected = pd.read_csv("out/corner/results.csv").loss_db[4]
    assert record["statistics"]["loss_db"] == pytest.approx(expected, abs=1e-4)


def test_several_receivers_need_a_choice(cornerwave, corner):
    assert "walk:0" in cornerwave("channel", "corner.toml", status=2).output


def test_statistics_reach_the_figures_and_gis_files(cornerwave, corner):
    rasterio = pytest.importorskip("rasterio")
    corner({"format = 1": "format = 1\norigin = { latitude = 60, longitude = 25 }"}, AREA)
    cornerwave("run", "corner.toml", "--channel")
    out = Path("out/corner")
    assert {file.name for file in out.glob("channel-*")} == {"channel-mast-walk.png", "channel-mast-area.png"}
    cells = pd.read_csv(out / "results.csv").query("receivers == 'area'").replace([np.inf, -np.inf], np.nan)
    with rasterio.open(out / "map-mast-area.tif") as raster:
        bands = dict(zip(raster.descriptions, raster.read(), strict=True))
    for name in ("mean_cross_loss_db", "delay_spread_ns", "arrival_azimuth_spread", "power_p05_dbm"):
        assert_allclose(bands[name][::-1].ravel(), cells[name], atol=1e-3)
    feature = json.loads((out / "results-area.geojson").read_text())["features"][0]
    assert feature["properties"]["delay_spread_ns"] == cells.delay_spread_ns.iloc[0]
