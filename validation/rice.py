"""Rice percentiles beside those of Pettersen's tables 38 to 43.

Each table gives the steady (2-D) component of eleven cases that share one diffuse (3-D) component. That is
not printed. It follows from the last row's "mean", and no percentile is used to find it.
"""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

import cornerwave as cw
from cornerwave.results.rice import PERCENTILES, fading_db
from validation.cases import REFERENCE

CASES = {
    38: "Bristol, forest",
    39: "Bristol, field",
    40: "Bristol, grass",
    41: "Lillehammer, forest",
    42: "Lillehammer, field",
    43: "Lillehammer, grass",
}
TOLERANCE_DB = 0.3


class Comparison(NamedTuple):
    attenuation_db: np.ndarray
    diffuse_dbm: float
    printed_dbm: np.ndarray  # by row and percentile
    ours_dbm: np.ndarray

    @property
    def errors_db(self):
        return self.ours_dbm - self.printed_dbm


def compare(table):
    rows = np.genfromtxt(REFERENCE / "pettersen_percentiles.csv", delimiter=",", names=True, skip_header=1)
    rows = rows[rows["table"] == table]
    steady = 10 ** (rows["steady"] / 10)
    # His "mean" is the squared mean amplitude: pi / 4 of the mean power in the last row's Rayleigh fading.
    diffuse = 10 ** (rows["mean"][-1] / 10) * 4 / np.pi - steady[-1]
    ours = 10 * np.log10(steady + diffuse) + fading_db(10 * np.log10(steady / diffuse))
    printed = np.column_stack([rows[f"p{percent:02}"] for percent in PERCENTILES])
    return Comparison(rows["attenuation"], 10 * np.log10(diffuse), printed, ours.T)


def exceptions(comparison):
    """(attenuation, percentile, ours less his) wherever the two differ by more than the tolerance."""
    errors = comparison.errors_db
    return [
        (int(comparison.attenuation_db[row]), PERCENTILES[column], errors[row, column])
        for row, column in np.argwhere(np.abs(errors) > TOLERANCE_DB)
    ]


def interval_rows(name):
    """How often the traced fading of an example falls below and above its own 5% to 95% interval."""
    scene = cw.load_scene(Path(__file__).parents[1] / "scenes" / f"{name}.toml")
    table = cw.simulate(scene, channel=True).table
    for status in ("los", "nlos"):
        links = table[table.status == status]
        level = links.power_dbm + links.mean_loss_db - links.loss_db
        below, above = (level < links.power_p05_dbm).mean(), (level > links.power_p95_dbm).mean()
        yield f"`{name}`", status, f"{len(links):,}", f"{below:.1%}", f"{above:.1%}"


def publish(page):
    page = replace(page, name="channel.md")
    rows = []
    for table, case in CASES.items():
        comparison = compare(table)
        errors, missed = comparison.errors_db, exceptions(comparison)
        listed = "; ".join(f"{percent}% at {loss} dB: {error:+.2f}" for loss, percent, error in missed)
        agreeing = f"{errors.size - len(missed)} of {errors.size}"
        rms = f"{np.sqrt(np.mean(errors**2)):.2f}"
        rows.append((table, case, f"{comparison.diffuse_dbm:.1f}", agreeing, rms, listed or "none"))
    header = (
        "Table",
        "Case",
        "Diffuse, dBm",
        f"Within {TOLERANCE_DB} dB",
        "Rms, dB",
        "Exceptions: ours less his, dB",
    )
    page.table("rice", header, rows)
    rows = [row for name in ("starter", "crossroad") for row in interval_rows(name)]
    page.table("interval", ("Scene", "Status", "Links", "Below the 5% level", "Above the 95% level"), rows)
