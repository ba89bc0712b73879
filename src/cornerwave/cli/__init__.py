"""The `cornerwave` command: a module for each subcommand.

Every one is imported to show `--help`, so each imports the lower layers only when it runs.
"""

import gc
import io
import signal
import sys
from importlib import import_module
from typing import Annotated

import typer

from cornerwave import __version__
from cornerwave.cli.messages import reported

# Plain help: rich's takes longer to import than all the rest.
app = typer.Typer(
    add_completion=False,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="To start: cornerwave init, then cornerwave run scene.toml. Every command takes --help.",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
# In the order of a study, each with a line that fits 80 columns.
# Each is the function of that name in the module of that name.
COMMANDS = {
    "init": "Write a starter scene, or one of the examples.",
    "check": "Validate a scene and draw it, without tracing.",
    "run": "Trace a scene: path loss and coverage, as tables and maps.",
    "compare": "Compare a scene with measurements.",
    "calibrate": "Fit a scene to measurements.",
    "plan": "Choose sites among candidates, and point their antennas.",
    "report": "Write an interactive map as one HTML file.",
    "channel": "Give the wideband channel at one receiver.",
    "sweep": "Trace a scene for every combination of some values.",
    "diff": "Show what changed between two scenes, runs or baselines.",
    "baseline": "Store a scene's answer, or check the scene against it.",
    "ground": "Work out one link over plane and curved earth.",
    "permittivity": "Find the ground's constants from measured powers.",
    "roughness": "Find a surface's roughness from measured powers.",
    "schema": "Print the scene file's JSON Schema, for editors.",
}
for name, line in COMMANDS.items():
    app.command(short_help=line)(reported(getattr(import_module(f"{__name__}.{name}"), name)))


def _show_version(asked: bool) -> None:
    if asked:
        print(f"cornerwave {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Radio path loss round urban corners, by complete ray tracing."""


def main() -> None:
    # A name that the terminal cannot show must not fail a finished run.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    # A job scheduler's request to stop gets the same cleaning up as Ctrl-C.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    gc.set_threshold(100_000)  # imports make many objects and no garbage
    try:
        app(prog_name="cornerwave")
    finally:
        gc.freeze()  # spares the interpreter a last walk over numba's objects on the way out
