"""Arguments that mean the same in every command."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer


class Scatter(StrEnum):
    LOW = "low"
    HIGH = "high"


SceneFile = Annotated[
    Path, typer.Argument(metavar="SCENE", help="The scene file (TOML).", show_default=False)
]
Threads = Annotated[
    int | None, typer.Option("--threads", min=1, metavar="N", help="Threads to use. Default: every core.")
]
NoPlots = Annotated[bool, typer.Option("--no-plots", help="Draw no figures.")]
Season = Annotated[
    Scatter | None,
    typer.Option("--season", case_sensitive=False, help="Use the materials' low- or high-scatter variants."),
]

DEFAULT_OUT = Path("out")


def default_out(scene_file: Path, *suffixes: str | None) -> Path:
    return DEFAULT_OUT / "-".join([scene_file.stem, *filter(None, suffixes)])
