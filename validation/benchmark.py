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
from validation import city
from validation.cases import REFERENCE, with_tracing
from validation.page import markdown_table


class Job(NamedTuple):
    scene: Callable  # (options) -> Scene
    peer_solver: Callable  # (sionna_peer, scene, rays) -> a call that gives a path count (or None) and gains
    peer_method: str
    rays: int
    our_repeats: int
    target_ratio: float | None


def route_scene(options):
    scene = cw.load_scene(REFERENCE / "rays" / "crossroad" / "scene.toml")
    return with_tracing(scene.replace(transmitters=scene.transmitters[:1]), diffractions=1)


JOBS = {
    "route": Job(
        route_scene,
        lambda peer, scene, rays: peer.point_solver(scene, rays),
        "path solver",
        rays=100_000,
        our_repeats=7,
        target_ratio=100,
    ),
    "city": Job(
        lambda options: city.load(options.munich),
        lambda peer, scene, rays: peer.map_solver(scene, rays),
        "map solver",
        rays=100_000_000,
        our_repeats=3,
        target_ratio=None,
    ),
}


def add_arguments(parser):
    parser.add_argument("--job", choices=JOBS, help="one job only")
    parser.add_argument("--rays", type=float, help="for Sionna RT, in place of each job's own number")
    city.add_arguments(parser)


def run(options):
    """The exit status: 1 if a job misses its target, 2 if nothing could be run."""
    names = [options.job] if options.job else list(JOBS)
    if "city" in names and not (options.munich and options.munich.is_file()):
        print(city.SKIPPED, file=sys.stderr)
        names.remove("city")
    if not names:
        return 2
    try:
        from validation import sionna_peer
    except ImportError as error:
        print(f"The benchmark was not run: {error}. Install the `bench` extra and LLVM 19.", file=sys.stderr)
        return 2
    sionna_peer.use_threads(options.threads)
    met = [_race(name, sionna_peer, options) for name in names]
    return 0 if all(met) else 1


def _race(name, peer, options):
    job = JOBS[name]
    scene, rays = job.scene(options), int(options.rays or job.rays)
    # A new scene for each run, so that no prepared geometry or tree can be carried over.
    scenes = [job.scene(options) for _ in range(job.our_repeats + 1)]
    our_seconds, result = _time(lambda: cw.simulate(scenes.pop(), threads=options.threads), job.our_repeats)
    peer_seconds, (peer_paths, peer_gain) = _time(job.peer_solver(peer, scene, rays), repeats=1)

    our_paths, our_loss = result.table["paths"].sum(), result.table["mean_loss_db"].to_numpy()
    outdoors = (result.table["status"] != "indoor").to_numpy()
    reached, peer_reached = outdoors & np.isfinite(our_loss), outdoors & (peer_gain > 0)
    both = reached & peer_reached
    difference = np.median(np.abs(our_loss[both] + 10 * np.log10(peer_gain[both])))
    ratio = peer_seconds / our_seconds
    rows = [
        ("cornerwave", f"{our_seconds:.4f}", f"{our_paths:,}", reached.sum()),
        (
            f"Sionna RT {peer.VERSION}, {job.peer_method}, {rays:,} rays",
            f"{peer_seconds:.2f}",
            "not counted" if peer_paths is None else f"{peer_paths:,}",
            peer_reached.sum(),
        ),
    ]
    header = (
        f"{name}, {options.threads} threads",
        "Seconds",
        "Paths",
        f"Reached, of {outdoors.sum()} outdoors",
    )
    print(markdown_table(header, rows))
    target = f" (target: {job.target_ratio:g})" if job.target_ratio else ""
    print(f"\ncornerwave is {ratio:.3g} times as fast{target}.")
    print(f"Where both reach, the local means differ by a median of {difference:.2f} dB.\n")
    return job.target_ratio is None or ratio >= job.target_ratio


def _time(call, repeats):
    """The median seconds after one warm-up, and the last answer."""
    answer, seconds = call(), []
    for _ in range(repeats):
        start = time.perf_counter()
        answer = call()
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds), answer
