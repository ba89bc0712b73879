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
NOISES = {"independent": 0.0, "correlated": 0.7}  # the share of the variance that is shadowing
SHADOW_LENGTH = 40.0
TRUE_MATERIALS = {
    "brick": {"base": "brick", "permittivity": 7.0},
    "concrete": {"base": "concrete", "permittivity": 3.0, "conductivity": 0.3},
}
TRUE_OFFSETS_DB = {"macro": -4.0, "lamp-post": 2.0}
FIT = ("power", "brick.permittivity", "concrete.permittivity", "concrete.conductivity")


def add_arguments(parser):
    parser.add_argument(
        "--seeds", type=int, nargs=2, default=(10, 10), help="with independent and with correlated noise"
    )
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


def coverage_rows(noise, found, truth):
    for name, fits in pd.concat(found).groupby("name", sort=False):
        true = true_value(truth, name)
        held = int(((fits.low <= true) & (true <= fits.high)).sum())
        start, low, high = fits[["start", "low", "high"]].median()
        interval = f"{low:.2f} to {high:.2f}"
        yield (noise, f"`{name}`", f"{start:.3g}", f"{true:g}", interval, f"{held} of {len(fits)}")


def publish(page, rows, costs):
    header = ("Noise", "Parameter", "Start", "Truth", "Median 95% interval", "Holds the truth")
    page.table("recovery", header, rows)
    summaries = {"median": np.median(costs, axis=0), "greatest": np.max(costs, axis=0)}
    rows = [(name, *(f"{figure:.0f}" for figure in figures)) for name, figures in summaries.items()]
    page.table("recovery-time", ("One calibration", "CPU seconds", "Runs of the engine"), rows)


def run(options):
    town = cw.load_scene(ROOT / "scenes" / "town.toml")
    truth, levels = true_levels(town, options.threads)
    rows, costs = [], []
    for (noise, share), seeds in zip(NOISES.items(), options.seeds, strict=True):
        found = []
        for seed in range(seeds):
            outcome, wall, cpu = trial(town, measured(levels, seed, share), options.threads)
            print(f"{noise} noise, seed {seed}: {wall:.0f} s, {cpu:.0f} s of CPU", flush=True)
            found.append(outcome.parameters)
            costs.append((cpu, outcome.summary["runs"]))
        rows += coverage_rows(noise, found, truth) if found else []
    publish(Page(options.docs, "calibration.md"), rows, costs)
    return 0
