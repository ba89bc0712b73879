"""The report's file, read without a browser."""

import errno
import hashlib
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cornerwave as cw
from cornerwave.report.html import backdrop, markup, samples

ONE = ("--receiver", "doors:0")


def cells_of(page, table):
    rows = re.search(rf'<table id="{table}">.*?<tbody>(.*?)</tbody>', page.read_text("utf-8"))[1]
    cells = (re.findall(r"<td.*?>(.*?)</td>", row) for row in rows.split("</tr>")[:-1])
    return [[re.sub("<.*?>", "", cell) for cell in row] for row in cells]


def test_one_file_with_the_same_bytes_from_any_folder_and_thread_count(write_report, tmp_path):
    here, there = tmp_path / "here", tmp_path / "there"
    extrapolated = {'"2 GHz"': '"900 MHz"'}
    for folder in (here, there):
        folder.mkdir()
    write_report(here, "--threads", 1, changes=extrapolated)
    write_report(there, "--threads", 2, "--out", there / "new" / "Plan.HTML", changes=extrapolated)
    assert [path.name for path in (there / "new").iterdir()] == ["Plan.HTML"]
    page = (here / "report.html").read_bytes()
    assert page == (there / "new" / "Plan.HTML").read_bytes()
    assert b"Warning: 0.9 GHz is outside" in page
    assert tmp_path.name.encode() not in page


def test_it_holds_the_hashes_the_changes_and_the_settings(write_report, tmp_path):
    (doors := tmp_path / "doors.csv").write_text("x,y\n100,20\n")
    from_file = {"points = [[100, 20, 2], [100, 90, 2]]": 'file = "doors.csv"'}
    write_report(tmp_path, *ONE, "--set", "transmitters.east.power_dbm=33", changes=from_file)
    page, inputs = tmp_path / "report.html", (tmp_path / "plaza.toml", doors)
    assert cells_of(page, "hashes") == [
        [each.name, hashlib.sha256(each.read_bytes()).hexdigest()] for each in inputs
    ]
    described = dict(cells_of(page, "settings"))
    assert described["transmitters.east.power_dbm"] == "33"
    assert described["network.noise_figure_db"] == "7"
    assert "<code>--set transmitters.east.power_dbm=33</code>" in page.read_text("utf-8")


def test_thinning_keeps_true_values_says_so_and_leaves_the_statistics(
    write_report, read_data, friis_dbm, tmp_path, monkeypatch
):
    for name, most in (("MOST_CELLS", 60), ("MOST_POINTS", 10), ("MOST_SITE_VALUES", 70)):
        monkeypatch.setattr(samples, name, most)
    monkeypatch.setattr(backdrop, "MOST_VERTICES", 4)
    printed, page = write_report(tmp_path, *ONE), tmp_path / "report.html"
    for note in (
        "“area” is thinned to 50 of its 200 cells, one every 20 m.",
        "single sites, “area” is thinned to 15 of its 200 cells, one every 40 m.",
        "“walk” is thinned to 8 of its 15 points, one in 2.",
        "Only the buildings nearest the middle are drawn: 0 of 1.",
    ):
        assert note in printed
        assert note in page.read_text("utf-8")

    area = read_data(page)["sets"][0]
    places = area["bySite"]["places"]
    first_row = [(places["x0"] + column * places["dx"], places["y0"], 1.5) for column in range(5)]
    expected = friis_dbm(30, (20, 10, 8), first_row)
    assert area["bySite"]["fields"]["level"][:5] / 10 == pytest.approx(expected, abs=0.05)

    in_front = [(x, y, 1.5) for x in range(5, 200, 10) for y in range(5, 60, 10)]
    best = np.maximum(friis_dbm(30, (20, 10, 8), in_front), friis_dbm(27, (180, 40, 8), in_front))
    assert cells_of(page, "statistics-table")[0][2:4] == ["160 of 200", f"{(best >= -50).sum() / 160:.1%}"]


