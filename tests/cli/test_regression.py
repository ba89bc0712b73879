"""`baseline` and `diff`."""

import json
import shutil
from pathlib import Path

import pytest

import cornerwave as cw
from cornerwave.results.inputs import describe_inputs

SCENES = sorted((Path(__file__).parents[2] / "scenes").glob("*.toml"))
CHECK = ("baseline", "corner.toml", "--check", "--no-plots")
BASELINE = Path("corner.baseline")
GRID = '[[receivers]]\nname = "=area"\ngrid = { x = [0, 60], y = [-20, 60], step = 2 }\n'


@pytest.mark.parametrize("scene", SCENES, ids=lambda scene: scene.stem)
def test_regression_snapshots_of_our_own_scenes(cornerwave, scene):
    """These are our own output, and no evidence of accuracy. Refresh: cornerwave baseline scenes/*.toml"""
    cornerwave("baseline", str(scene), "--check", "--no-plots")


@pytest.fixture
def stored(cornerwave, corner):
    cornerwave("baseline", "corner.toml")


def record(folder="corner-baseline"):
    return json.loads(Path("out", folder, "diff.json").read_text())


def test_the_file_depends_on_the_scene_alone(cornerwave, corner):
    corner(more=GRID)
    cornerwave("baseline", "corner.toml", "--threads", "1")
    Path("elsewhere").mkdir()
    text = "# a comment\n" + Path("corner.toml").read_text()
    Path("elsewhere/other.toml").write_text(text, newline="\r\n")
    cornerwave("baseline", "elsewhere/other.toml", "--threads", "2")
    assert Path("elsewhere/other.baseline").read_bytes() == BASELINE.read_bytes()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_converted_line_ends_pass_and_are_left_alone(cornerwave, stored, encoding):
    BASELINE.write_text(BASELINE.read_text(), encoding=encoding, newline="\r\n")
    converted = BASELINE.read_bytes()
    assert "No input changed" in cornerwave(*CHECK, "--tolerance", "0").stdout
    cornerwave("baseline", "corner.toml")
    assert BASELINE.read_bytes() == converted
    assert not Path("out").exists()


def test_a_failure_says_what_and_where_and_a_pass_clears_its_figures(cornerwave, corner):
    corner(more=GRID)
    cornerwave("baseline", "corner.toml")
    before = BASELINE.read_bytes()
    corner({'"brick"': '"metal"'}, GRID)
    printed = cornerwave(*CHECK[:-1], status=1).stdout
    for part in ("building at (30, 30): height 30, material brick", " at (55, ", "block from receiver"):
        assert part in printed
    assert set(record()["outputs"]) == {"diff-mast-walk.png", "diff-mast-_area.png"}
    assert "material metal" in cornerwave(*CHECK, "--tolerance", "60").stdout
    assert not list(Path("out").rglob("*.png"))
    assert BASELINE.read_bytes() == before


@pytest.mark.parametrize(("tolerance", "status"), [("2.99", 1), ("3", 0)])
def test_transmit_power_counts_though_no_loss_moves(cornerwave, corner, stored, tolerance, status):
    corner({"position =": "power_dbm = 33\nposition ="})
    assert "power_dbm: 30 -> 33" in cornerwave(*CHECK, "--tolerance", tolerance, status=status).stdout


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"step = 5": "step = 10"}, "7 removed or moved and 0 new"),
        ({"step = 5": "step = 5\nheight = 1.6"}, "15 removed or moved and 15 new"),
        ({"step = 5": "step = 0.05"}, "nothing in common"),
        ({'"walk"': '"stroll"'}, "mast to walk: removed"),
        ({"reflections = 2": "diffractions = 0"}, "lost their signal: 6"),
    ],
)
def test_no_tolerance_covers_changed_receivers_or_a_lost_signal(cornerwave, corner, stored, changes, cause):
    corner(changes)
    assert cause in cornerwave(*CHECK, "--tolerance", "1000", status=1).stdout


def test_moved_receivers_are_drawn(cornerwave, corner, stored):
    corner({"[55, 40]": "[58, 40]"})
    cornerwave(*CHECK[:-1], status=1)
    assert list(record()["outputs"]) == ["receivers-mast-walk.png"]


def test_the_depth_of_a_deep_null_is_not_compared(cornerwave):
    # Over a conductor, H has a null of about 70 dB where the path difference is one wavelength.
    scene = (
        'frequency = {}\nground = {{ material = "perfect-conductor" }}\n'
        'transmitters = [{{ position = [0, 0, 5], polarization = "H" }}]\n'
        "receivers = [{{ points = [[500, 0, 5]] }}]\n"
    )
    null = 299_792_458 / ((500**2 + 100) ** 0.5 - 500)
    Path("a.toml").write_text(scene.format(null))
    Path("b.toml").write_text(scene.format(null * 1.001))
    cornerwave("diff", "a.toml", "b.toml", "--tolerance", "0.02", "--no-plots")
    Path("b.toml").write_text(scene.format(null * 1.05))
    assert (
        "loss_db" in cornerwave("diff", "a.toml", "b.toml", "--tolerance", "5", "--no-plots", status=1).stdout
    )


