"""Spares numba from building machine code for functions that only kernels call.

numba optimises and builds every function, and again within each of its callers. Left as plain
LLVM IR, they are optimised once, inside their kernel, which more than halves the first compile.
This leans on numba's internals, so a version that it has not been tried on gets the usual way.
"""

from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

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
