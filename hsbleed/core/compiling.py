"""Numba kernels, which free the GIL and are cached on disk wherever that can be written."""

from collections.abc import Callable
from typing import Any


def load_numba() -> None:
    """Do what makes the first call of any kernel slow, even from the cache. Safe beside other threads."""
    from numba.core.compiler_lock import global_compiler_lock
    from numba.core.registry import cpu_target

    with global_compiler_lock:
        cpu_target.target_context.refresh()


def compiled(*signature: Any, **options: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """``numba.njit``, for an installation that may be read-only and a user who may have no home."""
    import numba

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        njit: Any = numba.njit  # noqa: TID251
        try:
            return njit(*signature, cache=True, nogil=True, **options)(function)
        except RuntimeError:  # Numba has found no place for its cache.
            return njit(*signature, nogil=True, **options)(function)

    return decorate
