"""The decorators of the neighbour kernels, none of which allocates."""

from collections.abc import Callable
from typing import Any

from xinfo.kernels.compiler import kernel


def bare_kernel(function: Callable[..., Any]) -> Any:
    """A kernel without reference counts, which cost an atomic step for every row taken."""
    compiled = kernel(function)
    compiled.targetoptions["_nrt"] = False
    return compiled


def pasted_kernel(function: Callable[..., Any]) -> Any:
    """One that LLVM pastes into its callers, which compiles faster than if Numba did."""
    compiled = bare_kernel(function)
    compiled.targetoptions["forceinline"] = True
    return compiled
