"""`cornerwave check`: read a scene and draw it, without tracing."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cornerwave.cli.messages import counted, warnings_shown
from cornerwave.cli.options import DEFAULT_OUT, NoPlots, SceneFile

if TYPE_CHECKING:
    from cornerwave.scene import Scene


def check(
    scene_file: SceneFile,
    out: Annotated[
        Path | None,
        typer.Option(
            "--out", metavar="DIR", help="Folder for the plan. Default: out/NAME-check for NAME.toml."
        ),
    ] = None,
    no_plots: NoPlots = False,
) -> None:
    """Validate a scene and draw its plan, without tracing."""
    from cornerwave.formats.scene_file import load_scene

    scene = load_scene(scene_file)
    print(f"{scene_file} is valid.")
    for line in _summary(scene):
        print(f"  {line}")
    if no_plots:
        return

    from cornerwave.report.plans import scene_plan
    from cornerwave.report.style import png
    from cornerwave.results.folder import OutputFolder
    from cornerwave.results.record import new_record

    folder = OutputFolder.for_scene(scene, out or DEFAULT_OUT / f"{scene_file.stem}-check", "check.json")
    with folder.replacing(new_record(scene) | {"warnings": warnings_shown()}) as files:
        files.write("scene.png", [png(lambda: scene_plan(scene, scene_file.name))])
    print(f"Wrote {folder.path / 'scene.png'}")


def _summary(scene: "Scene") -> list[str]:
    tracing = scene.tracing
    return [
        f"{scene.frequency / 1e9:g} GHz, {counted(len(scene.buildings), 'building')}, "
        f"{counted(len(scene.walls), 'free-standing wall')}, {'with' if scene.ground else 'no'} ground",
        f"{counted(len(scene.transmitters), 'transmitter')}, "
        f"{counted(len(scene.positions), 'receiver')} in {counted(len(scene.receivers), 'set')}",
        f"up to {counted(tracing.reflections, 'reflection')}, {counted(tracing.diffractions, 'diffraction')} "
        f"and {counted(tracing.transmissions, 'transmission')} on a path",
    ]
