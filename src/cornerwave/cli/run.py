"""`cornerwave run`: trace a scene, and write its table, figures and record."""

import math
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from time import perf_counter
from typing import TYPE_CHECKING, Annotated

import typer

from cornerwave.cli.gis import GisFiles
from cornerwave.cli.messages import UsageError, counted, import_lines, warnings_shown
from cornerwave.cli.options import DEFAULT_OUT, NoPlots, SceneFile, Threads
from cornerwave.cli.progress import announce_compiling, progress

if TYPE_CHECKING:
    from cornerwave.results.folder import NewFiles
    from cornerwave.results.result import Result
    from cornerwave.scene import Scene

_MOST_SUMMARY_LINES = 10


def run(
    scene_file: SceneFile,
    out: Annotated[
        Path | None,
        typer.Option("--out", metavar="DIR", help="Folder for the results. Default: out/NAME for NAME.toml."),
    ] = None,
    threads: Threads = None,
    no_plots: NoPlots = False,
    paths: Annotated[bool, typer.Option("--paths", help="Also write every ray to paths.csv.")] = False,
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
        from cornerwave.results.folder import OutputFolder
        from cornerwave.results.paths import paths_csv, trace
        from cornerwave.results.record import new_record
        from cornerwave.results.result import results_csv, simulate, timings_of

        scene = load_scene(scene_file)
    for line in import_lines(scene):
        print(line, flush=True)
    gis_files = GisFiles.chosen(scene, gis)
    receiver = None if rays_to is None else _chosen_receiver(scene, rays_to)
    folder = OutputFolder.for_scene(scene, out or DEFAULT_OUT / scene_file.stem, "run.json")
    folder.check_writable(["results.csv", "paths.csv"] if paths else ["results.csv"])

    with _timed(timings, "simulate"):
        announce_compiling()
        with progress("Tracing") as update:
            result = simulate(scene, threads, progress=update)
    _warn_if_nothing_is_reached(result)

    record = new_record(scene)
    record["settings"] |= {
        "threads": threads,
        "plots": not no_plots,
        "paths": paths,
        "rays_to": rays_to,
        "gis": gis,
    }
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
                _draw(files, result, receiver, threads)
        timings |= {f"simulate.{stage}": seconds for stage, seconds in timings_of(result).items()}
        timings["total"] = perf_counter() - started
        record["warnings"] = warnings_shown()
        record["timings"] = {stage: round(seconds, 4) for stage, seconds in timings.items()}

    for line in _summary(result):
        print(line)
    print(f"Wrote {_listed(files)} to {folder.path} in {timings['total']:.1f} s")


def _listed(files: "NewFiles") -> str:
    kinds = {".geojson": "GeoJSON file", ".tif": "GeoTIFF", ".png": "figure"}
    counts = Counter(Path(name).suffix for name in files.hashes)
    *others, last = [
        *(name for name in files.hashes if Path(name).suffix not in kinds),
        *(counted(counts[suffix], kind) for suffix, kind in kinds.items() if counts[suffix]),
    ]
    return f"{', '.join(others)} and {last}"


@contextmanager
def _timed(timings: dict[str, float], stage: str) -> Iterator[None]:
    started = perf_counter()
    yield
    timings[stage] = perf_counter() - started


def _chosen_receiver(scene: "Scene", choice: str) -> int:
    """The number, counted across the sets, of the receiver given as SET:INDEX or nearest to X,Y."""
    import numpy as np

    from cornerwave.results.links import ReceiverNumbering

    name, colon, index = choice.rpartition(":")
    if not colon:
        return int(np.hypot(*(scene.positions[:, :2] - _point(choice)).T).argmin())
    names = [receivers.name for receivers in scene.receivers]
    if name not in names:
        raise UsageError(
            f"--rays-to {choice}: no receivers are named {name!r}. The sets: {', '.join(names)}."
        )
    rows = ReceiverNumbering(scene).span(names.index(name))
    if not (index.isdecimal() and int(index) < rows.stop - rows.start):
        raise UsageError(f"--rays-to {choice}: give an index from 0 to {rows.stop - rows.start - 1}.")
    return rows.start + int(index)


def _point(choice: str) -> tuple[float, float]:
    try:
        x, y = map(float, choice.split(","))
    except ValueError:
        x = y = math.nan
    if not math.isfinite(x + y):
        raise UsageError(f"--rays-to {choice}: give SET:INDEX, such as drive:40, or X,Y, such as 100,-50.")
    return x, y


def _draw(files: "NewFiles", result: "Result", receiver: int | None, threads: int | None) -> None:
    from cornerwave.report.run_figures import run_figures
    from cornerwave.report.style import png

    figures = run_figures(result, receiver, threads)
    with progress("Drawing") as update:
        for done, (name, draw) in enumerate(figures):
            update(done / len(figures))
            files.write(name, [png(draw)])


def _warn_if_nothing_is_reached(result: "Result") -> None:
    from cornerwave.results.result import links_of

    for transmitter, links in zip(result.scene.transmitters, links_of(result), strict=True):
        if not links.paths.any():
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
