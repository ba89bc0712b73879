"""A calibration, before and after."""

import numpy as np
from matplotlib.figure import Figure

from cornerwave.report import plans, style
from cornerwave.studies.calibration.outcome import Calibration, columns_of, given_scene

_STAGES = {"before": ("Before", style.ORANGE), "held_out": ("After, on held-out points", style.BLUE)}


def calibration_figure(calibration: Calibration) -> Figure:
    """Predicted against measured loss, and the residuals in plan, on scales that both sides share."""
    columns, scene = columns_of(calibration), calibration.scene
    measured, plan = columns["measured_db"], np.column_stack([columns["x"], columns["y"]])
    losses = np.concatenate([measured, *(columns[f"{stage}_db"] for stage in _STAGES)])
    span = np.percentile(losses[np.isfinite(losses)], [0, 100]) + np.array([-2, 2])
    reach = max(float(np.percentile(np.abs(columns["before_db"] - measured), 95)), 1.0)
    size = float(np.clip(8000 / len(measured), 2, 18))

    figure = Figure(layout="constrained")
    upper, lower = figure.subplots(2, 2)
    for (stage, (name, colour)), scatter, ground in zip(_STAGES.items(), upper, lower, strict=True):
        predicted, errors = columns[f"{stage}_db"], calibration.summary[stage]
        scatter.plot(span, span, color=style.INK, lw=0.8)
        scatter.scatter(measured, predicted, size, colour, alpha=0.6, linewidths=0)
        scatter.set(xlim=span, ylim=span, aspect="equal", axisbelow=True)
        scatter.set(xlabel="measured loss (dB)", ylabel="predicted loss, less any rise in power (dB)")
        scatter.set_title(f"{name}\nRMSE {errors['rmse_db']:.1f} dB, bias {errors['bias_db']:+z.1f} dB")
        scatter.grid()

        plans.draw_buildings(ground, scene)
        shown = given_scene(calibration) if stage == "before" else scene
        plans.draw_transmitters(ground, shown.transmitters)
        dots = ground.scatter(
            *plan.T,
            size,
            predicted - measured,
            cmap="coolwarm",
            vmin=-reach,
            vmax=reach,
            linewidths=0,
            zorder=3,
        )
        plans.frame(ground, [plan], 0.05)
        ground.set(aspect="equal", xlabel="x, east (m)", ylabel="y, north (m)")
    figure.colorbar(dots, ax=lower, label="predicted less measured loss (dB)", extend="both", shrink=0.8)
    if any("OSM" in report.format for report in scene.imports):
        figure.supxlabel("Buildings © OpenStreetMap contributors.", fontsize=8)
    figure.set_size_inches(10, 9.4)
    return figure
