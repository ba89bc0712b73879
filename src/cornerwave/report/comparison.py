"""Figures of a prediction beside measurements."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cornerwave.report import plans, style
from cornerwave.results.links import Status
from cornerwave.scene.values import FloatArray
from cornerwave.studies.compare import Pairs
from cornerwave.studies.comparison_errors import errors_of, fitted_line

_SIGHTS = {
    Status.LOS: ("in sight", style.ORANGE),
    Status.NLOS: ("out of sight", style.BLUE),
    Status.INDOOR: ("indoors", style.GREEN),
}
_BASELINE_COLOURS = (style.GREEN, style.SKY, style.PINK, style.ORANGE)
_MOST_PANELS = 6
_RESIDUAL = "Predicted less measured loss (dB)"


def comparison_figures(pairs: Pairs) -> list[tuple[str, Callable[[], Figure]]]:
    drawings = {"route": _routes, "scatter": _scatter, "map": _map, "histogram": _histogram}
    return [(f"comparison-{name}.png", partial(draw, pairs)) for name, draw in drawings.items()]


def _dot_size(count: int) -> float:
    return float(np.clip(60 / np.sqrt(count), 1.5, 5))


def _busiest(pairs: Pairs) -> tuple[list[int], str]:
    """The transmitters that get a panel, and a remark if there are more."""
    counts = np.bincount(pairs.points.transmitter)
    heard = np.count_nonzero(counts)
    chosen = sorted(np.argsort(-counts, kind="stable")[: min(heard, _MOST_PANELS)].tolist())
    return chosen, f" (the {len(chosen)} of {heard} transmitters with most points)" if heard > len(
        chosen
    ) else ""


def _routes(pairs: Pairs) -> Figure:
    chosen, remark = _busiest(pairs)
    figure = Figure(figsize=(9, 2.2 + 2.4 * len(chosen)))
    figure.suptitle(f"Measured and predicted loss{remark}", fontsize=11)
    for axes, number in zip(figure.subplots(len(chosen), squeeze=False)[:, 0], chosen, strict=True):
        _route(axes, pairs, number)
    survey = pairs.points.survey
    way = "along the route" if survey.is_track else "from the transmitter, as the rows follow no route"
    axes.set_xlabel(f"Distance {way} (m)")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure


def _route(axes: Axes, pairs: Pairs, transmitter: int) -> None:
    points = pairs.points
    own = np.flatnonzero(points.transmitter == transmitter)
    is_track = points.survey.is_track
    distance = points.along if is_track else points.distance
    own = own[np.argsort(distance[own], kind="stable")]
    along, size = distance[own], _dot_size(len(own))
    # No line crosses a stretch where nothing was measured.
    steps = np.diff(along)
    gaps = 1 + np.flatnonzero(steps > 10 * np.median(steps[steps > 0])) if steps.any() else np.zeros(0, int)

    def curve(loss_db: FloatArray, name: str, colour: str, **look: Any) -> None:
        if not is_track and "lw" in look:
            look |= {"ls": "", "marker": "o", "ms": size * look["lw"] / 1.4, "mew": 0}
        axes.plot(*np.insert([along, loss_db[own]], gaps, np.nan, axis=1), color=colour, label=name, **look)

    curves = [pairs.predicted_db, points.measured_db]
    curve(points.measured_db, "measured", style.INK, ls="", marker="o", ms=size, mew=0, zorder=3)
    curve(pairs.predicted_db, "predicted", style.RED, lw=1.4, marker="o", ms=size / 2, mew=0, zorder=4)
    if pairs.cross:
        curve(pairs.cross[1], "measured cross-polar", "#888888", ls="", marker="x", ms=size)
        curve(pairs.cross[0], "predicted cross-polar", style.BLUE, lw=1.2)
        curves.append(pairs.cross[1])
    for baseline, colour in zip(pairs.baselines.values(), _BASELINE_COLOURS, strict=True):
        curve(baseline.loss_db, baseline.title, colour, lw=0.8, zorder=2)
    shown = np.concatenate([values[own] for values in curves])
    axes.set(ylim=(np.nanmax(shown) + 5, np.nanmin(shown) - 8), ylabel="Loss (dB)")
    axes.set_title(style.label(pairs.labels["transmitter"][transmitter]))
    axes.grid()


def _headline(pairs: Pairs) -> str:
    errors = errors_of(pairs.predicted_db, pairs.points.measured_db)
    text = f"{errors.points:,} points: bias {errors.bias_db:+z.1f} dB, std {errors.std_db:.1f} dB"
    return f"{text}, RMSE {errors.rmse_db:.1f} dB"


def _scatter(pairs: Pairs) -> Figure:
    measured, predicted = pairs.points.measured_db, pairs.predicted_db
    ends = np.array([min(measured.min(), predicted.min()) - 3, max(measured.max(), predicted.max()) + 3])
    figure = Figure(figsize=(6.5, 7))
    axes = figure.add_subplot(aspect="equal", xlim=ends, ylim=ends, title=_headline(pairs))
    axes.set(xlabel="Measured loss (dB)", ylabel="Predicted loss (dB)")
    for status, (name, colour) in _SIGHTS.items():
        if (own := pairs.points.status == status).any():
            axes.plot(
                measured[own], predicted[own], "o", c=colour, ms=_dot_size(len(own)) + 1, mew=0, label=name
            )
    axes.plot(ends, ends, "--", color="#888888", lw=1, label="perfect agreement")
    if line := fitted_line(measured, predicted):
        intercept, slope = line
        name = f"regression: {slope:z.2f} \u00d7 measured {intercept:+z.1f} dB"
        axes.plot(ends, intercept + slope * ends, color=style.INK, lw=1.4, label=name)
    axes.grid()
    figure.legend(loc="outside lower center", ncols=2)
    return figure


def _map(pairs: Pairs) -> Figure:
    scene, positions, residual = pairs.points.survey.scene, pairs.points.positions, pairs.residual_db
    figure, axes = plans.new_plan("Residuals: red where the predicted signal is too weak", scene)
    plans.draw_buildings(axes, scene)
    limit = max(float(np.percentile(np.abs(residual), 98)), 1.0)
    order = np.argsort(np.abs(residual), kind="stable")  # where points overlap, the worst shows
    x, y, _ = positions[order].T
    dots = axes.scatter(
        x, y, c=residual[order], s=(_dot_size(len(order)) + 2.5) ** 2, cmap="RdBu_r", zorder=3
    )
    dots.set(clim=(-limit, limit), edgecolor=plans.OUTLINE, linewidth=0.25 if len(order) < 3000 else 0)
    figure.colorbar(dots, cax=axes.inset_axes((1.03, 0, 0.03, 1)), label=_RESIDUAL, extend="both")
    plans.draw_transmitters(axes, scene.transmitters)
    plans.frame(axes, [positions, [each.position for each in scene.transmitters]], margin=0.06)
    return figure


def _histogram(pairs: Pairs) -> Figure:
    residual, status = pairs.residual_db, pairs.points.status
    figure = Figure(figsize=(7, 4.5))
    axes = figure.add_subplot(title=_headline(pairs), xlabel=_RESIDUAL, ylabel="Points")
    span = residual.min() - 0.5, residual.max() + 0.5
    edges = np.linspace(*span, int(np.clip(np.sqrt(len(residual)), 7, 60)) + 1).tolist()
    present = [sight for sight in _SIGHTS if (status == sight).any()]
    names, colours = zip(*(_SIGHTS[sight] for sight in present), strict=True)
    groups = [residual[status == sight] for sight in present]
    axes.hist(groups, edges, stacked=True, color=colours, label=list(names), edgecolor="white", lw=0.4)
    axes.axvline(0, color="#888888", ls="--", lw=1, label="no error")
    axes.axvline(residual.mean(), color=style.INK, lw=1.4, label="bias")
    axes.locator_params(axis="y", integer=True)
    figure.legend(loc="outside lower center", ncols=5)
    return figure
