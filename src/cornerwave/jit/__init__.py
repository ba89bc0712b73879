"""The three decorators of compiled code, which share one set of options and one cache."""

import hashlib
import os
import platform
import re
import sys
import tempfile
import warnings
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable

from cornerwave.jit.pipeline import inner_options, load_lightly

Function = TypeVar("Function", bound=Callable[..., Any])
Record = Any  # one element of a structured array; compiled code passes it by reference
Array = np.ndarray[Any, Any]

HUGE = 1e30  # stands for infinity, which compiled code never meets

# Compiled code cannot allocate (_nrt), so passing an array costs no reference count. The flags
# leave out reassociation, so sums keep their order.
_OPTIONS: dict[str, Any] = {"fastmath": {"contract", "nsz", "nnan"}, "error_model": "numpy", "_nrt": False}
_INNER: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, **inner_options()}
_CACHE_LINE = 64  # bytes
_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^from cornerwave\.([\w.]+) import (\([^)]*|.*)", re.MULTILINE)


def compiled(function: Function) -> Function:
    """A function that kernels can call. From Python it runs as it stands."""
    return cast(Function, register_jitable(forceinline=False, **_INNER)(function))


def inlined(function: Function) -> Function:
    """As `compiled`, and always inlined: so that loops vectorise, and tuples of arrays are not copied."""
    return cast(Function, register_jitable(forceinline=True, **_INNER)(function))


def kernel(function: Function) -> Function:
    """An entry from Python into compiled code: cached, and free of the interpreter lock."""
    folder = _cache_folder(Path(function.__code__.co_filename))
    # numba reads the setting when it decorates; other users of numba keep their own.
    theirs = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder or theirs)
    try:
        decorate = numba.njit(nogil=True, cache=folder is not None, no_cfunc_wrapper=True, **_OPTIONS)
        load_lightly(dispatcher := decorate(function))
        return cast(Function, dispatcher)
    finally:
        numba.config.CACHE_DIR = theirs


def is_cached() -> bool:
    return cache_root() is not None


def is_ready(*kernels: Any) -> bool:
    """Whether all these kernels are in memory or in the cache."""
    return all(
        not hasattr(each, "signatures")
        or each.signatures
        or (each.stats.cache_path and any(Path(each.stats.cache_path).glob(f"*.{each.__name__}-*.nbc")))
        for each in kernels
    )


@inlined
def whole(number: int) -> int:
    """As a 64-bit integer, so that a narrow field does not make a function compile a second time."""
    return np.int64(number)  # type: ignore[return-value]


def record(**fields: Any) -> np.dtype[Any]:
    """A structured type. A field is a type, or a (type, shape) pair."""
    return np.dtype(list(fields.items()), align=True)


def aligned(kind: np.dtype[Any]) -> Array:
    """One record of zeros that begins a cache line, so that no vector of its rows straddles two."""
    room = np.zeros(kind.itemsize + _CACHE_LINE, np.uint8)
    start = -room.ctypes.data % _CACHE_LINE
    return room[start : start + kind.itemsize].view(kind)


@cache
def _imported_by(source: Path) -> list[Path]:
    """The modules of this package that a file imports. Of scene/, kernels see a few constants only."""
    if source.parent.name == "scene":
        return []
    modules = []
    for dotted, names in _IMPORT.findall(source.read_text("utf-8")):
        base = _PACKAGE.joinpath(*dotted.split("."))
        modules += [base / name for name in re.findall(r"\w+", names)] if base.is_dir() else [base]
    return [file for module in modules if (file := module.with_suffix(".py")).is_file()]


@cache
def _fingerprint(source: Path) -> bytes:
    return source.read_bytes() + str(source.stat().st_mtime_ns).encode()  # numba minds the time too


def _cache_folder(source: Path) -> Path | None:
    """A folder for a file and all that it imports, since numba notices edits to a kernel's own file only."""
    root = cache_root()
    if root is None or not source.is_file():
        return None
    sources = [source, *sorted(Path(__file__).parent.glob("*.py"))]
    for each in sources:
        sources += [other for other in dict.fromkeys(_imported_by(each)) if other not in sources]
    build = numba.__version__, numba.config.BOUNDSCHECK, numba.config.CPU_NAME, platform.machine(), _PACKAGE
    digest = hashlib.sha256(b"".join([repr(build).encode(), *map(_fingerprint, sources)]))
    return root / digest.hexdigest()[:16]


@cache
def cache_root() -> Path | None:
    for root in _cache_roots():
        try:
            root.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=root).close()
        except OSError:
            continue
        return root
    warnings.warn(
        "there is nowhere to keep the compiled kernels, so every run compiles them again. "
        "Set CORNERWAVE_CACHE_DIR to a folder that you can write to.",
        RuntimeWarning,
        stacklevel=2,
    )
    return None


def _cache_roots() -> list[Path]:
    if chosen := os.environ.get("CORNERWAVE_CACHE_DIR") or os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen)]
    default = {"win32": "~/AppData/Local", "darwin": "~/Library/Caches"}.get(sys.platform, "~/.cache")
    user = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser(default)  # noqa: PTH111 (Path would raise)
    return [Path(user) / "cornerwave", Path(__file__).parent / "__pycache__"]
