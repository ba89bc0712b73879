"""Writes synthetic-drive.csv: a SYNTHETIC drive test of town.toml, for the tutorial. Nothing was measured.

The levels are cornerwave's own, for a town whose sites differ from the scene's, with seeded noise added.
"""

from pathlib import Path

import numpy as np

import cornerwave as cw

TRUTH = {"transmitters.macro.azimuth": 60, "transmitters.macro.power_dbm": 39}  # the scene has 35 and 43
NOISE_DB = 3
ROUTE = [(-225, -225), (-225, 45), (45, 45), (45, -225), (225, -225), (225, 225), (-135, 225)]
TITLE = (
    "# SYNTHETIC, not measured: town.toml as predicted with the macro at azimuth 60 and 39 dBm, "
    f"plus {NOISE_DB} dB of noise\n"
)


def drive_text():
    town = cw.load_scene(Path(__file__).with_name("town.toml"), TRUTH)
    rows = cw.simulate(town.replace(receivers=[cw.Receivers(route=ROUTE, step=10)])).table
    rows = rows.assign(
        cell=rows.transmitter,
        power_dbm=rows.power_dbm + np.random.default_rng(1).normal(0, NOISE_DB, len(rows)),
    )
    heard = rows[np.isfinite(rows.power_dbm)].sort_values("index", kind="stable")
    return TITLE + heard[["x", "y", "cell", "power_dbm"]].round(1).to_csv(index=False, lineterminator="\n")


if __name__ == "__main__":
    Path(__file__).with_name("synthetic-drive.csv").write_text(drive_text(), encoding="utf-8")
