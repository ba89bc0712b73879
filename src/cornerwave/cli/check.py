"""`cornerwave check`: read a scene and draw it, without tracing."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cornerwave.cli.messages import counted, import_lines
from cornerwave.cli.options import NoPlots, SceneFile, default_out, out_option
from cornerwave.cli.outputs import Output, write_figures
from cornerwave.cli.overrides import Overrides, load

if TYPE_CHECKING:
    from cornerwave.scene import Scene, Terrain

_MOST_SITES = 10


class MeshFormat(StrEnum):
    OBJ = "obj"
    PLY = "ply"
    STL = "stl"
    GLB = "glb"


def check(
    scene_file: SceneFile,
    mesh: Annotated[
        MeshFormat | None,
        typer.Option("--mesh", case_sensitive=False, help="Also write the buildings and walls as a mesh."),
    ] = None,
    out: Annotated[Path | None, out_option("out/NAME-check")] = None,
    overrides: Overrides = None,
    no_plots: NoPlots = False,
) -> None:
    """Validate a scene and draw its plan, without tracing."""
    scene = load(scene_file, overrides)
    print(f"{scene_file} is valid{' with these changes' if overrides else ''}.")
    for line in (*_summary(scene), *import_lines(scene)):
        print(f"  {line}")
    if no_plots and not mesh:
        return

    from cornerwave.results.geojson import scene_geojson
    from cornerwave.results.mesh import scene_mesh

    output = Output(out or default_out(scene_file, "check"), "check.json", scene.sources)
    output.record_scene(scene, overrides)
    with output.writing(mesh=mesh, plots=not no_plots) as files:
        if mesh:
            files.write(f"scene.{mesh}", [scene_mesh(scene, mesh.value)])
        if not no_plots:
            from cornerwave.report.plans import scene_plan

            write_figures(files, [("scene.png", lambda: scene_plan(scene, scene_file.name))])
        if scene.origin:
            files.write("scene.geojson", scene_geojson(scene))
    print(output.closing_line)


def _summary(scene: "Scene") -> list[str]:
    tracing = scene.tracing
    antennas = (
        f"{counted(len(scene.transmitters), 'transmitter')}, "
        f"{counted(len(scene.positions), 'receiver')} in {counted(len(scene.receivers), 'set')}"
    )
    if scene.terrain:
        return [*_terrain_summary(scene, scene.terrain), antennas]
    return [
        f"{_gigahertz(scene)}, {counted(len(scene.buildings), 'building')}, "
        f"{counted(len(scene.walls), 'free-standing wall')}, {'with' if scene.ground else 'no'} ground",
        antennas,
        f"up to {counted(tracing.reflections, 'reflection')}, {counted(tracing.diffractions, 'diffraction')} "
        f"and {counted(tracing.transmissions, 'transmission')} on a path, "
        f"{'with' if tracing.rooftop else 'no'} paths over roofs",
    ]


def _gigahertz(scene: "Scene") -> str:
    return (
        " to ".join(f"{end / 1e9:g}" for end in sorted({min(scene.frequencies), max(scene.frequencies)}))
        + " GHz"
    )


def _terrain_summary(scene: "Scene", terrain: "Terrain") -> list[str]:
    west, south, east, north = terrain.bounds
    return [
        f"{_gigahertz(scene)}, terrain cells of {terrain.step[0]:.4g} x {terrain.step[1]:.4g} m, "
        f"{counted(len(terrain.covers), 'material')}",
        f"x {west:.0f} to {east:.0f}, y {south:.0f} to {north:.0f}, "
        f"heights {terrain.surface.min():.0f} to {terrain.surface.max():.0f} m",
        *(
            f"{site.name} stands {site.position[2]:g} m above ground that is "
            f"{terrain.elevation(*site.position[:2]):.0f} m high"
            for site in scene.transmitters[:_MOST_SITES]
        ),
    ]
