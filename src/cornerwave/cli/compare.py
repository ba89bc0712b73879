"""`cornerwave compare`: predict at measured points, and report the errors."""

from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from cornerwave.cli.measurement_options import (
    MeasurementFile,
    MeasurementFlags,
    reading_lines,
    with_measurement_flags,
)
from cornerwave.cli.messages import counted, end_check, import_lines, verdict
from cornerwave.cli.options import NoPlots, SceneFile, Season, Threads, default_out, option, out_option
from cornerwave.cli.outputs import Output, write_figures
from cornerwave.cli.overrides import Overrides, load
from cornerwave.cli.progress import announce_compiling, progress

if TYPE_CHECKING:
    from cornerwave.studies.compare import Pairs

_MOST_TRANSMITTER_LINES = 12


@with_measurement_flags
def compare(
    scene_file: SceneFile,
    measurement_file: MeasurementFile,
    max_rmse: Annotated[float | None, option("--max-rmse", "DB", "Exit 1 if the RMSE is greater.")] = None,
    out: Annotated[Path | None, out_option("out/NAME-compare")] = None,
    overrides: Overrides = None,
    season: Season = None,
    threads: Threads = None,
    no_plots: NoPlots = False,
    *,
    flags: MeasurementFlags,
) -> None:
    """Compare a scene with measurements: errors, residuals, figures and baselines."""
    from cornerwave.formats.measurement_options import check_range
    from cornerwave.formats.measurements import read_measurements
    from cornerwave.studies.compare import pairs_of

    check_range("--max-rmse", max_rmse, 0, 1000)
    options, averaging = flags.options(), flags.averaging()
    scene = load(scene_file, overrides, season)
    measurements = read_measurements(measurement_file, scene, options)
    print(*import_lines(scene), *reading_lines(measurements), sep="\n", flush=True)
    folder, sources = out or default_out(scene_file, season, "compare"), (*scene.sources, measurements.source)
    output = Output(folder, "comparison.json", sources, ["residuals.csv"])

    announce_compiling(scene)
    with progress("Tracing") as update:
        pairs = pairs_of(scene, measurements, averaging, threads, update)
    summary = pairs.summary()
    passed = max_rmse is None or summary["rmse_db"] <= max_rmse

    output.record_scene(scene, overrides)
    record = output.record
    record |= summary
    record["settings"] |= {"measurements": asdict(options), "averaging": asdict(averaging)}
    record["check"] = None if max_rmse is None else {"max_rmse_db": max_rmse, "passed": passed}
    with output.writing(season=season, threads=threads, plots=not no_plots) as files:
        files.write("residuals.csv", pairs.residuals_csv())
        if not no_plots:
            from cornerwave.report.comparison import comparison_figures

            write_figures(files, comparison_figures(pairs))

    print(*_account(pairs), "", *_error_table(pairs, summary), "", sep="\n")
    print(output.closing_line)
    if max_rmse is not None:
        relation = "is within" if passed else "exceeds"
        verdict(passed, f"the RMSE of {summary['rmse_db']:.6g} dB {relation} --max-rmse {max_rmse:g}.")
    end_check(passed)


def _account(pairs: "Pairs") -> Iterator[str]:
    from cornerwave.formats.measurement_options import described

    points, averaging = pairs.points, pairs.points.averaging
    if points.left_out:
        yield f"Left out {counted(sum(points.left_out.values()), 'row')}: {described(points.left_out)}"
    if size := averaging.square or averaging.wavelengths:
        over = f"squares of {size:g} m" if averaging.square else f"stretches of {size:g} wavelengths"
        what = "decibels" if averaging.in_db else "power"
        rows = counted(len(points.rows), "row")
        yield f"Averaged the {what} of {rows} over {over}, into {counted(len(points), 'point')}"
    predicted = "coherent sum" if points.survey.measurements.options.coherent else "local mean"
    yield f"Errors are predicted loss (the {predicted}) less measured loss, in dB."


def _error_table(pairs: "Pairs", summary: dict[str, Any]) -> Iterator[str]:
    rows = [("ray tracing", summary)]
    rows += [(f"  {sight}", errors) for sight, errors in summary["by_sight"].items()]
    transmitters = list(summary["by_transmitter"].items())
    if len(transmitters) > 1:
        rows += [(f"  from {name}", errors) for name, errors in transmitters[:_MOST_TRANSMITTER_LINES]]
    if summary["cross_polar"]:
        rows.append(("cross-polar", summary["cross_polar"]))
    rows += [(baseline.title, summary["baselines"][name]) for name, baseline in pairs.baselines.items()]
    width = max(len(name) for name, _ in rows)
    yield f"{'':{width}} {'points':>8} {'bias':>7} {'std':>7} {'RMSE':>7} {'corr.':>7}"
    formats = {"bias_db": "+z.2f", "std_db": ".2f", "rmse_db": ".2f", "correlation": "z.2f"}
    for name, errors in rows:
        cells = ("-" if errors[key] is None else format(errors[key], form) for key, form in formats.items())
        yield f"{name:{width}} {errors['points']:8,} " + " ".join(f"{cell:>7}" for cell in cells)
    if len(transmitters) > _MOST_TRANSMITTER_LINES:
        yield f"comparison.json has all {len(transmitters):,} transmitters."
    if beyond := summary["points"] - summary["baselines"]["itu_p1411"]["points_in_range"]:
        yield f"P.1411 is extrapolated in frequency or distance at {counted(beyond, 'point')}."
