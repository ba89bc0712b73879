"""`cornerwave report`: one HTML file with a scene's maps, statistics, rays and inputs."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from cornerwave.cli.computing import NoKeep, Scheduler, computing
from cornerwave.cli.messages import UsageError, import_lines, seconds_so_far, warnings_shown
from cornerwave.cli.options import SceneFile, Season, Threads, default_out, option, receiver_option
from cornerwave.cli.overrides import Overrides, load
from cornerwave.cli.progress import announce_compiling, progress

if TYPE_CHECKING:
    from cornerwave.scene import Scene


def report(
    scene_file: SceneFile,
    receivers: Annotated[
        list[str] | None,
        receiver_option(
            "Its rays and delay profile are shown. Repeatable. Default: a typical and a weak one of each set."
        ),
    ] = None,
    title: Annotated[str | None, option("--title", "TEXT", "The heading. Default: the scene's name.")] = None,
    out: Annotated[
        Path | None,
        option("--out", "DIR", "Folder for the results, or a name ending in .html. Default: out/NAME."),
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
    from cornerwave.studies.network import network

    scene = load(scene_file, overrides, season)
    changes = [f"--set {shlex.quote(override)}" for override in overrides or ()]
    if season:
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
    print(f"Wrote {file.path} ({len(page.content) / 1e6:.1f} MB) in {seconds_so_far():.1f} s")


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
