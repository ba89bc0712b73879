"""Measured LTE levels on Duke University's West Campus, before and after calibration.

The data are those of Li, Li, Gao and Chen, "Geo2SigMap", IEEE DySPAN 2024 (Apache-2.0), and the footprints
are (c) OpenStreetMap contributors (ODbL). Neither is part of this project.
"""

import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import cornerwave as cw
from cornerwave.report.calibration import calibration_figure
from cornerwave.studies.calibration.spatial import fold_numbers
from cornerwave.studies.calibration.study import calibrate
from validation.page import Page

SKIPPED = "The campus study was skipped: give --data, a folder with Geo2SigMap's rsrp.csv and campus.osm."
SITE = cw.Origin(latitude=35.999186, longitude=-78.939786)
MAST, PHONE = 24, 2  # metres, as the authors model them
AZIMUTHS = {"A": 212, "B": 212, "C": 30, "D": 30}
PUBLISHED_DB = {"A": 6.9, "B": 8.1, "C": 9.1, "D": 8.6}
REACH, SQUARE, BLOCK, FOLDS = 256, 5, 50, 2

# Heights, materials, ground and pattern are assumed. They and the fit were fixed before any result was seen.
SCENE = f"""format = 1
frequency = "3.62 GHz"  # amid the cells' 3.56 to 3.69
origin = {{ latitude = {SITE.latitude}, longitude = {SITE.longitude} }}
ground.material = "average-ground"
buildings = [{{ file = "campus.osm", material = "brick", height = 15 }}]
receivers = [{{ points = [[50, 50]], height = {PHONE} }}]
""" + "".join(
    f'[[transmitters]]\nname = "{cell}"\nposition = [0, 0, {MAST}]\nantenna = "sector"\nazimuth = {azimuth}\n'
    for cell, azimuth in AZIMUTHS.items()
)
FIT = ("offset", "azimuth", "downtilt", "height", "brick.permittivity", "brick.roughness")


def add_arguments(parser):
    parser.add_argument("--data", type=Path, help="the folder with rsrp.csv and campus.osm")
    parser.add_argument("--threads", type=int, default=2, help="default 2")


def chosen_rows(path):
    rows = pd.read_csv(path)
    x, y = SITE.projection.to_local(rows.latitude.to_numpy(), rows.longitude.to_numpy())
    rows = pd.DataFrame({"transmitter": rows.PCI, "x": x, "y": y, "rsrp": rows.rsrp})[
        rows.device == "Samsung"
    ]
    return rows[(rows.x.abs() <= REACH) & (rows.y.abs() <= REACH)]


def squares_of(rows):
    """Every square, indoors or not. The loss is known only to within each cell's offset."""
    squares = rows.groupby(["transmitter", rows.x // SQUARE, rows.y // SQUARE]).mean()
    return squares.droplevel([1, 2]).reset_index().assign(measured_db=lambda table: -table.rsrp)


def off_axis(squares):
    bearing = np.degrees(np.arctan2(squares.x, squares.y))
    return (bearing - squares.transmitter.map(AZIMUTHS) + 180) % 360 - 180


def baseline_residuals(squares):
    """Held out, of a fit for each cell of an offset, log distance and a 65-degree sector's attenuation."""
    x, y, measured = (squares[name].to_numpy() for name in ("x", "y", "measured_db"))
    pattern = np.minimum(12 * (off_axis(squares) / 65) ** 2, 30)
    distance = np.sqrt(x**2 + y**2 + (MAST - PHONE) ** 2)
    terms = np.column_stack([np.ones(len(x)), np.log10(distance), pattern])
    fold, residuals = fold_numbers(np.column_stack([x, y]), FOLDS, BLOCK), np.empty(len(x))
    for cell in AZIMUTHS:
        own = (squares.transmitter == cell).to_numpy()
        for number in range(FOLDS):
            train, test = own & (fold != number), own & (fold == number)
            residuals[test] = terms[test] @ np.linalg.lstsq(terms[train], measured[train])[0] - measured[test]
    return residuals


def rmse_row(name, squares, residuals):
    rmse = np.sqrt((pd.Series(np.asarray(residuals)) ** 2).groupby(squares.transmitter.to_numpy()).mean())
    return (name, *(f"{rmse[cell]:.1f}" for cell in AZIMUTHS), f"{rmse.mean():.2f}")


def count_row(name, squares):
    return (name, *((squares.transmitter == cell).sum() for cell in AZIMUTHS), "")


def causes(squares):
    """Where the held-out error lies, for the baseline and the calibrated scene alike."""
    behind = np.abs(off_axis(squares)) > 90
    distance = np.hypot(squares.x, squares.y)
    groups = {
        "In sight, at the assumed height": squares.status == "los",
        "Out of sight": squares.status != "los",
        "In front of the antenna": ~behind,
        "Behind it": behind,
        "Within 100 m": distance <= 100,
        "Beyond 100 m": distance > 100,
    }
    residuals = (
        baseline_residuals(squares),
        squares.offsets_held_out_db - squares.measured_db,
        squares.residual_db,
    )
    for name, rows in groups.items():
        errors = (f"{each[rows].mean():+z.1f}, {np.sqrt(np.mean(each[rows] ** 2)):.1f}" for each in residuals)
        yield (name, rows.sum(), *errors)


def calibrated(data, rows, threads):
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", cw.SceneWarning)
        (Path(folder) / "campus.osm").write_bytes((data / "campus.osm").read_bytes())
        (scene := Path(folder) / "campus.toml").write_text(SCENE, "utf-8")
        protocol = {"folds": FOLDS, "block": BLOCK, "average_square": SQUARE, "average_in_db": True}
        return calibrate(scene, rows, FIT, threads=threads, **protocol)


def run(options):
    if not (options.data and all((options.data / name).is_file() for name in ("rsrp.csv", "campus.osm"))):
        print(SKIPPED, file=sys.stderr)
        return 0
    rows = chosen_rows(options.data / "rsrp.csv")
    squares, outcome = squares_of(rows), calibrated(options.data, rows, options.threads)
    outdoors = outcome.table
    table = [
        count_row("Squares, all", squares),
        ("Baseline, as stated", *PUBLISHED_DB.values(), f"{np.mean(list(PUBLISHED_DB.values())):.2f}"),
        rmse_row("Baseline, reproduced", squares, baseline_residuals(squares)),
        count_row("Squares with outdoor samples", outdoors),
        rmse_row("Baseline on those", outdoors, baseline_residuals(outdoors)),
        rmse_row("**Before**: offsets only", outdoors, outdoors.offsets_held_out_db - outdoors.measured_db),
        rmse_row("**After** calibration", outdoors, outdoors.residual_db),
    ]
    page = Page(options.docs, "calibration.md")
    page.table("campus", ("Held-out RMSE, dB", *AZIMUTHS, "Mean"), table)
    page.table(
        "campus-parameters",
        ("Parameter", "Assumed", "Fitted"),
        [
            (f"`{name}`", f"{row.start:g}", f"{row.value:g}")
            for name, row in outcome.parameters.iterrows()
            if not name.endswith("power_dbm")
        ],
    )
    page.table(
        "campus-causes", ("Bias, RMSE in dB", "Squares", "Baseline", "Before", "After"), causes(outdoors)
    )
    page.figure("calibration-campus", calibration_figure(outcome))
    return 0
