"""On clusters that these tests start on the loopback interface."""

import os
import shutil
import signal
from pathlib import Path

import dask
import pytest
from distributed import Client, get_task_stream
from pandas.testing import assert_frame_equal

import cornerwave as cw
from cornerwave.results.parts import cluster, worker

SCENES = Path(__file__).parents[2] / "scenes"


@pytest.fixture(scope="module")
def processes(loopback, expected):
    """Daemonic processes. `expected` has filled the cache of kernels, which spares each compiling them."""
    with loopback(2, processes=True) as started, Client(started, set_as_default=False) as client:
        yield client


@pytest.fixture(scope="module")
def threads(loopback):
    with loopback(2) as started, Client(started, set_as_default=False) as client:
        yield client


def assert_identical(result, expected):
    assert_frame_equal(result.table, expected, check_exact=True)


@pytest.mark.parametrize("kind", ["processes", "threads"])
def test_a_cluster_gives_the_same_bits(request, kind, town, expected):
    assert_identical(cw.simulate(town, channel=True, client=request.getfixturevalue(kind)), expected)


def test_one_transmitters_map_is_spread_and_the_scene_is_sent_once(threads, town, expected):
    alone = town.replace(transmitters=town.transmitters[:1])
    with get_task_stream(threads) as stream:
        result = cw.simulate(alone, channel=True, client=threads)
    kinds = sorted(task["key"].rsplit("-")[0] for task in stream.data)
    assert kinds == ["cornerwave", "run_job", "run_job"]
    assert_identical(result, expected[: len(town.positions)])


def test_workers_need_none_of_the_files(processes, tmp_path):
    for path in SCENES.glob("valley*"):
        shutil.copy(path, tmp_path)
    scene = cw.load_scene(tmp_path / "valley.toml")
    scene = scene.replace(receivers=[scene.receivers[0].replace(step=900)])
    shutil.rmtree(tmp_path)
    expected = cw.simulate(scene).table
    assert_identical(cw.simulate(scene, client=processes), expected)


@pytest.mark.parametrize("kind", ["processes", "threads"])
def test_a_workers_warning_reaches_the_caller_every_time(request, kind, hill):
    client = request.getfixturevalue(kind)
    for _ in range(2):
        with pytest.warns(cw.SceneWarning, match="no roughness") as caught:
            cw.simulate(hill, client=client)
        assert len(caught) == 1


def test_a_workers_scene_error_is_the_local_one(threads, town, monkeypatch):
    monkeypatch.setattr("cornerwave.rays.forest.MAX_BEAMS", 3)
    messages = []
    for client in (None, threads):
        with pytest.raises(cw.SceneError, match=r"^tracing: the search needs") as caught:
            cw.simulate(town, client=client)
        messages.append(str(caught.value))
    assert messages[0] == messages[1]


def test_ctrl_c_keeps_what_is_finished_and_a_local_run_resumes(threads, town, expected, tmp_path):
    def interrupt(fraction):
        if fraction > 0:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        cw.simulate(town, channel=True, client=threads, keep=tmp_path, progress=interrupt)
    finished = {path: path.stat().st_ino for path in tmp_path.iterdir()}
    assert 0 < len(finished) < 6
    assert_identical(cw.simulate(town, channel=True, keep=tmp_path), expected)
    assert all(path.stat().st_ino == number for path, number in finished.items())


def test_a_worker_of_another_version_is_refused(processes, town):
    def call_it(version):
        import cornerwave

        cornerwave.__version__ = version

    odd = list(processes.nthreads())[:1]
    processes.run(call_it, "0.0.1", workers=odd)
    try:
        with pytest.raises(OSError, match=rf"{odd[0]} has cornerwave 0\.0\.1, and this machine has"):
            cw.simulate(town, client=processes)
    finally:
        processes.run(call_it, cw.__version__, workers=odd)


@pytest.mark.parametrize(
    ("difference", "heard"),
    [
        ({"code": "edited"}, pytest.raises(OSError, match="other code")),
        ({"arithmetic": "an abacus"}, pytest.warns(RuntimeWarning, match="an abacus.*last digits")),
    ],
)
def test_each_task_checks_its_worker(threads, town, monkeypatch, difference, heard):
    ours = worker.this_build()
    monkeypatch.setattr(cluster, "check_build", lambda *_: None)  # as if the worker had joined late
    monkeypatch.setattr(worker, "this_build", lambda: ours._replace(**difference))
    with heard:
        cw.simulate(town.replace(receivers=town.receivers[1:]), client=threads)


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="needs POSIX signals")
def test_a_killed_worker_changes_nothing(processes, town, expected):
    victims = list(processes.run(os.getpid).values())[:1]

    def kill(fraction):
        if 0 < fraction < 1 and victims:
            os.kill(victims.pop(), signal.SIGKILL)

    assert_identical(cw.simulate(town, channel=True, client=processes, progress=kill), expected)
    assert not victims


@pytest.mark.parametrize(("loss", "cause"), [("workers", "every worker has gone"), ("scheduler", "is lost")])
def test_losing_the_cluster_is_reported_and_loses_no_part(loopback, town, tmp_path, monkeypatch, loss, cause):
    monkeypatch.setattr(cluster, "NEW_WORKER_SECONDS", 0.3)
    impatient = dask.config.set({"distributed.comm.timeouts.connect": "2s"})
    with impatient, loopback(1) as started, Client(started.scheduler_address, set_as_default=False) as client:
        stopping = [started.workers[0] if loss == "workers" else started.scheduler]

        def stop(fraction):
            if fraction > 0 and stopping:
                started.sync(stopping.pop().close)

        with pytest.raises(OSError, match=cause):
            cw.simulate(town, client=client, keep=tmp_path, progress=stop)
    assert list(tmp_path.glob("*.npz"))


def test_an_address_is_no_client(town):
    with pytest.raises(TypeError, match="Client, not str"):
        cw.simulate(town, client="tcp://127.0.0.1:8786")
