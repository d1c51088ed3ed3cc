from numba.extending import is_jitted

from forward import defect, eikonal
from torso.jit import kernel


def test_a_kernel_with_nowhere_to_cache_still_runs(monkeypatch):
    """As in a read-only install with a read-only home."""

    def read_only(_):
        raise PermissionError

    monkeypatch.setattr("numba.core.caching._CacheLocator.ensure_cache_path", read_only)
    doubled = kernel(lambda value: 2 * value)
    assert doubled(21) == 42
    assert doubled.stats.cache_path is None


def test_a_kernel_is_cached_where_it_can_be():
    assert kernel(lambda value: value).stats.cache_path


def test_the_kernels_of_activation_call_only_inlined_pieces():
    called = {
        name: piece.targetoptions.get("forceinline", False)
        for module in (eikonal, defect)
        for function in vars(module).values()
        if is_jitted(function)
        for name in function.py_func.__code__.co_names
        if is_jitted(piece := function.py_func.__globals__.get(name))
    }
    assert "_arrivals" in called and all(called.values())
