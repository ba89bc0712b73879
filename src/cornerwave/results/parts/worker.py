"""What runs on a dask worker. It reads no file of the user's, and compiles its own kernels."""

import pickle
import threading

from cornerwave.results.parts.keys import Build, this_build
from cornerwave.results.parts.notices import Notice
from cornerwave.results.parts.work import Done, Job, compute
from cornerwave.scene import Scene, SceneError


class ClusterError(OSError):
    """The cluster cannot do the work. The message is for the user."""


class _Latest:
    """The last scene received. Tasks that share the object also share its prepared walls."""

    lock = threading.Lock()
    packed = b""
    scene: Scene


def describe_build() -> tuple[str, ...]:
    """As a plain tuple, which every version can read."""
    return tuple(this_build())


def check_build(worker: str, theirs: Build, ours: Build) -> None:
    if theirs.version != ours.version:
        difference = f"cornerwave {theirs.version}, and this machine has {ours.version}"
    elif theirs.code != ours.code:
        difference = f"other code than this machine, though both call it cornerwave {ours.version}"
    else:
        return
    raise ClusterError(
        f"{worker} has {difference}. Install the same version on both, and restart the worker."
    )


def run_job(packed_scene: bytes, job: Job, channel: bool, client_build: Build) -> Done | Exception:
    """A failure that is the user's to mend is returned, since dask would log it with a traceback."""
    try:
        build = this_build()
        check_build("a worker", build, client_build)  # it may have joined after the others were asked
        # One thread, since dask runs a task on each of the worker's.
        (done,) = compute(_unpacked(packed_scene), job, channel, threads=1, step=len(job.shares))
    except (SceneError, ClusterError, MemoryError) as error:
        return error.with_traceback(None)
    if build.arithmetic == client_build.arithmetic:
        return done
    notice = Notice(
        RuntimeWarning.__name__,
        f"some parts come from a worker with {build.arithmetic}, and this machine has "
        f"{client_build.arithmetic}. Their last digits may differ from those of a local run.",
    )
    return done._replace(parts=[part._replace(notices=(*part.notices, notice)) for part in done.parts])


def _unpacked(packed_scene: bytes) -> Scene:
    with _Latest.lock:
        if packed_scene != _Latest.packed:
            _Latest.scene, _Latest.packed = pickle.loads(packed_scene), packed_scene
        return _Latest.scene
