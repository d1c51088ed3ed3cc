"""A cache that does not outlive its patient."""

from collections.abc import Callable
from functools import lru_cache, wraps
from typing import Any, TypeVar
from weakref import WeakKeyDictionary, ref

_Result = TypeVar("_Result")


def kept_with_first_argument(most: int) -> Callable[[Callable[..., _Result]], Callable[..., _Result]]:
    """Keep up to `most` results for each heart or geometry, and drop them with it.

    A plain cache would hold on to a mesh for each of its entries. No result may refer to that first argument.
    """

    def decorate(compute: Callable[..., _Result]) -> Callable[..., _Result]:
        caches: WeakKeyDictionary[Any, Callable[..., _Result]] = WeakKeyDictionary()

        @wraps(compute)
        def cached(owner: Any, *arguments: Any) -> _Result:
            if owner not in caches:
                weak = ref(owner)
                caches[owner] = lru_cache(most)(lambda *rest: compute(weak(), *rest))
            return caches[owner](*arguments)

        return cached

    return decorate
