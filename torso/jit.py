"""One way to compile a kernel."""

from collections.abc import Callable
from typing import Any

import numba

# Reassociation and fused multiply-add, but no promise of finite values: infinity means "not reached".
_OPTIONS: dict[str, Any] = {"fastmath": {"reassoc", "contract", "arcp", "nsz"}, "error_model": "numpy"}


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first use, and cache on disk where any cache folder can be written."""
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:
        return numba.njit(**_OPTIONS)(function)


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """A piece of a kernel."""
    return numba.njit(forceinline=True, **_OPTIONS)(function)
