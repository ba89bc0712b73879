"""`cornerwave init`: a scene to start from."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from cornerwave.cli.messages import UsageError, joined
from cornerwave.cli.options import option

# What an example reads, or is used with. They are written beside it.
_COMPANIONS = {
    "town": ["synthetic-drive.csv"],
    "town-planning": ["town.toml"],
    "valley": ["valley.asc", "valley-land-use.asc"],
}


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
        str | None, option("--example", "EXAMPLE", f"One of: {', '.join(examples())}.")
    ] = None,
) -> None:
    """Write a commented starter scene, or an example with the files that go with it."""
    source = examples().get((example or "starter").removesuffix(".toml").lower())
    if source is None:
        raise UsageError(f"there is no example {example!r}. Choose from: {', '.join(examples())}.")
    default_name = source.name if example else "scene.toml"
    target = Path(default_name) if file is None else file / default_name if file.is_dir() else file
    if target.exists():
        raise UsageError(
            f"{target} already exists, and was left alone. Name another file: cornerwave init FILE"
        )
    companions = {
        target.with_name(name): source.with_name(name).read_bytes()
        for name in _COMPANIONS.get(source.stem, ())
    }
    if target in companions:
        raise UsageError(f"the example comes with a {target.name} of its own. Name another file.")
    for path, content in companions.items():
        if path.exists() and (path.is_dir() or path.read_bytes() != content):
            raise UsageError(
                f"{path} already exists and is not the example's, so it was left alone. Use another folder."
            )
    files = {target: source.read_bytes(), **companions}
    new = [path for path in files if not path.exists()]
    for path in reversed(new):  # the scene last, so that a failure can be tried again
        _create(path, files[path])
    command = "plan" if b"\n[plan]" in files[target] else "run"
    print(f"Wrote {joined(list(map(str, new)))}. Next: cornerwave {command} {shlex.quote(str(target))}")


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
