"""One way to compile a kernel."""

from collections.abc import Callable
from typing import Any

import numba

_OPTIONS: dict[str, Any] = {
    # Reassociation and fused multiply-add, but no promise of finite values: infinity means "not reached".
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first use, and cache on disk where any cache folder can be written.

    Each NumPy function in a kernel adds up to a second to that first use, so leave what you can to the caller.
    """
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:
        return numba.njit(**_OPTIONS)(function)


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """A piece of a kernel. A whole kernel in its place would round one way when fresh, and another from the cache."""
    return numba.njit(forceinline=True, **_OPTIONS)(function)
