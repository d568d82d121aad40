"""Arrays of records, which let a kernel name what it reads and keep one thing's facts together in memory."""

from collections.abc import Callable
from typing import Any, TypeAlias, cast

import numpy as np

Records: TypeAlias = Any  # Kernels read `array[index].field`, and plain code reads `array["field"]`.

# numba compiles a kernel again for each width of integer and each constant that it is passed, unless they are cast.
int32, int64, uint32 = (cast(Callable[[Any], int], kind) for kind in (np.int32, np.int64, np.uint32))


def records(count: int, fields: np.dtype[Any]) -> Records:
    return np.zeros(count, dtype=np.dtype(fields.descr, align=True))