def test_a_large_map_stays_small_and_shows_a_kiosk(cornerwave, corner):
    plain, grid = {"reflections = 2": "reflections = 0"}, GRID.replace("step = 2", "step = 0.4")
    corner(plain, grid)
    assert "30,015 links" in cornerwave("baseline", "corner.toml").stdout
    assert BASELINE.stat().st_size < 25_000
    corner(plain, grid + '[[walls]]\nline = [[1, -15], [1, -14]]\nheight = 2\nmaterial = "brick"\n')
    assert "wall at (1, -14): added" in cornerwave(*CHECK, status=1).stdout


def test_the_allowance_of_rows_is_remembered(cornerwave, corner):
    cornerwave("baseline", "corner.toml", "--rows", "8")
    corner({"2 GHz": "3 GHz"})
    assert "15 links in 2 rows" in cornerwave("baseline", "corner.toml").stdout
    cornerwave(*CHECK)


def test_scenes_runs_and_baselines_tell_the_same_story(cornerwave, corner):
    for name, changes in (("a", {}), ("b", {"2 GHz": "4 GHz"})):
        corner(changes, GRID)
        shutil.move("corner.toml", f"{name}.toml")
        cornerwave("run", f"{name}.toml", "--out", name, "--no-plots")
    cornerwave("baseline", "a.toml", "b.toml")
    walks = []
    for suffixes in ((".toml", ".toml"), ("", ""), (".baseline", ""), ("/results.csv", ".baseline")):
        cornerwave("diff", "a" + suffixes[0], "a" + suffixes[1], "--tolerance", "0")
        printed = cornerwave("diff", "a" + suffixes[0], "b" + suffixes[1], "--no-plots").stdout
        assert "frequency: 2000000000 -> 4000000000" in printed
        walks += [entry for entry in record("diff")["results"] if entry["receivers"] == "walk"]
    assert walks == [walks[0]] * 4
    assert walks[0]["changes"]["mean_loss_db"]["mean_db"] > 6  # an octave costs 6 dB in free space alone
    cornerwave("diff", "a", "b", "--tolerance", "1", "--no-plots", status=1)

    table = Path("b/results.csv")
    table.write_text(table.read_text()[:-150])
    assert "damaged" in cornerwave("diff", "a", "b", status=2).stderr
    assert "no run.json" in cornerwave("diff", "a", "out", status=2).stderr


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("[inputs]", "<<<<<<< HEAD\n[inputs]", "merge conflict"),
        ("baseline_format = 1", "baseline_format = 2", "Upgrade"),
        ("[0, 25,", "[0, nan,", "other than a number"),
        ("[0, 25,", "[25,", "do not fit"),
        ("],\n]", "", "damaged"),
        ("[[results]]", "[other]", "lacks 'results'"),
    ],
)
def test_a_damaged_baseline_never_passes(cornerwave, stored, old, new, cause):
    BASELINE.write_text(BASELINE.read_text().replace(old, new))
    assert cause in cornerwave(*CHECK, status=2).stderr


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--check"], "there is no baseline"),
        (["--check", "--tolerance", "nan"], "finite"),
        (["--tolerance", "1"], "go with --check"),
        (["--file", "corner.toml"], "left alone"),
        (["--file", "notes.txt"], "left alone"),
    ],
)
def test_misuse_changes_no_file(cornerwave, corner, options, cause):
    Path("notes.txt").write_text("mine")
    before = {file: file.read_bytes() for file in Path().iterdir()}
    assert cause in cornerwave("baseline", "corner.toml", *options, status=2).stderr
    assert {file: file.read_bytes() for file in Path().iterdir()} == before


def test_a_record_that_describes_its_scene_names_each_input(cornerwave, corner):
    cornerwave("run", "corner.toml", "--out", "a", "--no-plots")
    run = json.loads(Path("a/run.json").read_text())
    Path("a/run.json").write_text(json.dumps({"scene": describe_inputs(cw.load_scene("corner.toml")), **run}))
    corner({"[20, 0, 8]": "[20, 0, 9]"})
    cornerwave("diff", "a", "corner.toml", "--no-plots")
    moved = {"key": "transmitters.mast.position", "before": "[20, 0, 8]", "after": "[20, 0, 9]"}
    assert record("diff")["input_changes"] == [moved]
