"""How the City job's time grows with the job, and what the command line costs."""

import math
import tempfile
from functools import partial
from pathlib import Path

import cornerwave as cw
from validation import city
from validation.cases import SCENES, with_tracing
from validation.jobs import simulate
from validation.timing import Check, command, duration, timed

CORNERWAVE = ("-m", "cornerwave")
EXTRA_OVER_READING = 1.5  # more buildings, far away, should cost little more than reading them
FINE_STEP = 2


def of_city(ours, munich, threads):
    """Each row is one run, against the City job as `ours` measured it."""
    load = partial(city.load, munich)
    yield _two_edges(ours, load, threads)
    one, two = simulate(load, 1)[0], ours.seconds if threads == 2 else simulate(load, 2)[0]
    yield Check(
        "Two threads against one",
        f"{duration(one)} on one: {one / two:.2f} times as fast on two",
        "at least 1.8",
        one / two >= 1.8,
    )
    yield _more_receivers(ours, load, threads)
    yield _more_buildings(ours, munich, threads)
    yield _kept_geometry(ours, load(), threads)


def _two_edges(ours, load, threads):
    seconds, result = simulate(lambda: with_tracing(load(), diffractions=2), threads)
    ratio, paths = seconds / ours.seconds, result.table["paths"].sum()
    return Check(
        "`diffractions = 2`",
        f"{duration(seconds)} for {paths:,} paths: {ratio:.2f} times as long",
        "at most 5",
        ratio <= 5,
    )


def _more_receivers(ours, load, threads):
    seconds, result = simulate(partial(load, step=city.STEP / math.sqrt(10)), threads)
    ratio, more = seconds / ours.seconds, len(result.table) / len(ours.table)
    return Check(
        f"{more:.1f} times the receivers, in the same area",
        f"{duration(seconds)}: {ratio:.2f} times as long",
        f"at most {more:.1f}",
        ratio <= more,
    )


def _more_buildings(ours, munich, threads):
    reading, _ = timed(city.load, munich)
    with tempfile.TemporaryDirectory() as folder:
        city.write_tiled(munich, tiled := Path(folder) / "tiled.res")
        more_reading, scene = timed(city.load, tiled)
    seconds, _ = timed(cw.simulate, scene, threads)
    ratio = 1 + (seconds - ours.seconds) / (more_reading - reading)
    return Check(
        f"The same area among {len(scene.buildings):,} buildings (the map tiled ten times)",
        f"{duration(more_reading)} to read and {duration(seconds)} to trace: "
        f"the added time is {ratio:.2f} times the added reading",
        f"under {EXTRA_OVER_READING}",
        ratio < EXTRA_OVER_READING,
    )


def _kept_geometry(ours, scene, threads):
    finding, geometry = timed(cw.find_geometry, scene, threads)
    changed = scene.replace(materials={"wall": {"permittivity": 6.0, "conductivity": 0.05}})
    seconds, _ = timed(cw.simulate, changed, threads, geometry=geometry)
    return Check(
        "Another wall material, on a kept geometry",
        f"{duration(finding)} to find it, then {duration(seconds)}: "
        f"{seconds / ours.seconds:.0%} of a whole run",
    )


def of_start_up():
    with tempfile.TemporaryDirectory() as folder:
        job = (
            *CORNERWAVE,
            "run",
            SCENES / "crossroad.toml",
            "--no-plots",
            "--no-keep",
            "--out",
            Path(folder) / "out",
        )
        cache = str(Path(folder) / "cache")
        first = command(*job, CORNERWAVE_CACHE_DIR=cache)
        later = command(*job, repeats=5, CORNERWAVE_CACHE_DIR=cache)
    for subject, usage, most in (
        ("The README's job without figures, first run, compiling included", first, 45),
        ("The same, once compiled", later, 1.5),
        ("`cornerwave --help`", command(*CORNERWAVE, "--help", repeats=5), 0.3),
    ):
        yield Check(subject, duration(usage.seconds), f"under {most} s", usage.seconds < most)


def of_whole_city(munich, threads, step=FINE_STEP):
    ends = city.read_walls(munich)[:, :4].reshape(-1, 2)
    area = [(math.floor(axis.min()), math.ceil(axis.max())) for axis in ends.T]
    with tempfile.TemporaryDirectory() as folder:
        scene, out = city.write_scene(folder, munich, area, step), Path(folder) / "out"
        cw.simulate(cw.load_scene(SCENES / "crossroad.toml"), threads)  # compiles, if need be
        usage = command(*CORNERWAVE, "run", scene, "--threads", threads, "--out", out)
        cells = len(cw.load_scene(scene).positions)
        written = sum(path.stat().st_size for path in out.rglob("*") if path.is_file())
    yield Check(
        f"{cells:,} cells of {step} m, from reading to figures",
        f"{duration(usage.seconds)}, with {written / 1e6:,.0f} MB written",
    )
    yield Check("Peak memory", f"{usage.megabytes:,.0f} MB", "under 2 GB", usage.megabytes < 2000)
