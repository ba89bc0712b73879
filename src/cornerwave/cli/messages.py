"""How every command warns, fails and ends."""

import functools
import sys
import traceback
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import IntEnum
from time import perf_counter
from typing import TYPE_CHECKING, NoReturn

import typer

if TYPE_CHECKING:
    from cornerwave.scene import Scene


@dataclass
class _Invocation:
    command: str = ""
    started: float = field(default_factory=perf_counter)
    warnings: list[str] = field(default_factory=list)


_current = _Invocation()


class ExitStatus(IntEnum):
    CHECK_FAILED = 1
    BAD_INPUT = 2
    INTERNAL_ERROR = 70  # EX_SOFTWARE of sysexits.h
    INTERRUPTED = 130


class UsageError(Exception):
    """An argument that cannot be acted on. The message is for the user."""


def note(message: str) -> None:
    sys.stdout.flush()  # so that a log of both streams keeps their order
    print(message, file=sys.stderr, flush=True)


def verdict(passed: bool, message: str) -> None:
    """The outcome of a check that the user asked for."""
    if passed:
        print(f"passed: {message}")
    else:
        note(f"failed: {message}")


def end_check(passed: bool) -> None:
    if not passed:
        raise typer.Exit(int(ExitStatus.CHECK_FAILED))


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def joined(items: list[str]) -> str:
    *others, last = items
    return f"{', '.join(others)} and {last}" if others else last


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
    return list(_current.warnings)


def command_name() -> str:
    return _current.command


def seconds_so_far() -> float:
    return round(perf_counter() - _current.started, 4)


def reported(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command one plain line for each distinct warning, and one message for a failure."""

    @functools.wraps(command)
    def reporting(*args: object, **kwargs: object) -> None:
        global _current
        _current = _Invocation(command.__name__)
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
    if str(message) not in _current.warnings:
        _current.warnings.append(str(message))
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
