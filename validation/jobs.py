"""The benchmark's two jobs, timed alone and beside Sionna RT."""

from collections import Counter
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

import cornerwave as cw
from cornerwave.rays.engine import sum_fields
from validation import city
from validation.cases import REFERENCE, with_tracing
from validation.timing import Check, command, duration, median_run, timed

ROUTE_PATHS = 161_634


class Job(NamedTuple):
    solver: str  # in sionna_peer
    rays: int
    warm_up_share: float  # of the rays
    our_repeats: int
    target_ratio: float


JOBS = {
    "route": Job("point_solver", 100_000, warm_up_share=1, our_repeats=15, target_ratio=500),
    "city": Job("map_solver", 100_000_000, warm_up_share=0.1, our_repeats=3, target_ratio=20),
}


def scene_of(name, munich=None):
    if name == "city":
        return city.load(Path(munich))
    scene = cw.load_scene(REFERENCE / "rays" / "crossroad" / "scene.toml")
    return with_tracing(scene.replace(transmitters=scene.transmitters[:1]), diffractions=1)


def simulate(new_scene, threads, repeats=1):
    """The median run's seconds and result. Each has a new scene, so no geometry or tree is carried over."""
    return median_run(timed(cw.simulate, new_scene(), threads) for _ in range(repeats))


class Measured(NamedTuple):
    seconds: float
    table: object
    timings: dict  # seconds by step
    work: dict  # thread-seconds of the step "fields", by kind of ray

    @property
    def paths(self):
        return int(self.table["paths"].sum())


def measure(name, munich, threads):
    """The stages come from a first run, which for the Route job is itself warmed up."""
    new_scene = partial(scene_of, name, munich)
    simulate(partial(scene_of, "route"), threads)
    timings, work = Counter(), Counter()
    for sums in sum_fields(new_scene(), threads):
        timings.update(sums.timings)
        work.update(sums.work)
    seconds, result = simulate(new_scene, threads, JOBS[name].our_repeats)
    return Measured(seconds, result.table, timings, work)


def describe(name, ours, munich, threads):
    alone = f"from validation.jobs import *; cw.simulate(scene_of({name!r}, {str(munich)!r}), {threads})"
    outdoors, reached = _coverage(ours.table)
    counted = ours.paths == ROUTE_PATHS
    return [
        Check("cornerwave", duration(ours.seconds)),
        Check("Paths", f"{ours.paths:,}", *((f"{ROUTE_PATHS:,}", counted) if name == "route" else ())),
        Check(
            "Outdoor receivers reached",
            f"{reached.sum():,} of {outdoors.sum():,}",
            "all",
            reached.sum() == outdoors.sum(),
        ),
        Check("Time per path, every stage included", f"{ours.seconds / ours.paths * 1e9:,.0f} ns"),
        Check("Stages", _shares(ours.timings)),
        Check("Within the fields, by kind of ray", _shares(ours.work)),
        Check("Peak memory, alone in a process", f"{command('-c', alone).megabytes:,.0f} MB"),
    ]


def cost_of_the_wedge(threads):
    """The Route with the default wedge and with Luebbers', turn about."""
    default = partial(scene_of, "route")
    ratio = np.median(
        [
            simulate(default, threads)[0]
            / simulate(lambda: with_tracing(default(), wedge="luebbers"), threads)[0]
            for _ in range(2 * JOBS["route"].our_repeats)
        ]
    )
    return Check(
        "Time with the default wedge, over that with Luebbers'",
        f"{ratio:.2f}",
        "at most 1.33",
        ratio <= 4 / 3,
    )


def race(name, ours, munich, threads, peer, rays=None):
    """Ours is timed on either side of the peer, since a shared machine's speed drifts."""
    job = JOBS[name]
    rays = int(rays or job.rays)
    solve = getattr(peer, job.solver)(scene_of(name, munich))
    solve(int(rays * job.warm_up_share))
    time_ours = partial(simulate, partial(scene_of, name, munich), threads, job.our_repeats)
    before, (seconds, (paths, gain)), after = time_ours()[0], timed(solve, rays), time_ours()[0]
    outdoors, reached = _coverage(ours.table)
    peer_reached = outdoors & (gain > 0)
    both = reached & peer_reached
    difference = np.median(np.abs(ours.table["mean_loss_db"].to_numpy()[both] + 10 * np.log10(gain[both])))
    found = "" if paths is None else f", by {paths:,} paths"
    ratio = seconds / ((before + after) / 2)
    return [
        Check(f"Sionna RT {peer.VERSION}, {rays:,} rays", duration(seconds)),
        Check("cornerwave, just before and just after", f"{duration(before)} and {duration(after)}"),
        Check("Reached by Sionna RT", f"{peer_reached.sum():,} of {outdoors.sum():,}{found}"),
        Check("Median difference of local means, where both reach", f"{difference:.2f} dB"),
        Check(
            "**Sionna RT's time over ours**",
            f"**{ratio:,.1f}**",
            f"at least {job.target_ratio}",
            ratio >= job.target_ratio,
        ),
    ]


def _coverage(table):
    outdoors = (table["status"] != "indoor").to_numpy()
    return outdoors, outdoors & np.isfinite(table["mean_loss_db"].to_numpy())


def _shares(seconds):
    return ", ".join(f"{name} {each / sum(seconds.values()):.0%}" for name, each in seconds.items())
