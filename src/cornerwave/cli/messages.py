"""How every command warns, fails and ends."""

import functools
import sys
import traceback
import warnings
from collections.abc import Callable
from enum import IntEnum
from typing import TYPE_CHECKING, NoReturn

import typer

if TYPE_CHECKING:
    from cornerwave.scene import Scene

_warnings_shown: list[str] = []


class ExitStatus(IntEnum):
    """1 is left for a check that the user asked for and that failed."""

    BAD_INPUT = 2
    INTERNAL_ERROR = 70  # EX_SOFTWARE of sysexits.h
    INTERRUPTED = 130


class UsageError(Exception):
    """An argument that cannot be acted on. The message is for the user."""


def note(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def import_lines(scene: "Scene") -> list[str]:
    """What each building or elevation file gave."""
    lines, accounts = [], [report.summary() for report in scene.imports]
    if scene.terrain and scene.terrain.notes:
        accounts.append(list(scene.terrain.notes))
    for heading, *details in accounts:
        lines += [heading, *(f"  {detail}" for detail in details)]
    return lines


def warnings_shown() -> list[str]:
    """Those of the current command so far, for its record."""
    return list(_warnings_shown)


def reported(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command one plain line for each distinct warning, and one message for a failure."""

    @functools.wraps(command)
    def reporting(*args: object, **kwargs: object) -> None:
        _warnings_shown.clear()
        try:
            with warnings.catch_warnings():
                warnings.showwarning = _show_warning
                command(*args, **kwargs)
        except KeyboardInterrupt:
            _stop("Interrupted. Earlier results are unchanged.", ExitStatus.INTERRUPTED)
        except (typer.Exit, BrokenPipeError):
            raise
        except Exception as error:
            _fail(error)

    return reporting


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    if str(message) not in _warnings_shown:
        _warnings_shown.append(str(message))
        note(f"warning: {message}")


def _fail(error: Exception) -> NoReturn:
    from cornerwave.scene import SceneError

    if isinstance(error, SceneError | UsageError | OSError):
        _stop(f"error: {error}", ExitStatus.BAD_INPUT)
    if isinstance(error, MemoryError):
        _stop(
            "error: out of memory. Use fewer receivers or reflections, or drop --paths.", ExitStatus.BAD_INPUT
        )
    traceback.print_exception(error)
    _stop("error: this is a fault in cornerwave. Please report it with the scene.", ExitStatus.INTERNAL_ERROR)


def _stop(message: str, status: ExitStatus) -> NoReturn:
    note(message)
    raise typer.Exit(int(status))
