"""`cornerwave run`: trace a scene, and write its table, figures and record."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from time import perf_counter
from typing import TYPE_CHECKING, Annotated

from cornerwave.cli.computing import NoKeep, Scheduler, computing
from cornerwave.cli.gis import GisFiles
from cornerwave.cli.messages import import_lines
from cornerwave.cli.network_files import write_network
from cornerwave.cli.options import (
    NoPlots,
    SceneFile,
    Season,
    Threads,
    default_out,
    option,
    out_option,
    receiver_option,
)
from cornerwave.cli.outputs import Output, write_figures
from cornerwave.cli.overrides import Overrides, load
from cornerwave.cli.progress import announce_compiling, progress

if TYPE_CHECKING:
    from cornerwave.results.folder import NewFiles
    from cornerwave.results.result import Result


def run(
    scene_file: SceneFile,
    paths: Annotated[bool, option("--paths", None, "Also write every ray to paths.csv.")] = False,
    channel: Annotated[
        bool, option("--channel", None, "Add delay and angular spreads, K-factor and fading percentiles.")
    ] = False,
    receiver: Annotated[str | None, receiver_option("Its rays are drawn. Default: one out of sight.")] = None,
    gis: Annotated[
        bool | None,
        option(
            "--gis/--no-gis",
            None,
            "Insist on GeoTIFF and GeoJSON of any size, or write none. Default: if there is an origin.",
        ),
    ] = None,
    out: Annotated[Path | None, out_option("out/NAME")] = None,
    overrides: Overrides = None,
    season: Season = None,
    threads: Threads = None,
    scheduler: Scheduler = None,
    no_keep: NoKeep = False,
    no_plots: NoPlots = False,
) -> None:
    """Trace a scene and write results.csv, figures, GIS files and run.json."""
    watch = _Stopwatch()
    with watch.timing("load"):
        from cornerwave.cli.run_summary import summary, warn_if_nothing_is_reached
        from cornerwave.report.terrain_summary import terrain_record
        from cornerwave.results.choice import chosen_receiver
        from cornerwave.results.inputs import describe_inputs
        from cornerwave.results.result import timings_of

        scene = load(scene_file, overrides, season)
    for line in import_lines(scene):
        print(line, flush=True)
    gis_files = GisFiles.chosen(scene, gis)
    drawn = None if receiver is None else chosen_receiver(scene, receiver, "--receiver")
    tables = ["results.csv", "paths.csv"] if paths else ["results.csv"]
    output = Output(out or default_out(scene_file, season), "run.json", scene.sources, tables)

    with computing(output.folder, threads, scheduler, no_keep) as computer:
        with watch.timing("simulate"):
            result = computer.simulate(scene, channel=channel)
        warn_if_nothing_is_reached(result)
        if scheduler and (paths or scene.terrain or not no_plots):
            announce_compiling(scene)  # single rays are traced here

        output.record_scene(scene, overrides)
        record = output.record
        record |= {"scene": describe_inputs(scene), "parts": computer.record()}
        record["settings"] |= {"paths": paths, "channel": channel, "receiver": receiver, "gis": gis}
        if scene.terrain:
            record["terrain"] = terrain_record(result, threads)
        with output.writing(season=season, threads=threads, scheduler=scheduler, plots=not no_plots) as files:
            _write_tables(files, result, threads, paths, gis_files, watch)
            with watch.timing("network"):
                network_lines = write_network(files, result, record, gis_files, not no_plots)
            if not no_plots:
                with watch.timing("figures"):
                    from cornerwave.report.run_figures import run_figures

                    write_figures(files, run_figures(result, drawn, threads))
            record["timings"] = watch.stages(timings_of(result))

    for line in (*summary(result, record.get("terrain", [])), *network_lines, *computer.lines()):
        print(line)
    print(output.closing_line)


class _Stopwatch:
    def __init__(self) -> None:
        self._seconds: dict[str, float] = {}

    @contextmanager
    def timing(self, stage: str) -> Iterator[None]:
        started = perf_counter()
        yield
        self._seconds[stage] = perf_counter() - started

    def stages(self, simulation: dict[str, float]) -> dict[str, float]:
        """Seconds by stage, with the simulation's own stages."""
        stages = self._seconds | {f"simulate.{stage}": seconds for stage, seconds in simulation.items()}
        return {stage: round(seconds, 4) for stage, seconds in stages.items()}


def _write_tables(
    files: "NewFiles",
    result: "Result",
    threads: int | None,
    paths: bool,
    gis_files: GisFiles | None,
    watch: _Stopwatch,
) -> None:
    from cornerwave.results.paths import paths_csv, trace
    from cornerwave.results.result import results_csv

    with watch.timing("table"), progress("Writing results.csv") as update:
        files.write("results.csv", results_csv(result, update))
    if paths:
        with watch.timing("paths"):
            with progress("Finding paths") as update:
                found = trace(result.scene, threads, progress=update)
            with progress("Writing paths.csv") as update:
                files.write("paths.csv", paths_csv(found, update))
    if gis_files:
        with watch.timing("gis"):
            for name, pieces in gis_files.contents(result):
                files.write(name, pieces)
