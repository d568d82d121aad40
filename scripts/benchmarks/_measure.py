"""What the benchmark suites share."""

import os
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

_Value = TypeVar("_Value")


def data_folder() -> Path:
    if "GEOLOC_DATA" not in os.environ:
        sys.exit("Set GEOLOC_DATA to the folder that holds cities/ and benchmarks/.")
    return Path(os.environ["GEOLOC_DATA"])


def timed(work: Callable[[], _Value]) -> tuple[_Value, float]:
    """The work's value, and the seconds that it took."""
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def peak_gigabytes() -> float:
    """The most memory that this process has held. Not available on Windows."""
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e9 if sys.platform == "darwin" else 1e9 / 1024
    )


def header(*names: str) -> None:
    row(*names)
    row(*["---"] * len(names))


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
