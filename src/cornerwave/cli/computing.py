"""Where a command's simulations run, and which of their parts are kept."""

import logging
import re
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from cornerwave.cli.messages import UsageError, counted, note
from cornerwave.cli.options import option
from cornerwave.cli.progress import Progress, announce_compiling
from cornerwave.cli.progress import progress as shown_progress
from cornerwave.formats.extras import needs_extra

if TYPE_CHECKING:
    from distributed import Client

    from cornerwave.results.parts.store import PartStore
    from cornerwave.results.result import Result
    from cornerwave.scene import Scene

Scheduler = Annotated[
    str | None,
    option(
        "--scheduler",
        "ADDRESS",
        "Trace on the workers of a dask scheduler, such as tcp://head:8786. Default: on this machine.",
    ),
]
NoKeep = Annotated[bool, option("--no-keep", None, "Neither reuse nor keep finished parts.")]

_ADDRESS = re.compile(r"((tcp|tls|ws|wss|ucx)://)?([\w.-]+|\[[0-9a-fA-F:.]+\]):(?P<port>[0-9]{1,5})")
_MOST_NAMES = 3


class Computer:
    """Simulates for one command, and counts the parts of all its simulations."""

    def __init__(self, threads: int | None, client: "Client | None", store: "PartStore | None") -> None:
        self.threads, self._client, self._store = threads, client, store
        self.parts = self.reused = 0
        self._traced: dict[str, None] = {}

    def simulate(
        self, scene: "Scene", *, channel: bool = False, progress: Progress | None = None
    ) -> "Result":
        """Shows its own progress, unless it is given a function to report to."""
        from cornerwave.results.result import simulate_in_parts

        if self._client is None:
            announce_compiling(scene)
        with shown_progress("Tracing") as update:
            result, effort = simulate_in_parts(
                scene, channel, self.threads, progress or update, self._client, self._store
            )
        self.parts += effort.parts
        self.reused += effort.reused
        self._traced |= dict.fromkeys(effort.traced)
        return result

    def record(self) -> dict[str, Any]:
        """For a record's "parts"."""
        return {
            "total": self.parts,
            "reused": self.reused,
            "computed": self.parts - self.reused,
            "traced": list(self._traced),
            "kept_in": str(self._store.folder) if self._store else None,
        }

    def lines(self) -> list[str]:
        """For the summary: nothing, unless parts were reused."""
        if not self.reused:
            return []
        names = list(self._traced)
        traced = counted(len(names), "transmitter") if len(names) > _MOST_NAMES else ", ".join(names)
        return [f"Reused {self.reused:,} of {counted(self.parts, 'part')}; traced {traced or 'nothing'}"]


@contextmanager
def computing(
    out: Path, threads: int | None, scheduler: str | None = None, no_keep: bool = False
) -> Iterator[Computer]:
    """Finished parts belong to the output folder `out`, but are kept outside it."""
    from cornerwave.results.parts.store import PartStore

    store = None if no_keep else PartStore.for_output(out)
    with ExitStack() as on_exit:
        client = None if scheduler is None else on_exit.enter_context(_connected(scheduler))
        if store:
            on_exit.callback(store.tidy_other_studies)
        try:
            yield Computer(threads, client, store)
        except (KeyboardInterrupt, OSError):
            if store and store.in_use:
                note(f"Kept {counted(store.in_use, 'finished part')}. The same command resumes from there.")
            raise
        if store:
            store.tidy()


@contextmanager
def _connected(address: str) -> Iterator["Client"]:
    _check_address(address)
    try:
        import distributed  # noqa: F401
    except ImportError:
        raise UsageError(needs_extra("--scheduler", "cluster")) from None
    from cornerwave.results.parts.cluster import CONNECT_SECONDS, check_workers, connect

    with _dask_silenced():
        client = connect(address)
        try:
            threads = check_workers(client)
            workers = f"{counted(len(threads), 'worker')} with {counted(sum(threads.values()), 'thread')}"
            note(f"Using {workers} at {address}. A new worker first compiles, for about a minute.")
            yield client
        finally:
            with suppress(OSError):
                client.close(timeout=CONNECT_SECONDS)


def _check_address(address: str) -> None:
    parsed = _ADDRESS.fullmatch(address)
    if not (parsed and 0 < int(parsed["port"]) < 2**16):
        raise UsageError(
            f"--scheduler {address!r} is not an address. Give the host and port that `dask scheduler` "
            "printed, as in tcp://head:8786."
        )


@contextmanager
def _dask_silenced() -> Iterator[None]:
    """It logs a traceback for each failure that we report in a line, and a table of library versions."""
    from distributed.versions import VersionMismatchWarning

    before = logging.root.manager.disable
    logging.disable()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", VersionMismatchWarning)
            yield
    finally:
        logging.disable(before)
