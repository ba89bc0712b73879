import json
import signal
from pathlib import Path

import pytest

from cornerwave.results.folder import OutputError, OutputFolder


def save(path, contents, inputs=()):
    with OutputFolder(path, "run.json", inputs).replacing({"format": 1}) as files:
        for name, content in contents.items():
            files.write(name, [content])


def listing(path):
    return {entry.name: entry.read_bytes() for entry in path.iterdir()}


def without_record(path):
    return {name: content for name, content in listing(path).items() if name != "run.json"}


def test_a_run_replaces_the_last_one_and_leaves_other_files(tmp_path):
    save(tmp_path, {"results.csv": b"old", "stale.png": b"old"})
    (tmp_path / "mine.png").write_bytes(b"mine")
    save(tmp_path, {"results.csv": b"new"})
    assert without_record(tmp_path) == {"results.csv": b"new", "mine.png": b"mine"}


def test_edited_and_foreign_files_are_set_aside(tmp_path):
    save(tmp_path, {"stale.png": b"old"})
    for name in ("stale.png", "results.csv", "results.kept-1.csv"):
        (tmp_path / name).write_bytes(f"my {name}".encode())
    with pytest.warns(UserWarning, match="kept as"):
        save(tmp_path, {"results.csv": b"new"})
    assert without_record(tmp_path) == {
        "results.csv": b"new",
        "results.kept-1.csv": b"my results.kept-1.csv",
        "results.kept-2.csv": b"my results.csv",
        "stale.kept-1.png": b"my stale.png",
    }


@pytest.mark.parametrize("content", [b"", b"[1]", b'{"outputs": 3}', b"\xff\xfe\x00"])
def test_a_record_that_is_not_ours_is_set_aside(tmp_path, content):
    (tmp_path / "run.json").write_bytes(content)
    with pytest.warns(UserWarning, match="kept as"):
        save(tmp_path, {})
    assert (tmp_path / "run.kept-1.json").read_bytes() == content


def test_a_record_cannot_reach_outside_its_folder(tmp_path):
    out = tmp_path / "out"
    save(out, {"a": b"same"})
    (tmp_path / "a").write_bytes(b"same")
    digest = json.loads((out / "run.json").read_text())["outputs"]["a"]
    (out / "run.json").write_text(json.dumps({"outputs": {"../a": digest}}))
    save(out, {})
    assert (tmp_path / "a").read_bytes() == b"same"


def test_an_input_is_never_replaced(tmp_path):
    (tmp_path / "results.csv").write_bytes(b"x,y")
    with pytest.raises(OutputError, match="is an input"):
        save(tmp_path, {"results.csv": b"new"}, [tmp_path / "results.csv"])
    assert listing(tmp_path) == {"results.csv": b"x,y"}


@pytest.mark.parametrize("failure", [KeyboardInterrupt(), OSError(28, "No space left on device")])
def test_a_failure_while_writing_changes_nothing(tmp_path, failure):
    def pieces():
        yield b"half"
        raise failure

    save(tmp_path, {"results.csv": b"old"})
    before = listing(tmp_path)
    for path in (tmp_path, tmp_path / "new" / "deeper"):
        with pytest.raises(type(failure)), OutputFolder(path, "run.json").replacing({}) as files:
            files.write("results.csv", pieces())
    assert listing(tmp_path) == before


@pytest.mark.parametrize("failing_move", range(6))
def test_a_failure_while_moving_is_undone(tmp_path, monkeypatch, failing_move):
    save(tmp_path, {"results.csv": b"old", "stale.png": b"old"})
    before, moves, replace = listing(tmp_path), iter(range(100)), Path.replace

    def locked_once(source, target):
        if next(moves) == failing_move:
            raise PermissionError(13, "The file is open in another program")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", locked_once)
    with pytest.raises(OutputError, match="open in another program"):
        save(tmp_path, {"results.csv": b"new", "fresh.png": b"new"})
    assert listing(tmp_path) == before


def test_ctrl_c_while_moving_does_not_mix_two_runs(tmp_path, monkeypatch):
    save(tmp_path, {"a": b"old", "b": b"old"})
    replace, handler = Path.replace, signal.getsignal(signal.SIGINT)

    def interrupted(source, target):
        signal.raise_signal(signal.SIGINT)
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", interrupted)
    save(tmp_path, {"a": b"new", "b": b"new"})
    assert without_record(tmp_path) == {"a": b"new", "b": b"new"}
    assert signal.getsignal(signal.SIGINT) is handler
