import hashlib
import json
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import cornerwave as cw

OUT = Path("out/corner")
AREA = '[[receivers]]\nname = "area"\ngrid = { x = [0, 60], y = [0, 60], step = 6 }\n'


def listing():
    return {entry.name: entry.read_bytes() for entry in OUT.iterdir()}


def record():
    return json.loads((OUT / "run.json").read_text())


def test_a_run_writes_tables_figures_and_a_record(cornerwave, corner):
    corner(more=AREA)
    done = cornerwave("run", "corner.toml", "--paths", "--threads", "1")
    files = listing()
    figures = {"loss-mast-walk.png", "mechanisms-mast-walk.png", "map-mast-area.png", "rays-mast.png"}
    assert set(files) == {"results.csv", "paths.csv", "run.json", *figures}
    table = pd.read_csv(OUT / "results.csv")
    pd.testing.assert_frame_equal(table, cw.simulate(cw.load_scene("corner.toml")).table, rtol=0, atol=1e-4)
    assert len(pd.read_csv(OUT / "paths.csv")) == table.paths.sum()
    assert "mast: 115 receivers" in done.stdout

    saved = record()
    del files["run.json"]
    assert saved["outputs"] == {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
    assert saved["inputs"][0]["sha256"] == hashlib.sha256(Path("corner.toml").read_bytes()).hexdigest()
    assert (saved["format"], saved["version"], saved["settings"]["threads"]) == (1, cw.__version__, 1)
    assert saved["settings"]["tracing"]["dynamic_range_db"] == "inf"
    assert {"load", "simulate", "table", "paths", "figures", "total"} <= set(saved["timings"])


def test_nothing_of_an_earlier_run_goes_stale(cornerwave, corner):
    cornerwave("run", "corner.toml", "--paths")
    (OUT / "loss-notes.png").write_bytes(b"mine")
    cornerwave("run", "corner.toml", "--no-plots")
    assert set(listing()) == {"results.csv", "run.json", "loss-notes.png"}


def test_names_stay_text(cornerwave, corner):
    corner({'"mast"': "'=$\\frac{$ <b>塔'", '"walk"': "'../a'"}, more=AREA.replace("area", "_/A"))
    done = cornerwave("run", "corner.toml")
    assert "warning" not in done.stderr
    assert [path.name for path in Path("out").iterdir()] == ["corner"]
    assert "loss-_frac_b_塔-_a.png" in listing()
    assert set(pd.read_csv(OUT / "results.csv").transmitter) == {"'=$\\frac{$ <b>塔"}


def test_a_warning_is_one_plain_line_and_is_recorded(cornerwave, corner):
    corner({"2 GHz": "900 MHz"})
    lines = cornerwave("run", "corner.toml").stderr.splitlines()
    (line,) = [line for line in lines if not line.startswith("Compiling")]
    assert line.startswith("warning: ") and "extrapolated" in line
    assert record()["warnings"] == [line.removeprefix("warning: ")]


def test_a_scene_with_nothing_reached_is_drawn_with_a_warning(cornerwave, corner):
    corner({"[[25, 0], [55, 0], [55, 40]]": "[[20, 20], [40, 20]]"}, more=AREA.replace("[0, 60]", "[20, 26]"))
    assert "reaches no receiver" in cornerwave("run", "corner.toml").stderr
    assert len(list(OUT.glob("*.png"))) == 4


def test_the_rays_go_to_the_receiver_asked_for(cornerwave, corner):
    def rays(choice):
        cornerwave("run", "corner.toml", "--receiver", choice)
        return listing()["rays-mast.png"]

    assert rays("walk:14") == rays("54,41") != rays("walk:0")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["absent.toml"], "absent.toml"),
        (["corner.toml", "--threads", "0"], "--threads"),
        (["corner.toml", "--out", "corner.toml"], "is a file"),
        (["corner.toml", "--out", "corner.toml/below"], "cannot write"),
        (["corner.toml", "--receiver", "drive:1"], "The sets: walk"),
        (["corner.toml", "--receiver", "walk:15"], "from 0 to 14"),
        (["corner.toml", "--receiver", "nan,1"], "SET:INDEX"),
    ],
)
def test_bad_arguments_name_their_cause_and_write_nothing(cornerwave, corner, arguments, cause):
    assert cause in cornerwave("run", *arguments, status=2).stderr
    assert [path.name for path in Path().iterdir()] == ["corner.toml"]


def test_a_bad_scene_leaves_earlier_results(cornerwave, corner):
    cornerwave("run", "corner.toml", "--no-plots")
    before = listing()
    corner({"brick": "brik"})
    (message,) = cornerwave("run", "corner.toml", status=2).stderr.splitlines()
    assert message.startswith("error: corner.toml") and "brick" in message
    assert listing() == before


@pytest.mark.parametrize(("failure", "status"), [(KeyboardInterrupt, 130), (MemoryError, 2), (KeyError, 70)])
def test_a_late_failure_leaves_earlier_results(cornerwave, corner, monkeypatch, failure, status):
    def fail(draw):
        raise failure

    cornerwave("run", "corner.toml", "--no-plots")
    before = listing()
    corner({"2 GHz": "3 GHz"})
    monkeypatch.setattr("cornerwave.report.style.png", fail)
    assert ("Traceback" in cornerwave("run", "corner.toml", status=status).stderr) == (status == 70)
    assert listing() == before


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_a_long_run_cleanly(cornerwave, corner, stop):
    cornerwave("run", "corner.toml", "--no-plots")
    before = listing()
    corner(more=AREA.replace("step = 6", "step = 0.05"))
    # Log the first report of progress at once, which shows that tracing has begun.
    program = (
        "import signal, cornerwave.cli as cli; cli.progress._LINE_EVERY_SECONDS = 0;"
        "signal.signal(signal.SIGINT, signal.default_int_handler); cli.main()"
    )
    command = [sys.executable, "-c", program, "run", "corner.toml"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        assert process.stderr.readline().startswith("Tracing: ")
        process.send_signal(stop)
        rest = process.stderr.read()
    assert process.returncode == 130
    assert "Interrupted" in rest and "Traceback" not in rest
    assert listing() == before


def test_the_first_compile_is_announced(cornerwave, corner, monkeypatch):
    for compiling in (True, False):
        monkeypatch.setattr("cornerwave.rays.warm_up.needs_compiling", lambda *_, now=compiling: now)
        assert ("Compiling" in cornerwave("run", "corner.toml", "--no-plots").stderr) == compiling
