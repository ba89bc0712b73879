import io

import numpy as np
import pandas as pd
import pytest

import cornerwave as cw
from cornerwave.results import csv_cells
from cornerwave.results.result import results_csv

COLUMNS = [
    *("transmitter", "receivers", "index", "x", "y", "z", "distance", "status", "paths"),
    *("loss_db", "cross_loss_db", "mean_loss_db", "power_dbm"),
    *("reflected_loss_db", "diffracted_loss_db", "transmitted_loss_db"),
    *("scattered_loss_db", "mean_cross_loss_db"),
]


@pytest.fixture(scope="module")
def result(block):
    return cw.simulate(block)


def test_free_space_gives_friis_in_every_column_that_has_power():
    scene = cw.Scene(
        frequency=1e9,
        transmitters=[cw.Transmitter(position=(0, 0, 5), power_dbm=17)],
        receivers=[cw.Receivers(points=[(30, 40, 5)])],
        tracing=cw.Tracing(rooftop=False),
    )
    (row,) = cw.simulate(scene).table.itertuples()
    friis = 20 * np.log10(4 * np.pi * 50 * 1e9 / 299_792_458)
    assert [row.loss_db, row.mean_loss_db, row.reflected_loss_db, 17 - row.power_dbm] == pytest.approx(
        [friis] * 4
    )
    assert (row.distance, row.status, row.paths) == (50, "los", 1)
    assert row.diffracted_loss_db == row.transmitted_loss_db == np.inf


def test_rows_follow_the_scene(result):
    table = result.table
    assert list(table.columns) == COLUMNS
    assert list(table.transmitter) == ["v"] * 18 + ['h, "low"'] * 18
    assert list(table.receivers) == (["spots"] * 4 + ["walk"] * 8 + ["area"] * 6) * 2
    assert list(table["index"]) == [*range(4), *range(8), *range(6)] * 2
    assert list(table.x[12:18]) == [61, 63, 65] * 2


def test_distance_is_along_a_route_and_straight_elsewhere(result):
    distance = result.table.distance
    assert list(distance[4:12]) == list(distance[22:30]) == list(range(8))
    assert [distance[0], distance[18]] == pytest.approx([np.hypot(20, 6), np.sqrt(25 + 25 + 4)])


def test_each_status_and_no_power_as_infinite_loss(result):
    spots = result.table[:4]
    assert list(spots.status) == ["los", "nlos", "indoor", "unreached"]
    assert (
        list(spots.mean_loss_db[2:]) == list(spots.loss_db[2:]) == list(-spots.power_dbm[2:]) == [np.inf] * 2
    )
    assert not result.table.isna().any().any()


@pytest.mark.parametrize("rows_per_chunk", [5, 18, 1000])
def test_the_file_is_the_table(result, monkeypatch, rows_per_chunk):
    monkeypatch.setattr(csv_cells, "ROWS_PER_CHUNK", rows_per_chunk)
    saved = pd.read_csv(io.BytesIO(b"".join(results_csv(result))))
    pd.testing.assert_frame_equal(saved, result.table, rtol=0, atol=5.1e-5)


@pytest.mark.parametrize("function", [cw.simulate, cw.trace])
def test_wrong_arguments_say_what_is_wanted(block, function):
    with pytest.raises(TypeError, match="load_scene"):
        function("scene.toml")
    for threads in (0, -1, 1.5):
        with pytest.raises(ValueError, match="threads"):
            function(block, threads=threads)


def test_too_many_links_are_refused(block, monkeypatch):
    monkeypatch.setattr("cornerwave.results.result.MAX_LINKS", 35)
    with pytest.raises(cw.SceneError, match="36 links"):
        cw.simulate(block)
