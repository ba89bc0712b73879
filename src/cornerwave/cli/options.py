"""Arguments that mean the same in every command."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from cornerwave.cli.messages import UsageError

DEFAULT_OUT = Path("out")


class Scatter(StrEnum):
    LOW = "low"
    HIGH = "high"


def option(flag: str, metavar: str | None, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text)


def ranged(flag: str, metavar: str, low: float, high: float, text: str) -> Any:
    def checked(value: float | None) -> float | None:
        if value is not None and not low <= value <= high:  # NaN fails too
            raise typer.BadParameter(f"give a value from {low:g} to {high:g}.")
        return value

    return typer.Option(flag, metavar=metavar, help=text, callback=checked)


def out_option(default: str) -> Any:
    return option("--out", "DIR", f"Folder for the results. Default: {default}.")


def receiver_option(use: str) -> Any:
    return option("--receiver", "RECEIVER", f"SET:INDEX, or X,Y for the nearest. {use}")


SceneFile = Annotated[Path, typer.Argument(metavar="SCENE", help="The scene file (TOML).")]
Frequency = Annotated[str, option("--frequency", "FREQUENCY", "With its unit, such as 900MHz or 3.5GHz.")]
Threads = Annotated[
    int | None, typer.Option("--threads", min=1, metavar="N", help="Threads to use. Default: every core.")
]
NoPlots = Annotated[bool, option("--no-plots", None, "Draw no figures.")]
Season = Annotated[
    Scatter | None,
    typer.Option("--season", case_sensitive=False, help="Use the materials' low- or high-scatter variants."),
]


def default_out(file: Path, *suffixes: str | None) -> Path:
    return DEFAULT_OUT / "-".join([file.stem, *filter(None, suffixes)])


def in_hertz(frequency: str) -> float:
    from cornerwave.scene import SceneError, values

    try:
        return values.frequency(frequency)
    except SceneError as error:
        raise UsageError(f"--frequency: {error}") from None
