"""The accuracy page: ray sums beside two-dimensional solutions of Maxwell's equations."""

from dataclasses import replace

import numpy as np

from validation import fullwave
from validation.fullwave import KNOWN, ONE_LUEBBERS_EDGE, ROOFTOPS, TEST, TWO_LUEBBERS_EDGES, compare, scores
from validation.page import new_figure
from validation.reference.fullwave.score import WINDOW

MODELS = {
    "Default": {},
    "Default, one edge": {"diffractions": 1},
    "Luebbers, two edges": TWO_LUEBBERS_EDGES,
    "Luebbers, one edge": ONE_LUEBBERS_EDGE,
}
HARDEST_SHOWN = 3


def publish(page):
    page = replace(page, name="accuracy.md")
    page.table("targets", ("Cases", "Score", "Result", "Target", "Met?"), _targets())
    for name, links in {"known": KNOWN, "test": TEST}.items():
        page.table(name, ("Case", "Transmitter", *MODELS), _rows(links))
    rows = [(f"`{link[1]}`", _pair(compare(*link).scores)) for link in ROOFTOPS]
    page.table("rooftops", ("Transmitter", "Default"), rows)

    hardest = [TEST[i] for i in np.argsort(-scores(TEST).max(axis=1))[:HARDEST_SHOWN]]
    page.figure("accuracy-crossroad", _draw_crossroad())
    page.figure("accuracy-plans", _draw_plans(list(dict.fromkeys(case for case, _ in TEST))))
    page.figure("accuracy-hardest", _draw_levels(hardest, ONE_LUEBBERS_EDGE))
    page.figure("accuracy-rooftops", _draw_levels(ROOFTOPS))


def _targets():
    known = scores(KNOWN)
    reached = [link for link in TEST if link[0] != "two_corners"]
    one = scores(reached).mean() / scores(reached, **ONE_LUEBBERS_EDGE).mean()
    two = scores(TEST).mean() / scores(TEST, **TWO_LUEBBERS_EDGES).mean()
    checks = [
        ("Known, in plan", "the worst", known.max(), fullwave.WORST_KNOWN, " dB"),
        ("Known, in plan", "the mean", known.mean(), fullwave.MEAN_KNOWN, " dB"),
        ("Test", "the mean, over Luebbers' with two edges", two, fullwave.TEST_SHARE, ""),
        ("Test, less `two_corners`", "the mean, over Luebbers' with one edge", one, fullwave.TEST_SHARE, ""),
        ("Rooftops", "the worst", scores(ROOFTOPS).max(), fullwave.WORST_ROOFTOP, " dB"),
    ]
    return [
        (cases, what, f"{value:.2f}{unit}", f"at most {most}{unit}", "yes" if value <= most else "**no**")
        for cases, what, value, most, unit in checks
    ]


def _rows(links):
    columns = [scores(links, **tracing) for tracing in MODELS.values()]
    rows = [
        (f"`{case}`", f"`{transmitter}`", *(_pair(column[i]) for column in columns))
        for i, (case, transmitter) in enumerate(links)
    ]
    return [*rows, ("**Mean**", "", *(f"**{column.mean():.2f}**" for column in columns))]


def _pair(values):
    return " / ".join(f"{value:.2f}" for value in values)


def _running_mean(values):
    return np.convolve(values, np.ones(WINDOW) / WINDOW, "valid")


def _level(power):
    with np.errstate(divide="ignore"):
        return 10 * np.log10(_running_mean(power))


def _distances(positions):
    steps = np.linalg.norm(np.diff(positions, axis=0, prepend=positions[:1]), axis=1)
    gaps = _running_mean(steps > 10 * np.median(steps)) > 0
    return np.where(gaps, np.nan, _running_mean(np.cumsum(steps)))


def _plot_levels(row, link, luebbers):
    """Plot V and H on a row of axes. Returns the distances, and each curve's error with its style."""
    positions, _, reference_db = compare(*link)
    along, errors = _distances(positions), []
    models = [({}, {"color": "C1", "linestyle": "--", "label": "cornerwave", "zorder": 3})]
    if luebbers:
        models.append((luebbers, {"color": "C0", "linewidth": 1, "label": "Luebbers, one edge"}))
    for i, axes in enumerate(row):
        exact = _level(10 ** (reference_db[i] / 10))
        axes.plot(along, exact, "k", label="full wave")
        for tracing, style in models:
            level = _level(np.abs(compare(*link, **tracing).field[i]) ** 2)
            axes.plot(along, level, **style)
            errors.append((i, level - exact, style))
        axes.set_title(f"{link[0]} ({link[1]}), {'VH'[i]}")
    row[0].set_ylabel("Running mean level (dB)")
    return along, errors


def _finish(figure, grid):
    for axes in grid[-1]:
        axes.set_xlabel("Distance along the receivers (m)")
    grid[0, 0].legend()
    return figure


def _draw_levels(links, luebbers=None):
    figure, grid = new_figure(len(links), 2, (10, 2.7 * len(links)), sharey="row")
    for row, link in zip(grid, links, strict=True):
        _plot_levels(row, link, luebbers)
    return _finish(figure, grid)


def _draw_crossroad():
    figure, grid = new_figure(2, 2, (10, 5.6), sharey="row", sharex=True, height_ratios=(2, 1))
    along, errors = _plot_levels(grid[0], ("crossroad", "by_wall"), ONE_LUEBBERS_EDGE)
    for column, error, style in errors:
        grid[1, column].plot(along, error, **style | {"linestyle": "-"})
    grid[1, 0].set_ylabel("Less full wave (dB)")
    return _finish(figure, grid)


def _draw_plans(cases):
    figure, grid = new_figure(2, len(cases) // 2, (11, 5.6))
    for axes, case in zip(grid.flat, cases, strict=True):
        scene = fullwave.load(case)
        for building in scene.buildings:
            axes.fill(*np.transpose(building.footprint), color="0.75")
        axes.plot(*scene.positions[:, :2].T, "C0", label="receivers")
        sources = np.array([each.position for each in scene.transmitters])
        axes.plot(*sources[:, :2].T, "C3^", label="transmitters")
        permittivity = scene.material("wall").permittivity
        axes.set_title(f"{case}, ε = {permittivity.real:g} - {-permittivity.imag:g}j", fontsize="medium")
        axes.set_aspect("equal", "datalim")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=2)
    figure.supxlabel("Metres; a wavelength is 0.1 m", fontsize="medium")
    return figure
