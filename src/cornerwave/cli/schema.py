"""`cornerwave schema`: the JSON Schema of the scene file."""

import os
from pathlib import Path
from typing import Annotated

from cornerwave.cli.messages import UsageError
from cornerwave.cli.options import option

_USUAL_NAME = "scene.schema.json"


def schema(
    out: Annotated[Path | None, option("--out", "FILE", "Write it to this file. Default: print it.")] = None,
) -> None:
    """Print the JSON Schema of the scene file, for an editor to check and complete scenes."""
    from cornerwave.formats.schema import TITLE, schema_text

    if out is None:
        print(schema_text(), end="")
        return
    path = out / _USUAL_NAME if out.is_dir() else out
    if path.exists() and not (path.is_file() and _starts_with_title(path, TITLE)):
        raise UsageError(
            f"{path} is not an earlier schema, and was left alone. Name another file with --out."
        )
    _replace(path, schema_text())
    print(f"Wrote {path}. Point an editor at it with a scene's first line, relative to the scene:")
    print(f"#:schema {'' if path.is_absolute() else './'}{path.as_posix()}")


def _starts_with_title(path: Path, title: str) -> bool:
    with path.open("rb") as file:
        head = file.read(300)
    return not head or f'"title": "{title}"'.encode() in head


def _replace(path: Path, text: str) -> None:
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_bytes(text.encode())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise UsageError(f"cannot write {path}: {error.strerror}. Name another file with --out.") from error
