"""`cornerwave plan`: choose sites among candidates, point them, and write the scene that results."""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from cornerwave.cli.computing import Computer, NoKeep, Scheduler, computing
from cornerwave.cli.gis import GisFiles
from cornerwave.cli.messages import UsageError, counted, end_check, import_lines, verdict
from cornerwave.cli.network_files import write_network_files
from cornerwave.cli.options import NoPlots, SceneFile, Threads, default_out, option, out_option
from cornerwave.cli.outputs import Output, write_figures
from cornerwave.cli.overrides import Overrides, parsed
from cornerwave.cli.plan_summary import plan_lines, question_line
from cornerwave.cli.progress import progress
from cornerwave.studies.percentages import percent

if TYPE_CHECKING:
    from cornerwave.formats.scene_edit import SceneText
    from cornerwave.results.result import Result
    from cornerwave.scene import Scene
    from cornerwave.studies.planning.maps import Means
    from cornerwave.studies.planning.outcome import Plan
    from cornerwave.studies.planning.study import Study

_ANSWER = "planned.toml"
_FLAGS = {"file": "--candidates", "time_limit": "--time-limit"}  # the others are named as their keys


def plan(
    scene_file: SceneFile,
    coverage: Annotated[
        str | None, option("--coverage", "SHARE", "Find the fewest sites that cover this. Default: 95%.")
    ] = None,
    sites: Annotated[int | None, option("--sites", "N", "Find the best N new sites instead.")] = None,
    candidates: Annotated[
        Path | None,
        option("--candidates", "FILE", "A table of candidates. Default: the scene's transmitters."),
    ] = None,
    generate: Annotated[int | None, option("--generate", "N", "Make N candidates along the streets.")] = None,
    spacing: Annotated[
        float | None, option("--spacing", "METRES", "Make candidates this far apart along the streets.")
    ] = None,
    like: Annotated[
        str | None, option("--like", "NAME", "The transmitter that new candidates copy. Default: the first.")
    ] = None,
    height: Annotated[
        float | None, option("--height", "METRES", "Above the ground, for new candidates without one.")
    ] = None,
    existing: Annotated[
        list[str] | None, option("--existing", "NAME", "A transmitter to keep as it is. Repeatable.")
    ] = None,
    keep_existing: Annotated[
        bool, option("--keep-existing", None, "Keep all the scene's transmitters as they are.")
    ] = False,
    no_tune: Annotated[bool, option("--no-tune", None, "Leave azimuth and downtilt alone.")] = False,
    time_limit: Annotated[
        float | None, option("--time-limit", "SECONDS", "For the solver. Default: 60.")
    ] = None,
    out: Annotated[Path | None, out_option("out/NAME-plan")] = None,
    overrides: Overrides = None,
    threads: Threads = None,
    scheduler: Scheduler = None,
    no_keep: NoKeep = False,
    no_plots: NoPlots = False,
) -> None:
    """Choose sites and point them; the answer is a scene file. Flags take the place of keys in [plan]."""
    from cornerwave.formats.scene_edit import SceneText
    from cornerwave.formats.scene_file import SceneReader
    from cornerwave.studies.planning.outcome import candidates_csv

    flags = {
        **{"coverage": coverage and _share(coverage), "sites": sites, "time_limit": time_limit},
        **{"file": candidates, "generate": generate, "spacing": spacing, "like": like, "height": height},
        **{"existing": keep_existing or existing or None, "tune": False if no_tune else None},
    }
    reader, text = SceneReader(scene_file), SceneText.read(scene_file)
    scene = reader.load(parsed(overrides))
    study = _study(scene, scene_file, {key: value for key, value in flags.items() if value is not None})
    sources = (*scene.sources, *study.sites.sources)
    names = [_ANSWER, "candidates.csv", "network.csv", "sites.csv"]
    output = Output(out or default_out(scene_file, "plan"), "plan.json", sources, names)
    print(*import_lines(scene), question_line(study), sep="\n", flush=True)

    with computing(output.folder, threads, scheduler, no_keep) as computer:
        outcome = study.planned(_means(computer))
        answer = _answer(outcome, study, text, reader.document(parsed(overrides)))
        output.record_scene(outcome.scene, overrides)
        record = output.record
        record["settings"]["plan"] = study.settings.model_dump()
        record |= {"plan": outcome.summary, "parts": computer.record()}
        with output.writing(threads=threads, scheduler=scheduler, plots=not no_plots) as files:
            files.write(_ANSWER, [answer.moved_to(output.folder).encoded()])
            files.write("candidates.csv", candidates_csv(outcome))
            gis = GisFiles.for_network(outcome.scene)
            network_lines = write_network_files(files, outcome.network, record, gis, not no_plots)
            if not no_plots:
                from cornerwave.report.network import choice_map

                write_figures(
                    files, [("plan.png", lambda: choice_map(outcome.network, study.sites.candidates))]
                )

    print(*plan_lines(outcome), *network_lines, *computer.lines(), sep="\n")
    print(output.closing_line)
    if not outcome.met:
        verdict(False, _shortfall(outcome))
    end_check(outcome.met)


def _share(text: str) -> float | str:
    """A bare number above 1 can only be a percentage."""
    with suppress(ValueError):
        return float(text) if float(text) <= 1 else f"{text}%"
    return text


def _study(scene: "Scene", scene_file: Path, flags: dict[str, Any]) -> "Study":
    """Errors are laid at the flag or in the file that gave the value."""
    from cornerwave.scene import PlanSettings, SceneError
    from cornerwave.studies.planning.study import Study

    try:
        return Study(scene, (scene.plan or PlanSettings()).updated(**flags))
    except SceneError as error:
        if error.file:
            raise
        for key in flags.keys() & error.place[:2]:
            raise UsageError(f"{_FLAGS.get(key, f'--{key}')}: {error.cause}") from None
        raise SceneError(error.cause, error.place, scene_file) from None


def _means(computer: Computer) -> "Means":
    from cornerwave.studies.planning.maps import Means

    def simulate(scene: "Scene", step: str) -> "Result":
        with progress(step) as update:
            return computer.simulate(scene, progress=update)

    return Means(simulate, progress, computer.threads)


def _answer(outcome: "Plan", study: "Study", text: "SceneText", document: dict[str, Any]) -> "SceneText":
    from cornerwave.formats.planned_scene import planned_text

    answer = planned_text(text, document, study.scene, outcome.scene, study.sites.like)
    if answer.load() != outcome.scene:
        raise UsageError("the scene's files have changed since they were read. Run the plan again.")
    return answer


def _shortfall(outcome: "Plan") -> str:
    summary = outcome.summary
    about = "about " if summary["reachable_is_estimate"] else ""
    remedy = (
        "Add candidates (--generate N makes some), raise their power, or lower the target or the threshold."
    )
    return (
        f"the target of {summary['target'] * 100:g}% cannot be reached. The most that can be reached with "
        f"{counted(summary['candidates'], 'candidate')} is {about}{percent(summary['reachable'])}, "
        f"and this plan covers {percent(outcome.coverage)}.\n{remedy}"
    )
