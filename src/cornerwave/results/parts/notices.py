"""Warnings that travel with a part, so that the user hears them wherever and whenever it was computed."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

from cornerwave.scene import SceneWarning

_CATEGORIES = {category.__name__: category for category in (SceneWarning, RuntimeWarning)}


class Notice(NamedTuple):
    category: str
    message: str

    def warn(self) -> None:
        warnings.warn(self.message, _CATEGORIES.get(self.category, UserWarning), stacklevel=2)


# Warning filters belong to the process, and a worker runs tasks on several threads. So the first thread
# to listen diverts the warnings, and the last to leave puts things back.
_lock = threading.Lock()
_listeners: dict[int, list[Notice]] = {}
_diversion = ExitStack()


@contextmanager
def noticed(notices: list[Notice]) -> Iterator[None]:
    """Add this thread's warnings to a list instead of showing them."""
    with _lock:
        if not _listeners:
            _divert()
        _listeners[threading.get_ident()] = notices
    try:
        yield
    finally:
        with _lock:
            del _listeners[threading.get_ident()]
            if not _listeners:
                _diversion.close()


def _divert() -> None:
    _diversion.enter_context(warnings.catch_warnings())
    warnings.simplefilter("always", SceneWarning)
    show = warnings.showwarning

    def route(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        notices = _listeners.get(threading.get_ident())
        if notices is None:
            show(message, category, *place, **more)
        elif (notice := Notice(category.__name__, str(message))) not in notices:
            notices.append(notice)

    warnings.showwarning = route
