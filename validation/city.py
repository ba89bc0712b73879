"""The City job: a square kilometre of Munich at 5 m, checked for holes and pruning error."""

import sys
import tempfile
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
receivers = [{ name = "map", height = 1.5, grid = { GRID } }]
tracing = { reflections = 4, diffractions = 1, transmissions = 0, rooftop = true }
"""
AREA, STEP = ((780, 1780), (880, 1880)), 5
QUERIES, SAMPLE = 20, 1000
PRUNING_ERROR_DB = 0.2
# Munich's place and nine more about it, in widths and depths of the map.
TILES = [*product((0, 1, -1), repeat=2), (2, 0)]


def add_arguments(parser):
    parser.add_argument("--munich", type=Path, help="the COST 231 building file, Munich_buildings.res")
    parser.add_argument("--threads", type=int, default=2, help="for each program (default 2)")


def write_scene(folder, munich, area=AREA, step=STEP):
    (Path(folder) / "munich.res").write_bytes(munich.read_bytes())
    grid = f"x = {list(area[0])}, y = {list(area[1])}, step = {step}"
    (path := Path(folder) / "city.toml").write_text(SCENE.replace("GRID", grid), "utf-8")
    return path


def load(munich, area=AREA, step=STEP):
    with tempfile.TemporaryDirectory() as folder:
        return cw.load_scene(write_scene(folder, munich, area, step))


def run(options):
    """The exit status: 1 if a target is missed, 2 without the building file."""
    if not (options.munich and options.munich.is_file()):
        print(SKIPPED, file=sys.stderr)
        return 2
    scene, threads = load(options.munich), options.threads
    result = cw.simulate(scene, threads)
    outdoors = result.table[result.table["status"] != "indoor"]
    reached = np.isfinite(outdoors["mean_loss_db"])
    sample = outdoors.sample(SAMPLE, random_state=0)
    rows = [
        ("Outdoor cells reached", f"{reached.sum():,} of {len(outdoors):,}", "all", reached.all()),
        _point_queries(scene, sample[:QUERIES], threads),
        _pruning(scene, sample, threads),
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


def read_walls(munich):
    """Rows of x1, y1, x2, y2, height and building."""
    rows = [line.split() for line in munich.read_text("latin-1").splitlines()]
    return np.array([row[:6] for row in rows if len(row) >= 6], float)


def write_tiled(munich, path):
    walls = read_walls(munich)
    width, depth = np.ptp(walls[:, :2], axis=0) + 20  # a street between the copies
    numbers = walls[:, 5].max() + 1
    shifts = [(i * width, j * depth, i * width, j * depth, 0, n * numbers) for n, (i, j) in enumerate(TILES)]
    np.savetxt(path, np.vstack([walls + shift for shift in shifts]), "%.10g")


def _positions(cells):
    return cells[["x", "y", "z"]].to_numpy().tolist()


def _at(scene, points):
    return scene.replace(receivers=[{"name": "points", "points": points}])
