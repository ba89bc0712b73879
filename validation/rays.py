"""Path counts and losses beside those of a brute-force 3-D image tracer."""

from typing import NamedTuple

import numpy as np

import cornerwave as cw
from validation.cases import REFERENCE

CASES = {
    "crossroad": "ten reflections, the ground bounce in its place in the order, depolarisation",
    "mixed_heights": "rays that pass over low buildings or miss their walls; roughness",
    "conducting_corners": "diffraction, with reflections before and after",
    "through_walls": "slab transmission",
}
LOSSES = ("loss_db", "cross_loss_db", "mean_loss_db")
NO_SIGNAL_DB = 170  # beyond this the reference holds only rounding error


class Comparison(NamedTuple):
    paths: dict  # by transmitter, the count at each receiver
    expected_paths: np.ndarray
    errors_db: dict  # by the reference's column, the error at each receiver


def compare(case):
    folder = REFERENCE / "rays" / case
    expected = np.genfromtxt(folder / "expected.csv", delimiter=",", names=True)
    paths, errors = {}, {}
    for name, rows in cw.simulate(cw.load_scene(folder / "scene.toml")).table.groupby("transmitter"):
        paths[name] = rows["paths"].to_numpy()
        for loss in LOSSES:
            ours, theirs = np.minimum([rows[loss].to_numpy(), expected[f"{name}_{loss}"]], NO_SIGNAL_DB)
            errors[f"{name}_{loss}"] = np.abs(ours - theirs)
    return Comparison(paths, expected["paths"].astype(int), errors)


def publish(page):
    rows = []
    for case, subject in CASES.items():
        paths, expected, errors = compare(case)
        agree = np.all([counts == expected for counts in paths.values()], axis=0)
        worst = np.max(list(errors.values()))
        rows.append(
            (f"`{case}`", subject, f"{expected.sum():,}", f"{agree.sum()} of {len(agree)}", f"{worst:.4f}")
        )
    header = ("Case", "What it pins", "Paths", "Receivers with the exact count", "Largest error, dB")
    page.table("rays", header, rows)
