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
from validation.page import Page

SKIPPED = "The campus study was skipped: give --data, a folder with Geo2SigMap's rsrp.csv and campus.osm."
SITE = cw.Origin(latitude=35.999186, longitude=-78.939786)
MAST, PHONE = 24, 2  # metres, as the authors model them
AZIMUTHS = {"A": 212, "B": 212, "C": 30, "D": 30}
PUBLISHED_DB = {"A": 6.9, "B": 8.1, "C": 9.1, "D": 8.6}
REACH, SQUARE, BLOCK, FOLDS = 256, 5, 50, 2

# Heights, materials, ground and pattern are assumed. They were fixed before any result was seen.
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
# What is fitted, and the weight that the scene starts with. CHOSEN won within each training fold.
CHOSEN, NO_RAYS = "**After**: correction and sector", "The same without rays (weight 0)"
DESIGNS = {
    "Correction alone": ("correction", 1),
    "Correction without rays (weight 0)": ("offset,per_metre", 0),
    "Correction with rays in full (weight 1)": ("offset,per_metre", 1),
    "Correction with loss per decade": ("offset,per_decade,weight", 1),
    CHOSEN: ("correction,beamwidth,front_to_back", 1),
    NO_RAYS: ("offset,per_metre,beamwidth,front_to_back", 0),
}
DECIMALS = {
    **{"correction.offset_db": 1, "correction.per_metre_db": 3, "correction.weight": 2},
    **{"antenna.beamwidth": 0, "antenna.front_to_back_db": 0},
}
PHYSICAL_FIT = "offset,azimuth,downtilt,height,brick.permittivity,brick.roughness"
RESAMPLES = 2000


def add_arguments(parser):
    parser.add_argument("--data", type=Path, help="the folder with rsrp.csv and campus.osm")
    parser.add_argument("--physical", action="store_true", help="also fit antennas, height and walls: slow")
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


def baseline_residuals(squares, law=np.log10):
    """Held out, of a fit for each cell of an offset, log distance and a 65-degree sector's attenuation."""
    x, y, measured = (squares[name].to_numpy() for name in ("x", "y", "measured_db"))
    pattern = np.minimum(12 * (off_axis(squares) / 65) ** 2, 30)
    distance = np.sqrt(x**2 + y**2 + (MAST - PHONE) ** 2)
    terms = np.column_stack([np.ones(len(x)), law(distance), pattern])
    fold, residuals = fold_numbers(np.column_stack([x, y]), FOLDS, BLOCK), np.empty(len(x))
    for cell in AZIMUTHS:
        own = (squares.transmitter == cell).to_numpy()
        for number in range(FOLDS):
            train, test = own & (fold != number), own & (fold == number)
            residuals[test] = terms[test] @ np.linalg.lstsq(terms[train], measured[train])[0] - measured[test]
    return residuals


def rmse_by_cell(squares, residuals):
    return np.sqrt((pd.Series(np.asarray(residuals)) ** 2).groupby(squares.transmitter.to_numpy()).mean())


def rmse_row(name, squares, residuals):
    rmse = rmse_by_cell(squares, residuals)
    return (name, *(f"{rmse[cell]:.1f}" for cell in AZIMUTHS), f"{rmse.mean():.2f}")


def count_row(name, squares):
    return (name, *((squares.transmitter == cell).sum() for cell in AZIMUTHS), "")


def gain_row(name, squares, rival):
    """How far the mean RMSE lies below a rival's, and the 95% interval from resampling whole blocks."""
    blocks = [squares.x // BLOCK, squares.y // BLOCK, squares.transmitter]
    terms = pd.DataFrame({"count": 1, "ours": squares.residual_db**2, "rival": np.asarray(rival) ** 2})
    sums = terms.groupby(blocks).sum().unstack(fill_value=0)
    count = len(sums)
    draws = np.random.default_rng(0).multinomial(count, np.full(count, 1 / count), RESAMPLES)
    weights = np.vstack([np.ones(count), draws])
    number, ours, theirs = (weights @ sums[key].to_numpy() for key in terms)
    gains = (np.sqrt(theirs / number) - np.sqrt(ours / number)).mean(axis=1)
    return (name, f"{gains[0]:.2f}", "{:.2f} to {:.2f}".format(*np.percentile(gains[1:], [2.5, 97.5])))


def parameter_rows(outcome):
    for key, digits in DECIMALS.items():
        found = (outcome.parameters.loc[f"transmitters.{cell}.{key}"] for cell in AZIMUTHS)
        spelt = f"{{:z.{digits}f}}".format
        yield (f"`{key}`", *(f"{spelt(r.value)} ({spelt(r.low)} to {spelt(r.high)})" for r in found))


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


def calibrated(options, rows, fit, weight=1):
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", cw.SceneWarning)
        (Path(folder) / "campus.osm").write_bytes((options.data / "campus.osm").read_bytes())
        (path := Path(folder) / "campus.toml").write_text(SCENE, "utf-8")
        scene = path if weight == 1 else cw.load_scene(path, {"transmitters.*.correction.weight": weight})
        protocol = {"folds": FOLDS, "block": BLOCK, "average_square": SQUARE, "average_in_db": True}
        return cw.calibrate(scene, rows, fit, threads=options.threads, **protocol)


def error_rows(squares, tables):
    outdoors = tables[CHOSEN]
    return [
        count_row("Squares, all", squares),
        ("Baseline, as stated", *PUBLISHED_DB.values(), f"{np.mean(list(PUBLISHED_DB.values())):.2f}"),
        rmse_row("Baseline, reproduced", squares, baseline_residuals(squares)),
        count_row("Squares with outdoor samples", outdoors),
        rmse_row("**Baseline** on those", outdoors, baseline_residuals(outdoors)),
        rmse_row("Baseline with loss per metre", outdoors, baseline_residuals(outdoors, law=np.asarray)),
        rmse_row("**Before**: offsets only", outdoors, outdoors.offsets_held_out_db - outdoors.measured_db),
        *(rmse_row(name, table, table.residual_db) for name, table in tables.items()),
    ]


def run(options):
    if not (options.data and all((options.data / name).is_file() for name in ("rsrp.csv", "campus.osm"))):
        print(SKIPPED, file=sys.stderr)
        return 0
    rows = chosen_rows(options.data / "rsrp.csv")
    outcomes = {name: calibrated(options, rows, *design) for name, design in DESIGNS.items()}
    tables = {name: outcome.table for name, outcome in outcomes.items()}
    outdoors, page = tables[CHOSEN], Page(options.docs, "calibration.md")
    header = ("Held-out RMSE, dB", *AZIMUTHS, "Mean")
    page.table("campus", header, error_rows(squares_of(rows), tables))
    rivals = {"The baseline": baseline_residuals(outdoors), NO_RAYS: tables[NO_RAYS].residual_db}
    gains = [gain_row(name, outdoors, rival) for name, rival in rivals.items()]
    page.table("campus-gains", ("Against", "Gain in mean RMSE, dB", "95% interval"), gains)
    page.table("campus-parameters", ("Fitted (95% interval)", *AZIMUTHS), parameter_rows(outcomes[CHOSEN]))
    page.table(
        "campus-causes", ("Bias, RMSE in dB", "Squares", "Baseline", "Before", "After"), causes(outdoors)
    )
    page.figure("calibration-campus", calibration_figure(outcomes[CHOSEN]))
    if options.physical:
        table = calibrated(options, rows, PHYSICAL_FIT).table
        page.table("campus-physical", header, [rmse_row("Physical parameters", table, table.residual_db)])
    return 0
