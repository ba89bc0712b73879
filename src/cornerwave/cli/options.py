"""Arguments that mean the same in every command."""

from pathlib import Path
from typing import Annotated

import typer

SceneFile = Annotated[
    Path, typer.Argument(metavar="SCENE", help="The scene file (TOML).", show_default=False)
]
Threads = Annotated[
    int | None, typer.Option("--threads", min=1, metavar="N", help="Threads to use. Default: every core.")
]
NoPlots = Annotated[bool, typer.Option("--no-plots", help="Draw no figures.")]

DEFAULT_OUT = Path("out")
