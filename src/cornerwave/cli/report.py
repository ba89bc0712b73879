"""`cornerwave report`: one HTML file with a scene's maps, statistics, rays and inputs."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cornerwave.cli.computing import NoKeep, Scheduler, computing
from cornerwave.cli.messages import UsageError, import_lines, warnings_shown
from cornerwave.cli.options import SceneFile, Season, Threads, default_out
from cornerwave.cli.overrides import Overrides, load
from cornerwave.cli.progress import announce_compiling, progress

if TYPE_CHECKING:
    from cornerwave.scene import Scene


def report(
    scene_file: SceneFile,
    out: Annotated[
        Path | None,
        typer.Option(
            "--out",
            metavar="DIR",
            help="Folder for report.html, or a name ending in .html. Default: out/NAME.",
        ),
    ] = None,
    receivers: Annotated[
        list[str] | None,
        typer.Option(
            "--receiver",
            metavar="RECEIVER",
            help="Whose rays and delay profile to show: SET:INDEX, or X,Y for the nearest. Repeatable. "
            "Default: a typical and a weak one of each set.",
            show_default=False,
        ),
    ] = None,
    title: Annotated[
        str | None, typer.Option("--title", metavar="TEXT", help="The heading. Default: the scene's name.")
    ] = None,
    overrides: Overrides = None,
    season: Season = None,
    threads: Threads = None,
    scheduler: Scheduler = None,
    no_keep: NoKeep = False,
) -> None:
    """Write one HTML file, with an interactive map, that works offline."""
    from cornerwave.report.html.destination import ReportFile
    from cornerwave.report.html.page import Request, html_report
    from cornerwave.scene.seasons import in_season
    from cornerwave.studies.network import network

    scene = load(scene_file, overrides)
    changes = [f"--set {shlex.quote(override)}" for override in overrides or ()]
    if season:
        scene = in_season(scene, season.value)
        changes.append(f"--season {season.value}")
    for line in import_lines(scene):
        print(line, flush=True)
    request = Request(
        title or scene_file.stem, _chosen(scene, receivers or []), changes, _scene_warnings(scene)
    )
    file = ReportFile(out or default_out(scene_file, season))
    file.check_writable()

    with computing(file.out, threads, scheduler, no_keep) as computer:
        result = computer.simulate(scene)
        if scheduler:
            announce_compiling(scene)  # the few rays are found on this machine
        with progress("Finding rays") as update:
            page = html_report(result, network(result), request, threads, update)
        file.write(page.content)
    for line in (*computer.lines(), *page.thinned):
        print(line)
    print(f"Wrote {file.path} ({len(page.content) / 1e6:.1f} MB). Open it in a browser.")


def _chosen(scene: "Scene", choices: list[str]) -> list[int]:
    from cornerwave.report.html.links import MOST_LINKS
    from cornerwave.results.choice import chosen_receiver

    if len(choices) > MOST_LINKS:
        raise UsageError(
            f"--receiver is given {len(choices):,} times, and the limit is {MOST_LINKS}. "
            "`cornerwave run --paths` writes the rays of every receiver."
        )
    return [chosen_receiver(scene, choice, "--receiver") for choice in choices]


def _scene_warnings(scene: "Scene") -> list[str]:
    """Those given so far, with files called by their names alone: the page travels without its folders."""
    warnings = warnings_shown()
    for source in scene.sources:
        for spelling in (str(source.path.absolute()), str(source.path)):
            warnings = [warning.replace(spelling, source.path.name) for warning in warnings]
    return warnings
