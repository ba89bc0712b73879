"""`cornerwave baseline`: keep a scene's answer in version control, and check the scene against it."""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cornerwave.cli import differences
from cornerwave.cli.messages import UsageError, counted, end_check, verdict
from cornerwave.cli.options import DEFAULT_OUT, NoPlots, Threads, option, out_option
from cornerwave.cli.outputs import Output
from cornerwave.cli.overrides import Overrides, load

if TYPE_CHECKING:
    from cornerwave.scene import Scene

DEFAULT_TOLERANCE_DB = 0.1


def baseline(
    scene_files: Annotated[list[Path], typer.Argument(metavar="SCENE...", help="Scene files (TOML).")],
    check: Annotated[
        bool, option("--check", None, "Compare with the stored baseline, and write a diff if it fails.")
    ] = False,
    tolerance: Annotated[
        float | None,
        option(
            "--tolerance",
            "DB",
            f"Exit 1 if the answer moved by more than this. Default: {DEFAULT_TOLERANCE_DB}.",
        ),
    ] = None,
    file: Annotated[
        Path | None, option("--file", "FILE", "The baseline. Default: NAME.baseline beside NAME.toml.")
    ] = None,
    rows: Annotated[
        int | None,
        typer.Option(
            min=1,
            metavar="N",
            help="Store a set of more than N receivers as blocks. Default: as before, or 1000.",
        ),
    ] = None,
    out: Annotated[Path | None, out_option("out/NAME-baseline")] = None,
    overrides: Overrides = None,
    threads: Threads = None,
    no_plots: NoPlots = False,
) -> None:
    """Store a scene's answer as a small text file, or check the scene against it."""
    from cornerwave.results.file_names import distinct_names
    from cornerwave.studies.baseline_file import SUFFIX

    if file and len(scene_files) > 1:
        raise UsageError("--file names one baseline. Give one scene, or leave it out.")
    # A check that lacked --check would overwrite what it was meant to check.
    if not check and (tolerance is not None or out):
        raise UsageError("--tolerance and --out go with --check. To name the baseline, use --file.")
    if overrides and not (check or file):
        raise UsageError("with --set this is not the scene's own baseline. Name another with --file.")
    if check and rows:
        raise UsageError("--rows is set when the baseline is written. Leave it out with --check.")
    tolerance = DEFAULT_TOLERANCE_DB if tolerance is None else tolerance
    differences.check_tolerance(tolerance)

    folders = distinct_names((scene_file.stem for scene_file in scene_files), "-baseline")
    passed = True
    for scene_file, name in zip(scene_files, folders, strict=True):
        stored = file or scene_file.parent / (scene_file.stem + SUFFIX)
        scene = load(scene_file, overrides)
        if check:
            folder = out if out and len(scene_files) == 1 else (out or DEFAULT_OUT) / name
            passed &= _check(scene, scene_file, stored, tolerance, folder, threads, not no_plots)
        else:
            _store(scene, stored, rows, threads)
    end_check(passed)


def _store(scene: "Scene", path: Path, rows: int | None, threads: int | None) -> None:
    from cornerwave.scene import SceneError
    from cornerwave.studies import baseline_file

    is_input = path.resolve() in {source.path.resolve() for source in scene.sources}
    if is_input or path.is_dir() or (path.exists() and not baseline_file.is_baseline(path)):
        raise UsageError(f"{path} is not a baseline, and was left alone. Name another file with --file.")
    earlier = None
    with suppress(SceneError):  # writing it again is the remedy for a damaged one
        earlier = baseline_file.read_baseline(path)
    rows = rows or (earlier.most_rows if earlier else None) or baseline_file.DEFAULT_ROWS
    snapshot = differences.traced(scene, threads).within(rows)
    if earlier and baseline_file.baseline_text(earlier) == baseline_file.baseline_text(snapshot):
        print(f"{path} is up to date.")
        return
    baseline_file.write_baseline(path, snapshot)
    sections = snapshot.sections.values()
    links, written = sum(int(section.counts.sum()) for section in sections), sum(map(len, sections))
    size = path.stat().st_size / 1000
    print(f"Wrote {path}: {counted(links, 'link')} in {counted(written, 'row')}, {size:,.1f} kB")
    if written < links:
        print(f"  Sets of more than {counted(rows, 'receiver')} are stored as blocks; --rows raises that.")


def _check(
    scene: "Scene",
    scene_file: Path,
    path: Path,
    tolerance: float,
    out: Path,
    threads: int | None,
    plots: bool,
) -> bool:
    from cornerwave.studies.baseline_file import read_baseline
    from cornerwave.studies.difference import difference

    if not path.exists():
        raise UsageError(f"there is no baseline {path}. Write it by running this without --check.")
    found = difference(read_baseline(path), differences.traced(scene, threads))
    differences.print_difference(found, tolerance)
    failed = found.exceeds(tolerance)
    if failed or (out / differences.RECORD).exists():  # a pass clears an earlier failure's figures
        output = Output(out, differences.RECORD, scene.sources)
        differences.save_difference(found, tolerance, scene, output, plots)
    if failed:
        verdict(False, f"{scene_file} differs from {path}. To accept that, run this without --check.")
    else:
        verdict(True, f"{scene_file} is within {tolerance:g} dB of {path}.")
    return not failed
