"""How long and by what means a solver may search."""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path


def _silent(message: str) -> None:
    """Report nothing."""


@dataclass(frozen=True)
class Effort:
    """Every solver takes one, polls `expired` at least once a second, and then returns its best so far."""

    deadline: float = math.inf  # On the `time.monotonic` clock.
    seed: int = 0
    solver: str = "highs"
    model_path: Path | None = None  # Where to export the MILP, as LP or MPS.
    report: Callable[[str], object] = _silent  # Takes a short line for the progress bar.
    stop: threading.Event = field(default_factory=threading.Event)  # Set by Ctrl-C.

    @property
    def remaining(self) -> float:
        """Seconds left."""
        return 0.0 if self.stop.is_set() else max(0.0, self.deadline - time.monotonic())

    @property
    def expired(self) -> bool:
        return self.remaining == 0

    def within(self, seconds: float) -> "Effort":
        """The same effort, ending after `seconds` at the latest."""
        return replace(self, deadline=min(self.deadline, time.monotonic() + seconds))

    def share(self, fraction: float) -> "Effort":
        """The same effort, with a fraction of the time that is left."""
        return self.within(self.remaining * fraction)
