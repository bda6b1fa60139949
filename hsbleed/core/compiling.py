"""Numba kernels, which free the GIL and are cached on disk wherever that can be written."""

from collections.abc import Callable
from typing import Any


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
