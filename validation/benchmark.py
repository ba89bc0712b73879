"""Time cornerwave beside Sionna RT (needs the `bench` extra, and an idle machine).

Both run in this process on the same cores, after a warm-up. Scene loading is left out of both.
"""

import statistics
import sys
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import cornerwave as cw
from validation.cases import REFERENCE, with_tracing
from validation.page import markdown_table

ROUTE_RAYS = 100_000
OUR_REPEATS = 7


class Job(NamedTuple):
    scene: Callable  # (options) -> Scene
    peer_solver: Callable  # (sionna_peer, scene) -> a call that gives a path count and power gains
    peer_method: str
    target_ratio: float


def route_scene(options):
    scene = cw.load_scene(REFERENCE / "rays" / "crossroad" / "scene.toml")
    return with_tracing(scene.replace(transmitters=scene.transmitters[:1]), diffractions=1)


JOBS = {
    "route": Job(
        route_scene,
        lambda peer, scene: peer.point_solver(scene, ROUTE_RAYS),
        f"path solver, {ROUTE_RAYS:,} rays",
        target_ratio=100,
    ),
}


def add_arguments(parser):
    parser.add_argument("--job", choices=JOBS, help="one job only")
    parser.add_argument("--threads", type=int, default=2, help="for each program (default 2)")


def run(options):
    """The exit status: 1 if a job misses its target, 2 without Sionna RT."""
    try:
        from validation import sionna_peer
    except ImportError as error:
        print(f"The benchmark was not run: {error}. Install the `bench` extra and LLVM 19.", file=sys.stderr)
        return 2
    sionna_peer.use_threads(options.threads)
    met = [_race(name, sionna_peer, options) for name in ([options.job] if options.job else JOBS)]
    return 0 if all(met) else 1


def _race(name, peer, options):
    job = JOBS[name]
    scene = job.scene(options)
    # A new scene for each run, so that no prepared geometry or tree can be carried over.
    scenes = [job.scene(options) for _ in range(OUR_REPEATS + 1)]
    our_seconds, result = _time(lambda: cw.simulate(scenes.pop(), threads=options.threads), OUR_REPEATS)
    peer_seconds, (peer_paths, peer_gain) = _time(job.peer_solver(peer, scene), repeats=1)

    our_paths, our_loss = result.table["paths"].sum(), result.table["mean_loss_db"].to_numpy()
    reached, peer_reached = np.isfinite(our_loss), peer_gain > 0
    both = reached & peer_reached
    difference = np.median(np.abs(our_loss[both] + 10 * np.log10(peer_gain[both])))
    ratio = peer_seconds / our_seconds
    rows = [
        ("cornerwave", f"{our_seconds:.4f}", f"{our_paths:,}", reached.sum()),
        (
            f"Sionna RT {peer.VERSION}, {job.peer_method}",
            f"{peer_seconds:.2f}",
            f"{peer_paths:,}",
            peer_reached.sum(),
        ),
    ]
    print(
        markdown_table((f"{name}, {options.threads} threads", "Seconds", "Paths", "Receivers reached"), rows)
    )
    print(f"\ncornerwave is {ratio:.0f} times as fast (target: {job.target_ratio:g}).")
    print(f"The local means differ by a median of {difference:.2f} dB.\n")
    return ratio >= job.target_ratio


def _time(call, repeats):
    """The median seconds after one warm-up, and the last answer."""
    answer, seconds = call(), []
    for _ in range(repeats):
        start = time.perf_counter()
        answer = call()
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds), answer
