"""Array types and helpers, and the one way that hot loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.signedinteger[Any]]
Bools = NDArray[np.bool_]

_Function = TypeVar("_Function", bound=Callable[..., Any])


def ragged_range(starts: Ints, counts: Ints) -> Ints:
    """The ranges `starts[i]` to `starts[i] + counts[i]`, end to end."""
    return np.arange(counts.sum()) + np.repeat(starts - (np.cumsum(counts) - counts), counts)


def kernel(function: _Function) -> _Function:
    """Compile on first use, keep the machine code on disk, and release the GIL while running.

    A kernel cannot be interrupted, so it does a bounded piece of work and returns. The disk cache notices
    changes to the kernel's own file only: after editing a kernel that other files call, delete `__pycache__`.
    """
    import numba

    try:
        return cast(_Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
    except RuntimeError:  # Neither the install folder nor the user's cache folder can be written.
        return cast(_Function, numba.njit(nogil=True, error_model="numpy")(function))
