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
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
# In the order of a study. Each is the function of that name in the module of that name.
COMMANDS = (
    *("init", "check", "run", "channel", "compare", "calibrate", "sweep", "plan", "report"),
    *("baseline", "diff", "permittivity", "ground", "roughness", "schema"),
)
for name in COMMANDS:
    app.command()(reported(getattr(import_module(f"{__name__}.{name}"), name)))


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
    try:
        app(prog_name="cornerwave")
    finally:
        gc.freeze()  # spares the interpreter a last walk over numba's objects on the way out
