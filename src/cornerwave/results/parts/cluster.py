"""Spreads parts over the workers of a dask.distributed cluster."""

import asyncio
import pickle
import time
import uuid
import warnings
from collections.abc import Generator, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager

from distributed import Client, Future, KilledWorker, Security, rpc

from cornerwave.results.engines import Progress
from cornerwave.results.parts.keys import Build, this_build
from cornerwave.results.parts.work import Done, Job, in_steps
from cornerwave.results.parts.worker import ClusterError, check_build, describe_build, run_job
from cornerwave.scene import Scene

CONNECT_SECONDS = 4.0
FIRST_WORKER_SECONDS = 5.0
NEW_WORKER_SECONDS = 30.0  # once all have gone
ANSWER_SECONDS = 60.0
_POLL_SECONDS = 0.05
_ROLL_CALL_SECONDS = 1.0
_TASKS_PER_THREAD = 3  # more would even out the load, but each repeats its transmitter's search
_MOST_PARTS_PER_TASK = 16


def connect(address: str) -> Client:
    """A client alone would wait for ever on a port that accepts a connection and then says nothing."""
    remedy = "Give the address that `dask scheduler` printed, or leave out --scheduler to trace here."
    try:
        kind = asyncio.run(asyncio.wait_for(_kind_of_server(address), CONNECT_SECONDS))
        if kind == "Scheduler":
            return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except OSError:
        raise ClusterError(f"no scheduler answers at {address} in {CONNECT_SECONDS:g} s. {remedy}") from None
    except Exception as error:  # whatever else listens there can cause any kind, as can missing certificates
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise ClusterError(f"cannot connect to a scheduler at {address} ({cause}). {remedy}") from None
    raise ClusterError(f"{address} is a dask {kind.lower()}, not a scheduler. {remedy}")


async def _kind_of_server(address: str) -> str:
    async with rpc(address, connection_args=Security().get_connection_args("client")) as server:
        return str((await server.identity())["type"])


def check_workers(client: Client) -> dict[str, int]:
    """Each worker's threads, once it is known that there are workers and that they run this code."""
    if not isinstance(client, Client):
        raise TypeError(f"client must be a dask.distributed.Client, not {type(client).__name__}")
    deadline = time.monotonic() + FIRST_WORKER_SECONDS
    while not (threads := _threads_by_worker(client)):
        if time.monotonic() > deadline:
            address = client.scheduler_info()["address"]
            raise ClusterError(
                f"the scheduler at {address} has no workers. "
                f"Start some with `dask worker {address}`, and run again."
            )
        time.sleep(_POLL_SECONDS)
    with _scheduler_needed():
        answers = client.run(describe_build, on_error="return", callback_timeout=ANSWER_SECONDS)
    for address, answer in answers.items():
        if isinstance(answer, OSError):
            continue  # it has just died, which the scheduler deals with
        if isinstance(answer, Exception):
            raise ClusterError(
                f"the worker at {address} cannot load cornerwave {this_build().version} ({answer}). "
                "Install that version there, and restart the worker."
            )
        check_build(f"the worker at {address}", Build(*answer), this_build())
    return threads


def on_cluster(
    client: Client, scene: Scene, jobs: list[Job], channel: bool, progress: Progress | None
) -> Generator[Done, None, None]:
    """The jobs' parts as they are finished. Leaving early withdraws the rest."""
    finished, total = 0, sum(len(job.shares) for job in jobs)
    size = total // (_TASKS_PER_THREAD * sum(check_workers(client).values()))
    tasks = [task for job in jobs for task in in_steps(job, min(max(size, 1), _MOST_PARTS_PER_TASK))]
    with _scheduler_needed():
        pending = dict.fromkeys(_submit(client, scene, tasks, channel))
    watch, report = _WorkerWatch(client), progress or (lambda _: None)
    try:
        while pending:
            for future in [future for future in pending if future.done()]:
                if done := _outcome(future):
                    del pending[future]
                    future.release()
                    finished += len(done.parts)
                    yield done
                    report(finished / total)
            if pending:
                report(finished / total)
                watch.pause()
    finally:
        for future in pending:
            future.release()


def _submit(client: Client, scene: Scene, tasks: list[Job], channel: bool) -> list[Future]:
    # The scene is the outcome of a task, which the scheduler can run again. Scattered data would be
    # lost with the workers that hold it.
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        packed = client.submit(bytes, pickle.dumps(scene), key=f"cornerwave-scene-{uuid.uuid4().hex}")
    build = this_build()
    return [client.submit(run_job, packed, task, channel, build, pure=False) for task in tasks]


def _outcome(future: Future) -> Done | None:
    """None if it was lost with its worker before it could be fetched, and is being computed again."""
    try:
        with _scheduler_needed():
            try:
                outcome: Done | Exception = future.result(timeout=ANSWER_SECONDS)
            except TimeoutError:
                return None
    except KilledWorker:
        raise ClusterError(
            "one part of the scene stopped every worker that tried it, most likely for want of memory. "
            "Give the workers more memory or fewer threads, and run again."
        ) from None
    if isinstance(outcome, Exception):
        raise outcome
    return outcome


class _WorkerWatch:
    """Without workers, dask would wait for ever."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self._last_seen = time.monotonic()

    def pause(self) -> None:
        time.sleep(_POLL_SECONDS)
        unseen = time.monotonic() - self._last_seen
        if unseen < _ROLL_CALL_SECONDS:
            return
        if _threads_by_worker(self._client):
            self._last_seen = time.monotonic()
        elif unseen > NEW_WORKER_SECONDS:
            raise ClusterError(
                f"every worker has gone, and none has joined in {NEW_WORKER_SECONDS:g} s. "
                "Start some, and run again."
            )


def _threads_by_worker(client: Client) -> dict[str, int]:
    with _scheduler_needed():
        if client.status != "running":
            raise CancelledError
        return dict(client.nthreads(callback_timeout=ANSWER_SECONDS))


@contextmanager
def _scheduler_needed() -> Iterator[None]:
    try:
        yield
    except (OSError, CancelledError) as error:
        raise ClusterError(
            "the connection to the scheduler is lost. Check that it is running, and run again."
        ) from error
