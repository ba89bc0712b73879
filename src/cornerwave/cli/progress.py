"""Signs of life during a long stage, and none during a short one."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from time import monotonic
from typing import TYPE_CHECKING

from cornerwave.cli.messages import note

if TYPE_CHECKING:
    from cornerwave.scene import Scene

_BAR_AFTER_SECONDS = 1.0
_LINE_EVERY_SECONDS = 10.0

Progress = Callable[[float], None]


@contextmanager
def progress(stage: str) -> Iterator[Progress]:
    """A function to call with the fraction done: a bar on a terminal, an occasional line in a log."""
    with ExitStack() as on_exit:
        yield _bar(stage, on_exit) if sys.stderr.isatty() else _log_lines(stage)


def announce_compiling(scene: "Scene | None" = None) -> None:
    if scene and scene.terrain:
        from cornerwave.terrain import engine

        model, needed = "terrain model", engine.needs_compiling()
    else:
        from cornerwave.rays import equipment, warm_up

        model, needed = "ray tracer", warm_up.needs_compiling(bool(scene and equipment.scatters(scene)))
    if needed:
        note(f"Compiling the {model} for this machine. This takes about a minute, the first time only.")


def _log_lines(stage: str) -> Progress:
    last = monotonic()

    def update(fraction: float) -> None:
        nonlocal last
        if monotonic() - last >= _LINE_EVERY_SECONDS and 0 < fraction < 1:
            last = monotonic()
            note(f"{stage}: {fraction:.0%}")

    return update


def _bar(stage: str, on_exit: ExitStack) -> Progress:
    started = monotonic()
    show: Progress | None = None

    def update(fraction: float) -> None:
        nonlocal show
        if show is None and monotonic() - started >= _BAR_AFTER_SECONDS and fraction < 1:
            show = _open_bar(stage, on_exit)
        if show is not None:
            show(fraction)

    return update


def _open_bar(stage: str, on_exit: ExitStack) -> Progress:
    import rich.console
    import rich.progress

    bar = on_exit.enter_context(
        rich.progress.Progress(console=rich.console.Console(stderr=True), transient=True)
    )
    task = bar.add_task(stage, total=1.0)
    return lambda fraction: bar.update(task, completed=fraction)
