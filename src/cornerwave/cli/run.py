"""`cornerwave run`: trace a scene, and write its table, figures and record."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from time import perf_counter
from typing import TYPE_CHECKING, Annotated

import typer

from cornerwave.cli.gis import GisFiles
from cornerwave.cli.messages import counted, import_lines, warnings_shown
from cornerwave.cli.options import NoPlots, SceneFile, Season, Threads, default_out
from cornerwave.cli.outputs import listed, write_figures
from cornerwave.cli.progress import announce_compiling, progress

if TYPE_CHECKING:
    from cornerwave.results.result import Result

_MOST_SUMMARY_LINES = 10


def run(
    scene_file: SceneFile,
    out: Annotated[
        Path | None,
        typer.Option("--out", metavar="DIR", help="Folder for the results. Default: out/NAME for NAME.toml."),
    ] = None,
    season: Season = None,
    threads: Threads = None,
    no_plots: NoPlots = False,
    paths: Annotated[bool, typer.Option("--paths", help="Also write every ray to paths.csv.")] = False,
    channel: Annotated[
        bool,
        typer.Option("--channel", help="Add delay and angular spreads, K-factor and fading percentiles."),
    ] = False,
    rays_to: Annotated[
        str | None,
        typer.Option(
            "--rays-to",
            metavar="RECEIVER",
            help="Whose rays to draw: SET:INDEX, or X,Y for the nearest. Default: one out of sight.",
        ),
    ] = None,
    gis: Annotated[
        bool | None,
        typer.Option(
            "--gis/--no-gis",
            help="Insist on GeoTIFF and GeoJSON of any size, or write none. Default: if there is an origin.",
            show_default=False,
        ),
    ] = None,
) -> None:
    """Trace a scene and write results.csv, figures, GIS files and run.json."""
    started = perf_counter()
    timings: dict[str, float] = {}
    with _timed(timings, "load"):
        from cornerwave.formats.scene_file import load_scene
        from cornerwave.report.terrain_summary import terrain_lines, terrain_record
        from cornerwave.results.choice import chosen_receiver
        from cornerwave.results.folder import OutputFolder
        from cornerwave.results.paths import paths_csv, trace
        from cornerwave.results.record import new_record
        from cornerwave.results.result import results_csv, simulate, timings_of
        from cornerwave.scene.seasons import in_season

        scene = load_scene(scene_file)
        if season:
            scene = in_season(scene, season.value)
    for line in import_lines(scene):
        print(line, flush=True)
    gis_files = GisFiles.chosen(scene, gis)
    receiver = None if rays_to is None else chosen_receiver(scene, rays_to, "--rays-to")
    folder = OutputFolder.for_scene(scene, out or default_out(scene_file, season), "run.json")
    folder.check_writable(["results.csv", "paths.csv"] if paths else ["results.csv"])

    with _timed(timings, "simulate"):
        announce_compiling(scene)
        with progress("Tracing") as update:
            result = simulate(scene, threads, progress=update, channel=channel)
    _warn_if_nothing_is_reached(result)

    record = new_record(scene)
    record["settings"] |= {
        "threads": threads,
        "plots": not no_plots,
        "paths": paths,
        "channel": channel,
        "season": season,
        "rays_to": rays_to,
        "gis": gis,
    }
    if scene.terrain:
        record["terrain"] = terrain_record(result, threads)
    with folder.replacing(record) as files:
        with _timed(timings, "table"), progress("Writing results.csv") as update:
            files.write("results.csv", results_csv(result, update))
        if paths:
            with _timed(timings, "paths"):
                with progress("Finding paths") as update:
                    found = trace(scene, threads, progress=update)
                with progress("Writing paths.csv") as update:
                    files.write("paths.csv", paths_csv(found, update))
        if gis_files:
            with _timed(timings, "gis"):
                for name, pieces in gis_files.contents(result):
                    files.write(name, pieces)
        if not no_plots:
            with _timed(timings, "figures"):
                from cornerwave.report.run_figures import run_figures

                write_figures(files, run_figures(result, receiver, threads))
        timings |= {f"simulate.{stage}": seconds for stage, seconds in timings_of(result).items()}
        timings["total"] = perf_counter() - started
        record["warnings"] = warnings_shown()
        record["timings"] = {stage: round(seconds, 4) for stage, seconds in timings.items()}

    for line in (*_summary(result), *terrain_lines(record.get("terrain", [])[:_MOST_SUMMARY_LINES])):
        print(line)
    print(f"Wrote {listed(files)} to {folder.path} in {timings['total']:.1f} s")


@contextmanager
def _timed(timings: dict[str, float], stage: str) -> Iterator[None]:
    started = perf_counter()
    yield
    timings[stage] = perf_counter() - started


def _warn_if_nothing_is_reached(result: "Result") -> None:
    import numpy as np

    from cornerwave.results.result import links_of

    for transmitter, links in zip(result.scene.transmitters, links_of(result), strict=True):
        if not (links.paths.any() or np.isfinite(links.scattered_loss_db).any()):
            advice = "check the positions with `cornerwave check`, or allow more in [tracing]"
            warnings.warn(f"transmitter {transmitter.name!r} reaches no receiver; {advice}", stacklevel=1)


def _summary(result: "Result") -> Iterator[str]:
    import numpy as np

    from cornerwave.results.links import STATUS_NAMES
    from cornerwave.results.result import links_of

    transmitters = result.scene.transmitters
    for transmitter, links in zip(transmitters[:_MOST_SUMMARY_LINES], links_of(result), strict=False):
        counts = zip(STATUS_NAMES, np.bincount(links.status, minlength=len(STATUS_NAMES)), strict=True)
        statuses = ", ".join(f"{number:,} {status}" for status, number in counts if number)
        levels = links.mean_loss_db[np.isfinite(links.mean_loss_db)]
        losses = f", mean loss {levels.min():.1f} to {levels.max():.1f} dB" if len(levels) else ""
        receivers, paths = counted(len(links.status), "receiver"), counted(int(links.paths.sum()), "path")
        yield f"{transmitter.name}: {receivers} ({statuses}), {paths}{losses}"
    if len(transmitters) > _MOST_SUMMARY_LINES:
        yield f"and {counted(len(transmitters) - _MOST_SUMMARY_LINES, 'more transmitter')}"