@settings(derandomize=True, deadline=None, max_examples=40)
@given(
    st.lists(st.tuples(st.integers(1, 1500), st.integers(1, 1500)), min_size=1, max_size=3),
    st.integers(1, 150),
)
def test_any_grids_and_sites_fit_the_limits(shapes, sites):
    scene = cw.Scene(
        frequency=2e9,
        transmitters=[{"name": str(n), "position": [-5, n, 9]} for n in range(sites)],
        receivers=[
            {"name": str(n), "grid": {"x": [0, columns], "y": [0, rows], "step": 1}}
            for n, (rows, columns) in enumerate(shapes)
        ],
    )
    shown = samples.shown_sets(scene)
    assert sum(len(each.network.rows) for each in shown) <= samples.MOST_CELLS
    assert sites * sum(len(each.by_site.rows) for each in shown) <= samples.MOST_SITE_VALUES
    is_whole = sum(len(each.by_site.rows) for each in shown) == len(scene.positions)
    assert is_whole == (not samples.thinning_notes(scene, shown))
    for sample in (each.by_site for each in shown):
        places = sample.places()
        row, column = divmod(places["count"] - 1, places["columns"])
        last = [places["x0"] + column * places["dx"], places["y0"] + row * places["dy"]]
        assert scene.positions[sample.rows[-1], :2].tolist() == last


def test_chosen_receivers_get_their_rays_and_profiles(write_report, read_data, friis_dbm, tmp_path):
    write_report(tmp_path, "--receiver", "169,49", "--receiver", "doors:1", "--receiver", "walk:14")
    near, hidden = read_data(tmp_path / "report.html")["links"]
    (ray,), profile = near["rays"], near["profile"]
    assert (near["name"], ray["x"].tolist(), ray["y"].tolist()) == ("walk:14", [180, 170], [40, 50])
    assert profile["rays"] == pytest.approx([friis_dbm(27, (180, 40, 8), (170, 50, 1.5))], abs=0.05)
    assert profile["delay"] == pytest.approx([np.linalg.norm([10, 10, 6.5]) / 0.2998], abs=profile["bin"] / 2)
    assert (hidden["rays"], hidden["profile"]) == ([], None)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--receiver", "walk:99"], "from 0 to 14"),
        (["--receiver", "walk:1"] * 51, "the limit is 50"),
        (["--set", "frequncy=1e9"], "frequncy"),
        (["--out", "mine.html"], "not a cornerwave report"),
        (["--out", "plaza.toml"], "is a file"),
        (["--out", "mine.html/deeper/still"], "cannot write"),
    ],
)
def test_bad_input_changes_nothing(write_report, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    Path("mine.html").write_text("mine")
    assert message in write_report(tmp_path, *arguments, status=2)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["mine.html", "plaza.toml"]
    assert Path("mine.html").read_text() == "mine"


@pytest.mark.parametrize(
    ("fault", "status"), [(OSError(errno.ENOSPC, "full"), 2), (KeyboardInterrupt(), 130)]
)
def test_a_write_that_stops_halfway_keeps_the_last_report(write_report, tmp_path, monkeypatch, fault, status):
    page, write_bytes = tmp_path / "only.html", Path.write_bytes
    write_report(tmp_path, *ONE, "--out", page)
    before = page.read_bytes()

    def halfway(path, content):
        write_bytes(path, content[:1000])
        raise fault

    monkeypatch.setattr(Path, "write_bytes", halfway)
    write_report(tmp_path, *ONE, "--out", page, "--title", "Another", status=status)
    assert page.read_bytes() == before
    assert not list(tmp_path.glob(".cornerwave-*.part"))


def test_a_share_is_never_rounded_to_all_or_none():
    assert list(map(markup.percent, [0, 1e-6, 0.99999, 1])) == ["0.0%", "0.1%", "99.9%", "100.0%"]
