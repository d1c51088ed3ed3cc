"""Linear algebra on one thread. A sum split over threads rounds differently, and no result may depend on the cores."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, wraps
from threading import Lock
from typing import Any, ParamSpec, TypeVar

import scipy.linalg  # noqa: F401  (it brings a BLAS of its own, which must be loaded to be found)
from threadpoolctl import ThreadpoolController

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
_pools, _lock = cache(ThreadpoolController), Lock()
_limits: list[Any] = []
"""One entry for each caller that is inside. Only the first holds a limit."""


def on_one_thread(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    @wraps(function)
    def limited(*arguments: _Arguments.args, **options: _Arguments.kwargs) -> _Result:
        with _limited():
            return function(*arguments, **options)

    return limited


@contextmanager
def _limited() -> Iterator[None]:
    """The limit is the whole process's, so the last caller to leave lifts it."""
    with _lock:
        _limits.append(None if _limits else _pools().limit(limits=1, user_api="blas"))
    try:
        yield
    finally:
        with _lock:
            if limit := _limits.pop():
                limit.restore_original_limits()
