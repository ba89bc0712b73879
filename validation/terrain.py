"""The terrain model: ITU-R's profiles, its error against brute force, its speed, Pettersen's study.

Rewrites the tables of docs/terrain-validation.md. `--data` is a folder with profiles/ and terrain/.
"""

import csv
import runpy
import time
from pathlib import Path

import numpy as np

import cornerwave as cw
from cornerwave.scene import Terrain
from cornerwave.terrain.engine import Fineness, sum_fields
from cornerwave.terrain.profiles import Profile, delta_bullington, total_loss
from validation import terrain_sensitivity
from validation.page import Page
from validation.terrain_reference import diffuse_power
from validation.timing import ROOT

PARTS = ("profiles", "error", "benchmark", "sensitivity")
PROFILE_TOLERANCE_DB, FLAT_TOLERANCE_DB, MAP_SECONDS = 0.1, 0.3, 20
EXHAUSTIVE = Fineness(squares=2**21, nearness=16, spacing=1e9, doubt=0, spokes=2048, rings_per_root=60)


def add_arguments(parser):
    parser.add_argument("--data", type=Path, help="the folder with profiles/ and terrain/")
    parser.add_argument("--only", choices=PARTS, action="append", help="one part; may be repeated")


def profiles(page, data):
    if not (data and (data / "profiles/expected.csv").is_file()):
        print("The profiles were skipped: give --data, a folder with ITU-R's examples in profiles/.\n")
        return True
    errors = {}
    for case in csv.DictReader((data / "profiles/expected.csv").read_text("utf-8-sig").splitlines()):
        file = data / f"profiles/dbull_path{case['path']}.csv"
        kilometres, heights = np.loadtxt(file, delimiter=",", skiprows=1).T
        ends = heights[0] + float(case["htg_m"]), heights[-1] + float(case["hrg_m"])
        losses = delta_bullington(
            Profile(1000 * kilometres, heights), *ends, 8.5e6, 300 / float(case["f_mhz"])
        )
        error = total_loss(losses, vertical=False) - float(case["L_delta_bull_db"])
        errors.setdefault((case["path"], f"{kilometres[-1]:.1f}"), []).append(abs(error))
    rows = [(*path, len(found), f"{max(found):.3f}") for path, found in errors.items()]
    page.table("profiles", ("Profile", "Length (km)", "Cases", "Largest error (dB)"), rows)
    return max(map(max, errors.values())) <= PROFILE_TOLERANCE_DB


def synthetic(heights, step, receivers, **terrain):
    """The example valley's mast over other ground, which is 10 km square."""
    return cw.Scene(
        frequency="2 GHz",
        terrain=Terrain(heights=heights, step=step, **{"material": "dry-field", **terrain}),
        transmitters=[cw.Transmitter(position=(5300, 2200, 20))],
        receivers=[
            cw.Receivers(grid={"x": (0, 10_000), "y": (0, 10_000), "step": 10_000 / receivers}, height=2)
        ],
    )


def valley_heights(cells):
    return runpy.run_path(str(ROOT / "scenes/make_valley.py"))["heights"](cells)


def _error_row(subject, ours, reference, coherent):
    both = (ours > 0) & (reference > 0)
    scattered = np.abs(10 * np.log10(ours[both] / reference[both]))
    mean = np.abs(10 * np.log10((ours + coherent) / (reference + coherent)))
    figures = *np.percentile(scattered, [50, 95, 100]), mean.max()
    return (
        subject,
        int(both.sum()),
        int(((ours > 0) != (reference > 0)).sum()),
        *(f"{x:.2f}" for x in figures),
    )


def error(page, data):
    rows = []
    for subject, heights, shadows in (
        ("Flat", np.zeros((100, 100)), False),
        ("Valley", valley_heights(100), True),
    ):
        scene = synthetic(heights, 100, 5, earth_radius=np.inf)
        sums = next(sum_fields(scene))
        reference = np.array([diffuse_power(scene, index, 4, shadows)[0] for index in range(len(sums.power))])
        rows.append(
            _error_row(f"{subject}, against direct integration", sums.scattered, reference, sums.power)
        )
    for name, scene in terrain_sensitivity.areas(data).items():
        sums, finer = next(sum_fields(scene)), next(sum_fields(scene, fineness=EXHAUSTIVE))
        rows.append(
            _error_row(f"{name}, against the finest sum", sums.scattered, finer.scattered, sums.power)
        )
    header = "Ground", "Receivers", "Power in one only", "Median (dB)", "95% (dB)", "Largest (dB)"
    page.table("error", (*header, "Largest in `mean_loss_db`"), rows)
    return float(rows[0][5]) <= FLAT_TOLERANCE_DB


def benchmark(page, data):
    north, east = np.mgrid[:250, :250] * 40.0 - 5000
    valley, bowl = valley_heights(250), (east**2 + north**2) / 50_000
    rows, slowest = [], 0.0
    for subject, heights, diffraction in (
        ("Valley", valley, False),
        ("Plain", 0 * bowl, False),
        ("Bowl, in which every facet sees every other", bowl, False),
        ("Valley, `diffraction = true`, 25 x 25 receivers", valley, True),
    ):
        cw.simulate(synthetic(heights, 40, 1, diffraction=diffraction))  # loads or compiles the kernels
        scene = synthetic(heights, 40, 25 if diffraction else 100, diffraction=diffraction)
        wall, processor = time.perf_counter(), time.process_time()
        cw.simulate(scene, threads=2)
        wall, processor = time.perf_counter() - wall, time.process_time() - processor
        rows.append((subject, f"{wall:.1f}", f"{processor:.1f}"))
        slowest = slowest if diffraction else max(slowest, wall)
    page.table("benchmark", ("Ground", "Seconds", "Processor seconds"), rows)
    return slowest < MAP_SECONDS


def run(options):
    page = Page(options.docs, "terrain-validation.md")
    parts = dict(zip(PARTS, (profiles, error, benchmark, terrain_sensitivity.publish), strict=True))
    missed = [name for name in options.only or PARTS if not parts[name](page, options.data)]
    if missed:
        print(f"Targets missed: {', '.join(missed)}")
    return int(bool(missed))
