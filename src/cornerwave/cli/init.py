"""`cornerwave init`: a scene to start from."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from cornerwave.cli.messages import UsageError


def examples() -> dict[str, Path]:
    """The files of scenes/ by name: inside the package if installed, beside src/ in a checkout."""
    package = Path(__file__).resolve().parents[1]
    folder = package / "examples" if (package / "examples").is_dir() else package.parents[1] / "scenes"
    return {path.stem: path for path in sorted(folder.glob("*.toml"), key=lambda path: path.stem)}


def init(
    file: Annotated[
        Path | None,
        typer.Argument(metavar="FILE", help="Where to write. Default: scene.toml, or EXAMPLE.toml."),
    ] = None,
    example: Annotated[
        str | None, typer.Option("--example", metavar="EXAMPLE", help=f"One of: {', '.join(examples())}.")
    ] = None,
) -> None:
    """Write a commented starter scene, or one of the examples."""
    source = examples().get((example or "starter").removesuffix(".toml").lower())
    if source is None:
        raise UsageError(f"there is no example {example!r}. Choose from: {', '.join(examples())}.")
    default_name = source.name if example else "scene.toml"
    target = Path(default_name) if file is None else file / default_name if file.is_dir() else file
    if target.exists():
        raise UsageError(
            f"{target} already exists, and was left alone. Name another file: cornerwave init FILE"
        )
    grids = {
        target.with_name(grid.name): grid.read_bytes() for grid in source.parent.glob(f"{source.stem}*.asc")
    }
    for path, content in grids.items():
        if path.exists() and (path.is_dir() or path.read_bytes() != content):
            raise UsageError(
                f"{path} already exists, and was left alone. Write the example to another folder."
            )
    for path, content in {**grids, target: source.read_bytes()}.items():
        if not path.exists():
            _create(path, content)
    print(f"Wrote {target}. Next: cornerwave run {shlex.quote(str(target))}")


def _create(target: Path, content: bytes) -> None:
    created = False
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with target.open("xb") as file:
            created = True
            file.write(content)
    except OSError as error:
        if created:
            target.unlink()
        raise UsageError(f"cannot write {target}: {error.strerror}. Name another file.") from error
