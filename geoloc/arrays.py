"""Array types and helpers, and the one way that hot loops are compiled."""

import functools
import sys
import zlib
from collections.abc import Callable
from pathlib import Path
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


def distinct_rows(table: NDArray[Any]) -> tuple[Ints, Ints]:
    """The first of each distinct row in sorted order, and each row's number. `np.unique` takes five times as long."""
    order = np.lexsort(table.T[::-1])
    is_first = np.ones(len(table), dtype=bool)
    is_first[1:] = (table[order[1:]] != table[order[:-1]]).any(axis=1)
    numbers = np.empty(len(table), dtype=np.int64)
    numbers[order] = np.cumsum(is_first) - 1
    return order[is_first], numbers


def kernel(function: _Function) -> _Function:
    """Compile on first use, keep the machine code on disk, and release the GIL while running.

    A kernel cannot be interrupted, so it does a bounded piece of work and returns.
    """
    return _compiled(function)


def bare_kernel(function: _Function) -> _Function:
    """A kernel that makes no array, and so can skip the reference counting that slows calls and views."""
    return _compiled(function, _nrt=False)


def inlined_kernel(function: _Function) -> _Function:
    """A bare kernel that is compiled into its callers, where passing it many arrays would cost more than its work."""
    return _compiled(function, _nrt=False, forceinline=True)


def _compiled(function: _Function, **options: bool) -> _Function:
    # numba names its cache files after the function, and notices changes to the function's own file alone. So an
    # upgrade would leave it running old code from other files, or failing to load a class that has been renamed.
    function.__qualname__ += f"_{_fingerprint(function.__module__):08x}"
    return cast(_Function, _Kernel(function, options))


class _Kernel:
    """Stands for a compiled function. It costs nothing until Python calls it, or a kernel that is being compiled."""

    def __init__(self, function: Callable[..., Any], options: dict[str, bool]) -> None:
        self._function, self._options = function, options
        self.__module__, self.__doc__ = function.__module__, function.__doc__

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self._for_python(*arguments, **keywords)

    @property
    def _numba_type_(self) -> Any:
        is_compiled = "_for_python" in vars(self)
        return (self._for_python if is_compiled else self._for_kernels)._numba_type_

    @functools.cached_property
    def _for_python(self) -> Any:
        from geoloc.compiling import for_python

        return for_python(self._function, self._options)

    @functools.cached_property
    def _for_kernels(self) -> Any:
        from geoloc.compiling import for_kernels

        return for_kernels(self._function, self._options)


@functools.cache
def _fingerprint(module_name: str) -> int:
    """A checksum of a module's source, and of the sources of the kernels and named tuples that it imports."""
    module = sys.modules[module_name]
    homes = {
        value.__module__
        for value in vars(module).values()
        if isinstance(value, _Kernel) or (isinstance(value, type) and issubclass(value, tuple))
    }
    checksum = zlib.crc32(Path(str(module.__file__)).read_bytes())
    for home in sorted(homes - {module_name}):
        checksum = zlib.crc32(_fingerprint(home).to_bytes(4), checksum)
    return checksum
