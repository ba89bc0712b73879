"""How the City job's time grows with the job, and what the command line costs."""

import math
import tempfile
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np

import cornerwave as cw
from cornerwave.rays import lighting
from validation import city
from validation.cases import SCENES, with_tracing
from validation.jobs import simulate
from validation.timing import Check, command, duration, timed

CORNERWAVE = ("-m", "cornerwave")
EXTRA_OVER_READING = 1.5  # more buildings, far away, should cost little more than reading them
FINE_STEP = 2
ROUGH = {"roughness": 0.02, "roughness_model": "amplitude-phase", "scattering": "amplitude-phase"}  # assumed


def of_city(ours, munich, threads):
    load = partial(city.load, munich)
    yield _two_edges(load, threads)
    one, two, _ = _beside(load, 2, lambda: simulate(load, 1))
    yield Check(
        "Two threads against one",
        f"{duration(one)} on one: {one / two:.2f} times as fast on two",
        "at least 1.8",
        one / two >= 1.8,
    )
    yield _more_receivers(ours, load, threads)
    yield _more_buildings(munich, threads)
    yield _kept_geometry(load, threads)
    yield _diffuse(load, threads, ground=False)
    yield _diffuse(load, threads, ground=True)
    yield _diffuse_convergence(ours, _roughened(load(), ground=True), threads)


def _beside(load, threads, run):
    """A run's seconds, the mean of the City job's on either side of it, and the run's answer."""
    before, (seconds, answer), after = simulate(load, threads)[0], run(), simulate(load, threads)[0]
    return seconds, (before + after) / 2, answer


def _two_edges(load, threads):
    seconds, plain, result = _beside(
        load, threads, lambda: simulate(lambda: with_tracing(load(), diffractions=2), threads)
    )
    ratio, paths = seconds / plain, result.table["paths"].sum()
    return Check(
        "`diffractions = 2`",
        f"{duration(seconds)} for {paths:,} paths: {ratio:.2f} times as long",
        "at most 5",
        ratio <= 5,
    )


def _more_receivers(ours, load, threads):
    finer = partial(load, step=city.STEP / math.sqrt(10))
    seconds, plain, result = _beside(load, threads, lambda: simulate(finer, threads))
    ratio, more = seconds / plain, len(result.table) / len(ours.table)
    return Check(
        f"{more:.1f} times the receivers, in the same area",
        f"{duration(seconds)}: {ratio:.2f} times as long",
        f"at most {more:.1f}",
        ratio <= more,
    )


def _more_buildings(munich, threads):
    reading, _ = timed(city.load, munich)
    with tempfile.TemporaryDirectory() as folder:
        city.write_tiled(munich, tiled := Path(folder) / "tiled.res")
        more_reading, scene = timed(city.load, tiled)
    seconds, plain, _ = _beside(
        partial(city.load, munich), threads, lambda: timed(cw.simulate, scene, threads)
    )
    ratio = 1 + (seconds - plain) / (more_reading - reading)
    return Check(
        f"The same area among {len(scene.buildings):,} buildings (the map tiled ten times)",
        f"{duration(more_reading)} to read and {duration(seconds)} to trace: "
        f"the added time is {ratio:.2f} times the added reading",
        f"under {EXTRA_OVER_READING}",
        ratio < EXTRA_OVER_READING,
    )


def _kept_geometry(load, threads):
    finding, geometry = timed(cw.find_geometry, scene := load(), threads)
    changed = scene.replace(materials={"wall": {"permittivity": 6.0, "conductivity": 0.05}})
    seconds, plain, _ = _beside(
        load, threads, lambda: timed(cw.simulate, changed, threads, geometry=geometry)
    )
    return Check(
        "Another wall material, on a kept geometry",
        f"{duration(finding)} to find it, then {duration(seconds)}: {seconds / plain:.0%} of a whole run",
    )


def _roughened(scene, ground):
    soil = scene.material(scene.ground.material)
    materials = {
        "wall": scene.material("wall").replace(**ROUGH),
        "soil": soil.replace(**ROUGH) if ground else soil,
    }
    return scene.replace(materials=materials, ground={"material": "soil"})


def _diffuse(load, threads, ground):
    cw.simulate(_roughened(load(step=100), ground), threads)  # compiles, if need be
    seconds, plain, _ = _beside(load, threads, lambda: simulate(lambda: _roughened(load(), ground), threads))
    return Check(
        "Diffuse scattering from every wall" + " and the ground" * ground,
        f"{duration(seconds)}: {seconds / plain:.2f} times as long",
        "at most 3",
        seconds / plain <= 3,
    )


def _diffuse_convergence(ours, scene, threads):
    cells = ours.table[ours.table["status"] != "indoor"].sample(city.SAMPLE, random_state=0)
    scene = scene.replace(receivers=[{"points": cells[["x", "y", "z"]].to_numpy()}])
    usual = cw.simulate(scene, threads).table
    with patch.multiple(lighting, COARSENESS=lighting.COARSENESS / 3, STRIP_ANGLE=lighting.STRIP_ANGLE / 3):
        finer = cw.simulate(scene, threads).table
    # Where only the finer run finds diffuse power, the change is infinite, and it is counted apart.
    change = (usual["scattered_loss_db"] - finer["scattered_loss_db"]).abs()
    finite = change[np.isfinite(change)]
    return Check(
        f"The latter with pieces and strips three times finer, at {len(cells):,} random cells",
        f"at the {len(finite)} with diffuse power it moves by a median {finite.median():.2f} dB, by "
        f"{finite.quantile(0.95):.2f} at the 95th percentile and {finite.max():.1f} at most; "
        f"{np.isinf(change).sum()} gain or lose it",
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
