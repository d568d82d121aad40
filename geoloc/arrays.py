"""Array types and helpers, and the one way that hot loops are compiled."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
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
    return _compiled(function)


def bare_kernel(function: _Function) -> _Function:
    """A kernel that makes no array, and so can skip the reference counting that slows calls and views."""
    return _compiled(function, _nrt=False)


def _compiled(function: _Function, **options: bool) -> _Function:
    import numba

    compile_with = functools.partial(numba.njit, nogil=True, error_model="numpy", **options)
    try:
        return cast(_Function, compile_with(cache=True)(function))
    except RuntimeError:  # Neither the install folder nor the user's cache folder can be written.
        return cast(_Function, compile_with()(function))
