"""Compiled functions that load quickly. This module imports numba, so import it only where a kernel is defined."""

from collections.abc import Callable
from typing import Any

from numba import njit
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys


class _Cache(FunctionCache):
    """numba readies its whole compiler before it reads its cache, which costs each process a third of a second and
    imports `scipy.linalg`. Cached code needs the allocator alone, and a compilation readies the rest for itself."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)


def compiled(signature: str, **options: Any) -> Callable[[Callable[..., Any]], Any]:
    """As `njit(signature, cache=True, nogil=True, **options)`."""

    def decorate(function: Callable[..., Any]) -> Any:
        dispatcher: Any = njit(nogil=True, **options)(function)
        dispatcher._cache = _Cache(function)
        dispatcher.compile(signature)
        dispatcher.disable_compile()
        return dispatcher

    return decorate
