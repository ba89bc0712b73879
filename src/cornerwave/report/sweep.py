"""A sweep's figure: how each set's level, and the network's coverage, follow one of the varied values."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from cornerwave.report import style
from cornerwave.studies.sweep.tables import Row, Summaries
from cornerwave.studies.sweep.variants import Cell, Choice, Variants

_MOST_SETS, _MOST_CURVES, _MOST_BANDS, _MOST_TICKS = 6, 12, 3, 24
_COLOURS = (style.BLUE, style.ORANGE, style.GREEN, style.RED, style.PINK, style.SKY)
_MARKERS = "os^Dv"
_UNITS = {
    **dict.fromkeys(("height", "roughness", "thickness", "step", "correlation_length"), "m"),
    **dict.fromkeys(("azimuth", "downtilt", "latitude", "longitude"), "degrees"),
    **{"conductivity": "S/m", "frequency": "GHz", "bandwidth": "MHz"},
}
_HERTZ = {"GHz": 1e9, "MHz": 1e6}

Rows = list[tuple[Choice, Row]]


def sweep_figure(summaries: Summaries, subject: str) -> Figure:
    across = _Across(summaries.variants)
    by_set: dict[str, Rows] = {}
    for choice, row in summaries.sets:
        by_set.setdefault(str(row["receivers"]), []).append((choice, row))
    sets = list(by_set)[:_MOST_SETS]
    count = len(sets) + 2 * bool(summaries.networks)
    columns = min(count, 2)
    legend_inches = 0.2 * min(len(across.curves(by_set[sets[0]])), _MOST_CURVES)
    figure = Figure(figsize=(4 + 4 * columns, 0.6 + (3.6 + legend_inches) * math.ceil(count / columns)))
    panels = (figure.add_subplot(math.ceil(count / columns), columns, 1 + n) for n in range(count))
    for name in sets:
        _draw_levels(next(panels), across, by_set[name], name)
    if summaries.networks:
        _draw_network(next(panels), next(panels), across, summaries.networks)
    omitted = f" (the first {len(sets)} of {len(by_set)} sets)" if len(by_set) > len(sets) else ""
    figure.suptitle(style.title(f"Sweep of {style.label(subject)}{omitted}"), x=0.01, ha="left")
    return figure


class _Across:
    """The axis that runs across: the numeric one with the most values. The others tell the curves apart."""

    def __init__(self, variants: Variants) -> None:
        self.variants = variants
        numeric = [
            all(not isinstance(x, str) and math.isfinite(x) for x in cells) for cells in variants.cells
        ]
        self.axis = max(
            range(len(numeric)),
            key=lambda n: (numeric[n] and len(variants.cells[n]) > 1, len(variants.cells[n])),
        )
        self.is_numeric = numeric[self.axis]
        cells = variants.cells[self.axis]
        self.x = (
            np.array(cells, float) / _HERTZ.get(self._unit(self.axis), 1)
            if self.is_numeric
            else np.arange(len(cells))
        )

    def curves(self, rows: Rows) -> dict[str, list[tuple[float, Row]]]:
        """Points from left to right, by the text of their legend."""
        is_network = len({row.get("transmitter") for _, row in rows}) > 1
        grouped: dict[tuple[Cell, Choice], list[tuple[float, Row]]] = {}
        for choice, row in rows:
            others = (*choice[: self.axis], -1, *choice[self.axis + 1 :])
            points = grouped.setdefault((row.get("transmitter", ""), others), [])
            points.append((self.x[choice[self.axis]], row))
        named = {}
        for (transmitter, others), points in grouped.items():
            parts = [style.label(str(transmitter))] if is_network else []
            parts += [self._setting(axis, index) for axis, index in enumerate(others) if index >= 0]
            name = ", ".join(parts)
            while name in named:  # long names that were cut to the same
                name += " "
            named[name] = sorted(points, key=lambda point: point[0])
        return named

    def label(self, axes: Axes) -> None:
        key, unit = self.variants.keys[self.axis], self._unit(self.axis)
        axes.set_xlabel(key[-60:] + (f" ({unit})" if unit and self.is_numeric else ""))
        if not self.is_numeric:
            every = math.ceil(len(self.x) / _MOST_TICKS)
            names = [self._value(self.axis, index) for index in range(0, len(self.x), every)]
            slanted: dict[str, Any] = {"rotation": 30, "ha": "right"} if sum(map(len, names)) > 40 else {}
            axes.set_xticks(self.x[::every], names, **slanted)
            axes.set_xlim(-0.5, len(self.x) - 0.5)
        elif self.x.min() > 0 and self.x.max() >= 100 * self.x.min() and np.median(self.x) < self.x.max() / 5:
            axes.set_xscale("log")
            axes.xaxis.set_major_formatter("{x:g}")
        elif all(isinstance(cell, int) for cell in self.variants.cells[self.axis]):
            axes.locator_params("x", integer=True)
        axes.grid(True)

    def _unit(self, axis: int) -> str:
        return _UNITS.get(str(self.variants.places[axis][0][-1]), "")

    def _value(self, axis: int, index: int) -> str:
        cell, unit = self.variants.cells[axis][index], self._unit(axis)
        return (
            style.label(cell) if isinstance(cell, str) else f"{cell / _HERTZ.get(unit, 1):g} {unit}".strip()
        )

    def _setting(self, axis: int, index: int) -> str:
        return f"{self.variants.keys[axis][-60:]} = {self._value(axis, index)}"


def _draw_levels(axes: Axes, across: _Across, rows: Rows, name: str) -> None:
    """Loss, unless a power is varied, which leaves the loss as it is."""
    in_power = any(places[0][-1] == "power_dbm" for places in across.variants.places)

    def level(row: Row, statistic: str = "median") -> float:
        loss = float(row[f"{statistic}_loss_db"])
        return float(row["median_power_dbm"]) + float(row["median_loss_db"]) - loss if in_power else loss

    banded = _draw_curves(axes, across, rows, level, lambda row: (level(row, "p05"), level(row, "p95")))
    axes.set_title(f"{style.label(name)}: median{', and 5% to 95%,' if banded else ''} of those reached")
    axes.set_ylabel("Received power (dBm)" if in_power else "Mean loss (dB)")
    if not any(row["reached"] for _, row in rows):
        axes.text(0.5, 0.5, "No receiver is reached", ha="center", transform=axes.transAxes)


def _draw_network(coverage: Axes, sinr: Axes, across: _Across, rows: Rows) -> None:
    _draw_curves(coverage, across, rows, lambda row: 100 * float(row["covered_share"]))
    coverage.set(title="The network's coverage outdoors", ylabel="Covered (%)")
    _draw_curves(sinr, across, rows, lambda row: float(row["median_sinr_db"]))
    sinr.set(title="The network's median SINR", ylabel="SINR (dB)")


def _draw_curves(
    axes: Axes,
    across: _Across,
    rows: Rows,
    middle: Callable[[Row], float],
    spread: Callable[[Row], tuple[float, float]] | None = None,
) -> bool:
    """Says whether the spread was drawn too."""
    curves = across.curves(rows)
    picked = np.linspace(0, len(curves) - 1, min(len(curves), _MOST_CURVES)).round().astype(int)
    names = [list(curves)[index] for index in picked]
    spread = spread if len(names) <= _MOST_BANDS else None
    lines: list[Line2D] = []
    for number, name in enumerate(names):
        colour = (
            _COLOURS[number] if len(names) <= len(_COLOURS) else colormaps["viridis"](number / len(names))
        )
        dodge = 0 if across.is_numeric else 0.4 * ((number + 0.5) / len(names) - 0.5)
        x, own = [x + dodge for x, _ in curves[name]], [row for _, row in curves[name]]
        marker = _MARKERS[number % len(_MARKERS)] if len(x) <= 40 or not across.is_numeric else ""
        joined = "-" if across.is_numeric else ""
        lines += axes.plot(
            x, _finite([middle(row) for row in own]), color=colour, marker=marker, ms=4, ls=joined
        )
        if spread and across.is_numeric and len(x) > 1:
            axes.fill_between(x, *_finite([spread(row) for row in own]).T, color=colour, alpha=0.13, lw=0)
        elif spread:
            axes.vlines(x, *_finite([spread(row) for row in own]).T, color=colour, alpha=0.4)
    if any(names):
        heading = f"{len(names)} of {len(curves):,} curves" if len(names) < len(curves) else None
        axes.legend(
            lines,
            names,
            title=heading,
            loc="upper center",
            bbox_to_anchor=(0.5, -0.2),
            ncols=1 if max(map(len, names)) > 34 else 2,
        )
    across.label(axes)
    return spread is not None


def _finite(levels: list[float] | list[tuple[float, float]]) -> np.ndarray:
    return np.where(np.isfinite(levels), levels, np.nan)
