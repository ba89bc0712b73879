"""`cornerwave calibrate`: fit a scene to measurements, and write it with the fitted values."""

from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from cornerwave.cli.measurement_options import (
    MeasurementFile,
    MeasurementFlags,
    reading_lines,
    with_measurement_flags,
)
from cornerwave.cli.messages import UsageError, counted, import_lines
from cornerwave.cli.options import NoPlots, SceneFile, Threads, default_out, out_option
from cornerwave.cli.outputs import Output, write_figures
from cornerwave.cli.overrides import Overrides, load, parsed
from cornerwave.cli.progress import announce_compiling, progress

_NEW_SCENE = "calibrated.toml"
_MOST_TRANSMITTER_LINES = 12
_STAGES = {
    "before": "before",
    "offsets_held_out": "offsets only, held out",
    "fitted": "after",
    "held_out": "after, held out",
}


@with_measurement_flags
def calibrate(
    scene_file: SceneFile,
    measurement_file: MeasurementFile,
    fit: Annotated[
        list[str] | None,
        typer.Option(
            "--fit",
            metavar="NAME[=LOW:HIGH]",
            help="What to fit: offset, correction (offset, per_metre and weight), per_decade, power, "
            "azimuth, downtilt, beamwidth, vertical_beamwidth, front_to_back, height, permittivity, "
            "conductivity or roughness, for all that have one, or for one as in brick.permittivity=2:9 or "
            "mast.azimuth. Repeatable, or with commas. Default: offset.",
        ),
    ] = None,
    out: Annotated[Path | None, out_option("out/NAME-calibrate")] = None,
    save_as: Annotated[
        Path | None,
        typer.Option(
            "--save-as",
            metavar="FILE",
            help="Also write the new scene here. Beside the old one, it keeps its file names as they are.",
        ),
    ] = None,
    folds: Annotated[
        int, typer.Option("--folds", metavar="N", help="Sets of blocks to hold out in turn.")
    ] = 5,
    block: Annotated[
        float | None,
        typer.Option("--block", metavar="METRES", help="Side of a block. Default: an eighth of the extent."),
    ] = None,
    overrides: Overrides = None,
    threads: Threads = None,
    no_plots: NoPlots = False,
    *,
    flags: MeasurementFlags,
) -> None:
    """Fit a scene to measurements: values, uncertainties, held-out error and a new scene."""
    from cornerwave.formats.measurements import read_measurements
    from cornerwave.formats.planned_scene import overridden_text
    from cornerwave.formats.scene_edit import SceneText
    from cornerwave.formats.scene_file import SceneReader
    from cornerwave.studies.calibration.outcome import residuals_csv, scene_bytes
    from cornerwave.studies.calibration.study import Plan, calibrated

    plan, options, averaging = Plan(fit or Plan.fit, folds, block), flags.options(), flags.averaging()
    scene, text = load(scene_file, overrides), SceneText.read(scene_file)
    if overrides:
        text = overridden_text(text, SceneReader(scene_file).document(parsed(overrides)))
    measurements = read_measurements(measurement_file, scene, options)
    print(*import_lines(scene), *reading_lines(measurements), sep="\n", flush=True)
    folder, sources = out or default_out(scene_file, None, "calibrate"), (*scene.sources, measurements.source)
    output = Output(folder, "calibration.json", sources, [_NEW_SCENE, "residuals.csv"])
    if save_as:
        _check_free(save_as, folder)

    announce_compiling(scene)
    with progress("Fitting") as update:
        outcome = calibrated(scene, text, measurements, averaging, plan, threads, update)

    output.record_scene(scene, overrides)
    output.record |= outcome.summary
    settings = {**asdict(plan), "measurements": asdict(options), "averaging": asdict(averaging)}
    with output.writing(**settings, threads=threads, plots=not no_plots) as files:
        files.write(_NEW_SCENE, [scene_bytes(outcome, folder)])
        files.write("residuals.csv", residuals_csv(outcome))
        if not no_plots:
            from cornerwave.report.calibration import calibration_figure

            write_figures(files, [("calibration.png", lambda: calibration_figure(outcome))])

    print("", *_parameter_table(outcome.summary), "", *_error_table(outcome.summary), "", sep="\n")
    if save_as:
        outcome.save(save_as)
        print(f"Wrote {save_as}")
    print(output.closing_line)


def _check_free(path: Path, out: Path) -> None:
    if path.exists() or path.is_symlink():
        raise UsageError(f"--save-as {path} exists, and is never replaced. Remove it, or give a new name.")
    if path.parent.resolve() == out.resolve():
        raise UsageError(f"--save-as {path} is in the results' folder, which has {_NEW_SCENE}. Leave it out.")
    if not path.parent.is_dir():
        raise UsageError(f"--save-as {path}: there is no folder {path.parent}. Make it, or choose another.")


def _parameter_table(summary: dict[str, Any]) -> Iterator[str]:
    width = max(len(each["name"]) for each in summary["parameters"])
    yield f"{'':{width}} {'was':>9} {'fitted':>9}  95% interval"
    for each in summary["parameters"]:
        interval = f"{each['low']:.4g} to {each['high']:.4g} {each['unit']}".rstrip()
        line = f"{each['name']:{width}} {each['start']:9.4g} {each['value']:9.5g}  {interval}"
        yield line + ("" if each["status"] == "determined" else f" ({each['status']})")
    if summary["correlation_length"]:
        yield (
            f"The intervals allow for the {summary['correlated_share']:.0%} of the residual variance "
            f"that is correlated over {summary['correlation_length']:g} m."
        )
    if any(each["name"].endswith(".power_dbm") for each in summary["parameters"]):
        yield "A fitted power moves predicted levels, not losses. --fit offset moves both."


def _error_table(summary: dict[str, Any]) -> Iterator[str]:
    from cornerwave.formats.measurement_options import described

    if left_out := summary["left_out"]:
        yield f"Left out {counted(sum(left_out.values()), 'row')}: {described(left_out)}"
    yield f"Points are held out in {summary['folds']} folds of {summary['block']:g} m blocks."
    rows = [("RMSE in dB", summary)]
    if len(summary["by_transmitter"]) > 1:
        rows += [(f"  from {name}", errors) for name, errors in summary["by_transmitter"].items()]
    rows = rows[: 1 + _MOST_TRANSMITTER_LINES]
    width = max(len(name) for name, _ in rows)
    yield f"{'':{width}}   points  " + "  ".join(_STAGES.values())
    for name, errors in rows:
        figures = ((errors[stage]["rmse_db"], len(title)) for stage, title in _STAGES.items())
        cells = (("-" if rmse is None else f"{rmse:.2f}").rjust(room) for rmse, room in figures)
        yield f"{name:{width}} {errors['before']['points']:8,}  " + "  ".join(cells)
