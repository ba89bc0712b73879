"""The City job: a square kilometre of Munich at 5 m, checked for holes, pruning error, time and memory."""

import sys
import tempfile
import time
from itertools import product
from pathlib import Path

import numpy as np

import cornerwave as cw
from validation.cases import with_tracing
from validation.page import Page

SKIPPED = "The City job was skipped: give --munich, the COST 231 building file of Munich."
# The ground is assumed; the study gives none. The rest is the benchmark's definition.
SCENE = """format = 1
frequency = 947e6
materials.wall = { permittivity = 5.24, conductivity = 0.044 }
ground.material = "average-ground"
buildings = [{ file = "munich.res", material = "wall" }]
transmitters = [{ name = "cost231", position = [1281.36, 1381.27, 13] }]
receivers = [{ name = "map", height = 1.5, grid = { x = [780, 1780], y = [880, 1880], step = 5 } }]
tracing = { reflections = 4, diffractions = 1, transmissions = 0, rooftop = true }
"""
MOST_SECONDS, MOST_MEGABYTES = 30, 1000
QUERIES, SAMPLE = 20, 1000
PRUNING_ERROR_DB = 0.2
# Munich's place and nine more about it, in widths and depths of the map.
TILES = [*product((0, 1, -1), repeat=2), (2, 0)]
EXTRA_OVER_READING = 1.5  # how we read "little more than reading them"


def add_arguments(parser):
    parser.add_argument("--munich", type=Path, help="the COST 231 building file, Munich_buildings.res")
    parser.add_argument("--threads", type=int, default=2, help="for each program (default 2)")


def load(munich):
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "munich.res").write_bytes(munich.read_bytes())
        (path := Path(folder) / "city.toml").write_text(SCENE, "utf-8")
        return cw.load_scene(path)


def run(options):
    """The exit status: 1 if a target is missed, 2 without the building file."""
    if not (options.munich and options.munich.is_file()):
        print(SKIPPED, file=sys.stderr)
        return 2
    threads = options.threads
    cw.simulate(_at(load(options.munich), [(1281, 1400, 1.5)]), threads)  # compiles, if need be
    reading, scene = _timed(load, options.munich)
    tracing, result = _timed(cw.simulate, scene, threads)
    megabytes = _peak_megabytes()
    outdoors = result.table[result.table["status"] != "indoor"]
    reached = np.isfinite(outdoors["mean_loss_db"])
    sample = outdoors.sample(SAMPLE, random_state=0)
    rows = [
        ("Outdoor cells reached", f"{reached.sum():,} of {len(outdoors):,}", "all", reached.all()),
        (
            f"Time on {threads} threads",
            f"{reading:.1f} s to read, {tracing:.1f} s to prepare and trace",
            f"under {MOST_SECONDS} s",
            reading + tracing < MOST_SECONDS,
        ),
        ("Peak memory of the process", f"{megabytes:.0f} MB", "under 1 GB", megabytes < MOST_MEGABYTES),
        _point_queries(scene, sample[:QUERIES], threads),
        _pruning(scene, sample, threads),
        _tenfold(options.munich, reading, tracing, threads),
    ]
    cells = [(*row[:3], "yes" if row[3] else "**no**") for row in rows]
    Page(options.docs).table("city", ("Check", "Result", "Target", "Met?"), cells)
    return 0 if all(row[3] for row in rows) else 1


def _point_queries(scene, cells, threads):
    columns = ["paths", "loss_db", "cross_loss_db", "mean_loss_db"]
    alone = [cw.simulate(_at(scene, [point]), threads).table[columns].iloc[0] for point in _positions(cells)]
    same = np.isclose(alone, cells[columns], rtol=0, atol=1e-6).all(axis=1)
    return (
        "Random cells equal to a query of that point alone",
        f"{same.sum()} of {len(same)}",
        "all",
        same.all(),
    )


def _pruning(scene, cells, threads):
    unpruned = cw.simulate(with_tracing(_at(scene, _positions(cells)), dynamic_range_db=np.inf), threads)
    moved = np.abs(unpruned.table["mean_loss_db"].to_numpy() - cells["mean_loss_db"].to_numpy())
    percentile = np.percentile(moved, 99)
    return (
        f"Local mean at 40 dB against no pruning, {len(cells):,} random cells",
        f"{percentile:.3f} dB at the 99th percentile, {moved.max():.3f} dB at most",
        f"under {PRUNING_ERROR_DB} dB at 99%",
        percentile < PRUNING_ERROR_DB,
    )


def _tenfold(munich, reading, tracing, threads):
    with tempfile.TemporaryDirectory() as folder:
        _write_tiled(munich, tiled := Path(folder) / "tiled.res")
        more_reading, scene = _timed(load, tiled)
    more_tracing, _ = _timed(cw.simulate, scene, threads)
    ratio = (more_reading - reading + more_tracing - tracing) / (more_reading - reading)
    return (
        f"The same area among {len(scene.buildings):,} buildings (the map tiled ten times)",
        f"{more_reading:.1f} s to read, {more_tracing:.1f} s to prepare and trace: "
        f"the added time is {ratio:.1f} times the added reading",
        f"under {EXTRA_OVER_READING} times",
        ratio < EXTRA_OVER_READING,
    )


def _write_tiled(munich, path):
    rows = [line.split() for line in munich.read_text("latin-1").splitlines()]
    walls = np.array([row[:6] for row in rows if len(row) >= 6], float)
    width, depth = np.ptp(walls[:, :2], axis=0) + 20  # a street between the copies
    numbers = walls[:, 5].max() + 1
    shifts = [(i * width, j * depth, i * width, j * depth, 0, n * numbers) for n, (i, j) in enumerate(TILES)]
    np.savetxt(path, np.vstack([walls + shift for shift in shifts]), "%.10g")


def _positions(cells):
    return cells[["x", "y", "z"]].to_numpy().tolist()


def _at(scene, points):
    return scene.replace(receivers=[{"name": "points", "points": points}])


def _timed(call, *arguments):
    start = time.perf_counter()
    answer = call(*arguments)
    return time.perf_counter() - start, answer


def _peak_megabytes():
    import resource  # not on Windows

    return (
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    )
