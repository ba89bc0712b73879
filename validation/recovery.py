"""Calibration on synthetic measurements in the town: its time, and how often its intervals hold the truth."""

import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

import cornerwave as cw
from cornerwave.studies.calibration.study import calibrate
from validation.page import Page

ROOT = Path(__file__).parents[1]
POINTS, NOISE_DB = 1000, 3.0
SHADOW_SHARE, SHADOW_LENGTH = 0.7, 40.0
TRUE_MATERIALS = {
    "brick": {"base": "brick", "permittivity": 7.0},
    "concrete": {"base": "concrete", "permittivity": 3.0, "conductivity": 0.3},
}
TRUE_OFFSETS_DB = {"macro": -4.0, "lamp-post": 2.0}
FIT = ("offset", "brick.permittivity", "concrete.permittivity", "concrete.conductivity")


def add_arguments(parser):
    parser.add_argument("--seeds", type=int, default=20, help="sets of points and noise (default 20)")
    parser.add_argument("--threads", type=int, default=2, help="default 2")


def true_levels(town, threads):
    """Outdoors on the town's grid, with the true materials and powers."""
    transmitters = [t.replace(power_dbm=t.power_dbm + TRUE_OFFSETS_DB[t.name]) for t in town.transmitters]
    truth = town.replace(materials=TRUE_MATERIALS, transmitters=transmitters, receivers=town.receivers[:1])
    table = cw.simulate(truth, threads).table
    heard = table.status.isin(["los", "nlos"]) & (table.power_dbm > -130)
    return truth, table.loc[heard, ["transmitter", "x", "y", "z", "power_dbm"]]


def measured(levels, seed, share):
    """Synthetic. `share` of the noise's variance is shadowing, which each transmitter has for itself."""
    random = np.random.default_rng(seed)
    rows = levels.sample(POINTS, random_state=random)
    plan, transmitter = rows[["x", "y"]].to_numpy(), pd.factorize(rows.transmitter)[0]
    shadowing = np.exp(-cdist(plan, plan) / SHADOW_LENGTH) * (transmitter[:, None] == transmitter)
    root = np.linalg.cholesky(share * shadowing + (1 - share) * np.eye(POINTS))
    return rows.assign(power_dbm=rows.power_dbm + NOISE_DB * root @ random.standard_normal(POINTS))


def true_value(truth, name):
    table, owner, key = name.split(".")
    owners = truth.materials if table == "materials" else {t.name: t for t in truth.transmitters}
    return getattr(owners[owner], key)


def trial(town, table, threads):
    wall, cpu = time.perf_counter(), time.process_time()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cw.SceneWarning)
        outcome = calibrate(town, table, FIT, threads=threads)
    return outcome, time.perf_counter() - wall, time.process_time() - cpu


def run(options):
    town = cw.load_scene(ROOT / "scenes" / "town.toml")
    truth, levels = true_levels(town, options.threads)
    rows, times = [], []
    for noise, share in {"independent": 0.0, "correlated": SHADOW_SHARE}.items():
        found = []
        for seed in range(options.seeds):
            outcome, *seconds = trial(town, measured(levels, seed, share), options.threads)
            found.append(outcome.parameters)
            times.append((*seconds, outcome.summary["runs"], outcome.summary["held_out"]["rmse_db"]))
        for name, fits in pd.concat(found).groupby("name", sort=False):
            true = true_value(truth, name)
            held = int(((fits.low <= true) & (true <= fits.high)).sum())
            medians = fits[["start", "value", "low", "high"]].median()
            start, value, low, high = (f"{median:.3g}" for median in medians)
            rows.append(
                (noise, f"`{name}`", start, f"{true:g}", value, f"{low} to {high}", f"{held} of {len(fits)}")
            )
    page = Page(options.docs, "calibration.md")
    header = ("Noise", "Parameter", "Start", "Truth", "Median fit", "Median interval", "Holds the truth")
    page.table("recovery", header, rows)
    summaries = {"median": np.median(times, axis=0), "greatest": np.max(times, axis=0)}
    page.table(
        "recovery-time",
        ("One calibration", "Seconds", "CPU seconds", "Runs of the engine", "Held-out RMSE, dB"),
        [(name, f"{a:.0f}", f"{b:.0f}", f"{c:.0f}", f"{d:.2f}") for name, (a, b, c, d) in summaries.items()],
    )
    return 0
