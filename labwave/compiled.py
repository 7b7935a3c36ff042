"""The one way in which hot loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Kernel = TypeVar("Kernel", bound=Callable[..., Any])


def compiled(function: Kernel) -> Kernel:
    """Compile on first call, keep the result on disk, and let other threads run meanwhile."""
    return cast(Kernel, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
