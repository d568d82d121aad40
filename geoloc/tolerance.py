"""The one tolerance for comparing a value with a limit, in solvers and measures alike.

Sums of decimals are not exact: 2.1 + 2.2 + 0.7 comes out a little above 5, and must still be within 5.
"""

from typing import Any

import numpy as np

_RELATIVE_SLACK = 1e-9


def slack(value: Any) -> Any:
    """How far two values of this size may differ by rounding alone. Takes a number or an array."""
    return _RELATIVE_SLACK * np.abs(np.where(np.isfinite(value), value, 0.0)) + 1e-12


def loosened(limit: Any) -> Any:
    """The largest value that counts as within a limit. Give this to a kernel that compares with `<=`."""
    return limit + slack(limit)


def within(value: Any, limit: Any) -> Any:
    """Whether a value is at most the limit, but for rounding. Takes numbers or arrays."""
    return value <= loosened(limit)
