"""Loss against distance, for routes and lists of points."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from cornerwave.report import style
from cornerwave.results.links import Links, Status

# Nulls are bottomless, so the axis stops this far below the weakest local mean.
_DEPTH_DB = 35.0


class _Curve(NamedTuple):
    name: str
    loss_db: NDArray[np.float64]
    colour: str
    width: float = 0.9


@dataclass(frozen=True)
class LossCurves:
    """One transmitter's results at one set of receivers."""

    subject: str
    links: Links
    rows: slice
    distance: NDArray[np.float64]
    is_route: bool

    @property
    def distance_label(self) -> str:
        return f"Distance {'along the route' if self.is_route else 'from the transmitter'} (m)"

    def by_polarization(self) -> Figure:
        curves = [
            _Curve("cross-polar", self.links.cross_loss_db, style.ORANGE),
            _Curve("co-polar", self.links.loss_db, style.BLUE),
            _Curve("local mean (co-polar)", self.links.mean_loss_db, style.INK, 1.8),
            _Curve("mean cross-polar", self.links.mean_cross_loss_db, style.RED, 1.4),
        ]
        return self._figure(f"Path loss: {self.subject}", curves)

    def by_mechanism(self) -> Figure:
        curves = [
            _Curve("all rays", self.links.loss_db, "#b8b8b8", 2.6),
            _Curve("direct and reflected", self.links.reflected_loss_db, style.BLUE),
            _Curve("diffracted", self.links.diffracted_loss_db, style.RED),
            _Curve("transmitted", self.links.transmitted_loss_db, style.GREEN),
        ]
        if np.isfinite(self.links.scattered_loss_db[self.rows]).any():
            curves.append(_Curve("diffuse (mean)", self.links.scattered_loss_db, style.ORANGE, 1.6))
        return self._figure(f"Co-polar loss by mechanism: {self.subject}", curves)

    def _figure(self, title: str, curves: Sequence[_Curve]) -> Figure:
        figure = Figure(figsize=(9, 4.8))
        axes = figure.add_subplot()
        axes.set_title(style.title(title))
        axes.set_xlabel(self.distance_label)
        axes.set_ylabel("Loss (dB)")
        axes.grid()

        weakest_shown = self._scale_loss_axis(axes, curves)
        for curve in curves:
            self._draw(axes, curve, weakest_shown)
        self.shade(axes)
        entries = len(axes.get_legend_handles_labels()[1])
        columns = entries if entries <= 5 else 4
        figure.legend(loc="outside lower center", ncols=columns, columnspacing=1.4, handlelength=1.6)
        return figure

    def shade(self, axes: Axes) -> None:
        """Mark the stretches of a route that are in sight or indoors."""
        if self.is_route and self.distance[-1] > self.distance[0]:
            self._shade(axes, Status.LOS, "in sight", "#fdf6dc")
            self._shade(axes, Status.INDOOR, "indoors", "#e8e8e8")
            axes.set_xlim(self.distance[0], self.distance[-1])

    def _scale_loss_axis(self, axes: Axes, curves: Sequence[_Curve]) -> float:
        """Put strong signals at the top, and return the loss at the bottom."""
        losses = _finite(np.concatenate([curve.loss_db[self.rows] for curve in curves]))
        if not len(losses):
            axes.text(0.5, 0.5, "No path reaches these receivers", transform=axes.transAxes, ha="center")
            axes.set_yticks([])
            axes.update_datalim([(self.distance.min(), 0), (self.distance.max(), 1)])
            return np.inf
        weakest_mean = _finite(self.links.mean_loss_db[self.rows]).max(initial=losses.min())
        bottom = float(min(losses.max(), weakest_mean + _DEPTH_DB)) + 3
        axes.set_ylim(bottom, losses.min() - 3)
        return bottom

    def _draw(self, axes: Axes, curve: _Curve, weakest_shown: float) -> None:
        loss = curve.loss_db[self.rows]
        reached = np.isfinite(loss)
        remark = "" if (loss < weakest_shown).any() else " (off scale)" if reached.any() else " (none)"
        self.plot(axes, loss, curve.name + remark, curve.colour, curve.width)

    def plot(
        self, axes: Axes, values: NDArray[np.float64], name: str, colour: str, width: float = 0.9
    ) -> None:
        """A line along a route, else dots, with gaps where a value is infinite."""
        finite = np.isfinite(values)
        shown = np.where(finite, values, np.nan)
        if self.is_route and len(values) > 1:
            axes.plot(self.distance, shown, color=colour, lw=width, label=name)
            # A value between two gaps makes no line.
            beside = np.pad(finite, 1)
            alone = finite & ~beside[:-2] & ~beside[2:]
            axes.plot(self.distance[alone], shown[alone], ".", color=colour, ms=3)
        else:
            size = (3 if len(values) > 200 else 6) * (1.6 if width > 2 else 1)
            axes.plot(self.distance, shown, "o", color=colour, ms=size, mew=0, label=name)

    def _shade(self, axes: Axes, status: Status, name: str, colour: str) -> None:
        changes = np.flatnonzero(np.diff(np.pad(self.links.status[self.rows] == status, 1)))
        if not len(changes):
            return
        midway = (self.distance[:-1] + self.distance[1:]) / 2
        borders = np.concatenate([self.distance[:1], midway, self.distance[-1:]])
        spans = [(start, end - start) for start, end in borders[changes].reshape(-1, 2)]
        axes.broken_barh(spans, (0, 1), transform=axes.get_xaxis_transform(), fc=colour, zorder=0, label=name)


def _finite(values: NDArray[np.float64]) -> NDArray[np.float64]:
    return values[np.isfinite(values)]
