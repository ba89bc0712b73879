"""`cornerwave diff`: what changed between two scenes, runs or baselines."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cornerwave.cli import differences
from cornerwave.cli.messages import end_check, verdict
from cornerwave.cli.options import DEFAULT_OUT, NoPlots, Threads, option, out_option
from cornerwave.cli.outputs import Output

if TYPE_CHECKING:
    from cornerwave.scene import Scene
    from cornerwave.studies.snapshot import Snapshot


def diff(
    before: Annotated[Path, typer.Argument(metavar="A", help="Before: a scene, a run folder or a baseline.")],
    after: Annotated[Path, typer.Argument(metavar="B", help="After: any of the same.")],
    tolerance: Annotated[
        float | None, option("--tolerance", "DB", "Exit 1 if the answer moved by more than this.")
    ] = None,
    out: Annotated[Path | None, out_option("out/diff")] = None,
    threads: Threads = None,
    no_plots: NoPlots = False,
) -> None:
    """Compare two scenes, run folders or baselines: their inputs and their answers."""
    from cornerwave.scene import Scene
    from cornerwave.studies.difference import difference

    allowed = tolerance or 0.0
    differences.check_tolerance(allowed)
    sides = [_read(before), _read(after)]  # both, before either is traced
    sources = [source for side in sides if isinstance(side, Scene) for source in side.sources]
    output = Output(out or DEFAULT_OUT / "diff", differences.RECORD, dict.fromkeys(sources))
    old, new = (differences.traced(side, threads) if isinstance(side, Scene) else side for side in sides)
    found = difference(old, new)
    differences.print_difference(found, allowed)
    differences.save_difference(found, allowed, new.scene or old.scene, output, not no_plots)
    if tolerance is not None:
        passed = not found.exceeds(tolerance)
        verdict(passed, f"{after} is {'' if passed else 'not '}within {tolerance:g} dB of {before}.")
        end_check(passed)


def _read(path: Path) -> "Scene | Snapshot":
    from cornerwave.formats.scene_file import load_scene
    from cornerwave.studies.baseline_file import is_baseline, read_baseline

    if path.is_dir() or (path.name in ("run.json", "results.csv") and path.exists()):
        from cornerwave.studies.run_snapshot import read_run

        return read_run(path if path.is_dir() else path.parent)
    return read_baseline(path) if is_baseline(path) else load_scene(path)
