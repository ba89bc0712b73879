import errno
import json
import socket
import sys
from pathlib import Path

import pytest

RUN = ("run", "corner.toml", "--no-plots")
SECOND = '[[transmitters]]\nname = "post"\nposition = [55, 20, 5]\n'


def table(folder="out/corner"):
    return Path(folder, "results.csv").read_bytes()


def parts():
    return json.loads(Path("out/corner/run.json").read_text())["parts"]


def refusal(cornerwave, address):
    (line,) = cornerwave(*RUN, "--scheduler", address, status=2).stderr.splitlines()
    assert [path.name for path in Path().iterdir()] == ["corner.toml"]
    return line


def test_an_edited_run_reuses_the_other_site_and_equals_a_fresh_one(cornerwave, corner):
    corner(more=SECOND)
    assert "Reused" not in cornerwave(*RUN).stdout
    edit = ("--set", "transmitters.post.height=6", "--set", "transmitters.mast.power_dbm=9")
    assert "Reused 1 of 2 parts; traced post\n" in cornerwave(*RUN, *edit).stdout
    assert (parts()["reused"], parts()["computed"]) == (1, 1)
    assert "Reused" not in cornerwave(*RUN, *edit, "--out", "fresh").stdout
    assert table() == table("fresh")
    assert {path.name for path in Path("fresh").iterdir()} == {
        "results.csv",
        "network.csv",
        "sites.csv",
        "run.json",
    }


def test_stale_parts_do_not_pile_up(cornerwave, corner):
    for height in range(5, 10):
        cornerwave(*RUN, "--set", f"transmitters.mast.height={height}")
    assert len(list(Path(parts()["kept_in"]).iterdir())) == 2


def test_no_keep_neither_reads_nor_writes(cornerwave, corner):
    cornerwave(*RUN, "--no-keep")
    assert "Reused" not in cornerwave(*RUN).stdout
    assert "Reused" not in cornerwave(*RUN, "--no-keep").stdout


def test_a_failed_write_loses_no_tracing(cornerwave, corner, monkeypatch):
    def fail(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr("cornerwave.results.folder.NewFiles.write", fail)
        said = cornerwave(*RUN, status=2).stderr
    assert "Kept 1 finished part" in said and "No space left" in said and not Path("out").exists()
    assert "Reused 1 of 1 part; traced nothing" in cornerwave(*RUN).stdout


def test_diff_names_the_inputs_in_which_two_runs_differ(cornerwave, corner):
    cornerwave(*RUN, "--out", "a")
    cornerwave(*RUN, "--out", "b", "--set", "transmitters.mast.height=9")
    assert json.loads(Path("b/run.json").read_text())["overrides"] == {"transmitters.mast.height": 9}
    said = cornerwave("diff", "a", "b", "--no-plots").stdout
    assert "transmitters.mast.position: [20, 0, 8] -> [20, 0, 9]" in said


def test_a_scheduler_gives_the_same_table(loopback, cornerwave, corner):
    corner(more=SECOND)
    cornerwave(*RUN, "--out", "local")
    with loopback(2) as cluster:
        said = cornerwave(*RUN, "--scheduler", cluster.scheduler_address).stderr
        assert any(str(entry[0]).startswith("run_job") for entry in cluster.scheduler.transition_log)
    assert said.startswith("Using 2 workers") and len(said.splitlines()) == 1
    assert table() == table("local")


def test_a_scheduler_without_workers_is_reported(loopback, cornerwave, corner, monkeypatch):
    monkeypatch.setattr("cornerwave.results.parts.cluster.FIRST_WORKER_SECONDS", 0.1)
    with loopback(0) as cluster:
        assert "has no workers" in refusal(cornerwave, cluster.scheduler_address)


def test_a_workers_address_is_told_from_a_schedulers(loopback, cornerwave, corner):
    with loopback(1) as cluster:
        assert "is a dask worker, not a scheduler" in refusal(cornerwave, cluster.workers[0].address)


@pytest.mark.parametrize("listening", [False, True])
def test_a_closed_or_silent_port_is_reported(cornerwave, corner, monkeypatch, listening):
    monkeypatch.setattr("cornerwave.results.parts.cluster.CONNECT_SECONDS", 0.3)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        if listening:
            ours.listen()
        address = f"127.0.0.1:{ours.getsockname()[1]}"
        assert f"no scheduler answers at {address}" in refusal(cornerwave, address)


@pytest.mark.parametrize("address", ["", "tcp://", "127.0.0.1", "127.0.0.1:port", "127.0.0.1:99999", "a b:1"])
def test_a_malformed_address_is_refused(cornerwave, corner, monkeypatch, address):
    monkeypatch.setitem(sys.modules, "distributed", None)  # so that nothing can connect
    assert "is not an address" in refusal(cornerwave, address)


def test_without_dask_the_extra_is_named(cornerwave, corner, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert 'pip install "dask' in refusal(cornerwave, "tcp://127.0.0.1:8786")
