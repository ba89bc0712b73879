"""Spares numba work that kernels do not need, when it compiles them and when it loads them.

numba optimises and builds every function, and again within each of its callers. Left as plain
LLVM IR, those that only kernels call are optimised once, which more than halves the first compile.
This leans on numba's internals, so a version that it has not been tried on gets the usual way.
"""

from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.runtime import rtsys

TRIED_ON = ((0, 68),)


class _NoEngine:
    """A code generator for a library that is never loaded."""

    def __init__(self, codegen: Any) -> None:
        self._codegen = codegen

    def __getattr__(self, name: str) -> Any:
        return getattr(self._codegen, name)

    def set_env(self, *_: Any) -> None:
        pass


class _LinkOnlyLibrary(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0


class _LinkOnlyCompiler(Compiler):  # type: ignore[misc]
    def compile_extra(self, func: Any) -> Any:
        self.state.library = _LinkOnlyLibrary(_NoEngine(self.state.targetctx.codegen()), func.__qualname__)
        return super().compile_extra(func)


def inner_options() -> dict[str, Any]:
    return {"pipeline_class": _LinkOnlyCompiler} if numba.version_info.short in TRIED_ON else {}


class _LoadOnlyCache(FunctionCache):  # type: ignore[misc]
    """Loads machine code without first importing the compiler's whole library, and SciPy with it."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)


def load_lightly(dispatcher: Any) -> None:
    if numba.version_info.short in TRIED_ON and isinstance(
        getattr(dispatcher, "_cache", None), FunctionCache
    ):
        dispatcher._cache = _LoadOnlyCache(dispatcher.py_func)


def dedicate_process() -> None:
    """Settings for a process that compiles nothing but kernels, since they would reach anyone's code."""
    if numba.version_info.short not in TRIED_ON:
        return
    from llvmlite.binding import set_option
    from numba.np import arrayobj

    # A short loop over lanes would be unrolled before it could be vectorised.
    set_option("cornerwave", "-unroll-full-max-count=16")
    # Kernels never count from an array's end, and bounds checking now holds them to that.
    arrayobj.fix_integer_index = lambda context, builder, kind, index, _: context.cast(
        builder, index, kind, numba.intp if kind.signed else numba.uintp
    )
