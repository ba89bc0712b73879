"""Ray sums beside two-dimensional solutions of Maxwell's equations."""

from typing import NamedTuple

import numpy as np
from scipy.constants import speed_of_light

import cornerwave as cw
from validation.cases import REFERENCE, with_tracing
from validation.page import new_figure
from validation.reference.fullwave.score import WINDOW, errors, plane_field

# Scores in dB, V and H, of an independent tracer with Luebbers' wedge, one edge and 7 or 8 reflections.
LUEBBERS_SCORES = {
    ("corner", "grazing"): (1.35, 1.32),
    ("corner", "oblique"): (0.22, 0.25),
    ("corner", "both_faces"): (0.01, 0.01),
    ("crossroad", "by_wall"): (1.96, 1.75),
    ("hollow", "street"): (0.52, 0.42),
}
ONE_LUEBBERS_EDGE = {"diffractions": 1, "wedge": "luebbers"}
ROOFTOP_TRANSMITTERS = ("high", "low")


class Comparison(NamedTuple):
    positions: np.ndarray
    field: np.ndarray  # (V and H, receivers), complex; free space would give exp(-jkr) / sqrt(r)
    reference_db: np.ndarray  # likewise, as levels

    @property
    def scores(self):
        """RMS difference of the running mean power in dB, for V and H."""
        return tuple(errors(*pair)[0] for pair in zip(self.field, self.reference_db, strict=True))


def compare(case, transmitter, **tracing):
    folder = REFERENCE / "fullwave" / case
    scene = with_tracing(cw.load_scene(folder / "scene.toml"), **tracing)
    scene = scene.replace(transmitters=[each for each in scene.transmitters if each.name == transmitter])
    paths, wavelength = cw.trace(scene), speed_of_light / scene.frequency
    field = [
        plane_field(len(scene.positions), paths.receiver, paths.length, paths.jones[:, i, i], wavelength)
        for i in range(2)
    ]
    reference_db = np.loadtxt(folder / f"field_{transmitter}.csv", delimiter=",", skiprows=1).T
    return Comparison(scene.positions, np.array(field), reference_db)


def publish(page):
    comparisons = {key: compare(*key, **ONE_LUEBBERS_EDGE) for key in LUEBBERS_SCORES}
    rows = [
        (f"`{case}`", f"`{transmitter}`", _pair(comparisons[case, transmitter].scores), _pair(theirs))
        for (case, transmitter), theirs in LUEBBERS_SCORES.items()
    ]
    page.table("fullwave", ("Case", "Transmitter", "cornerwave, V / H", "Independent tracer, V / H"), rows)
    over_roofs = {("rooftops", name): compare("rooftops", name) for name in ROOFTOP_TRANSMITTERS}
    rows = [(f"`{name}`", _pair(each.scores)) for (_, name), each in over_roofs.items()]
    page.table("rooftops", ("Transmitter", "cornerwave, V / H"), rows)
    page.figure("validation-rooftops", _draw(over_roofs, list(over_roofs)))
    shown = [("crossroad", "by_wall"), ("corner", "grazing"), ("hollow", "street")]
    page.figure("validation-fullwave", _draw(comparisons, shown))


def _pair(scores):
    return " / ".join(f"{score:.2f}" for score in scores)


def _running_mean(values):
    return np.convolve(values, np.ones(WINDOW) / WINDOW, "valid")


def _draw(comparisons, shown):
    figure, grid = new_figure(len(shown), 2, (10, 2.7 * len(shown)), sharey="row")
    for row, key in zip(grid, shown, strict=True):
        positions, field, reference_db = comparisons[key]
        steps = np.linalg.norm(np.diff(positions, axis=0, prepend=positions[:1]), axis=1)
        along = _running_mean(np.cumsum(steps))
        along[_running_mean(steps > 10 * np.median(steps)) > 0] = (
            np.nan
        )  # no line across a gap in the receivers
        for axes, polarization, ours, theirs in zip(row, "VH", field, reference_db, strict=True):
            axes.plot(along, 10 * np.log10(_running_mean(10 ** (theirs / 10))), "k", label="full wave")
            axes.plot(along, 10 * np.log10(_running_mean(np.abs(ours) ** 2)), "C1--", label="cornerwave")
            axes.set_title(f"{key[0]} ({key[1]}), {polarization}")
        row[0].set_ylabel("Running mean level (dB)")
    for axes in grid[-1]:
        axes.set_xlabel("Distance along the receivers (m)")
    grid[0, 0].legend()
    return figure
