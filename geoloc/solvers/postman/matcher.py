"""The adapter to PyMatching. Run as a script, it reads one problem from standard input and answers it.

It imports nothing of geoloc's, so that the script starts quickly.
"""

import io
import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse


def match(ends: NDArray[Any], weight: NDArray[Any], odd: NDArray[Any]) -> NDArray[Any]:
    """Which edges form the lightest join of the odd nodes, in a simple graph with whole weights."""
    import pymatching

    entries = np.ones(ends.size, dtype=np.uint8), np.sort(ends, axis=1).ravel(), 2 * np.arange(len(ends) + 1)
    checks = sparse.csc_matrix(entries, shape=(len(odd), len(ends)))
    matching = pymatching.Matching.from_check_matrix(checks, weights=weight)
    return matching.decode(odd.astype(np.uint8)).astype(bool)


if __name__ == "__main__":
    sys.stdout.buffer.write(match(**np.load(io.BytesIO(sys.stdin.buffer.read()))).tobytes())
