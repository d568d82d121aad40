"""The clock, the progress line and Ctrl-C during a solve."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from types import FrameType

from numba.core import event

from geoloc.options.effort import ClockOptions, EffortOptions
from geoloc.solvers import milp
from geoloc.solvers.effort import Effort

SOLVING, SOLVED = "Solving", "Preparing the results"  # The progress lines that begin and end a solve.
SPENT_COMPILING = (
    "of this solve went to compiling, which happens once and cannot be cut short. "
    "Run it again to search for the whole time limit."
)


def effort_of(options: ClockOptions) -> Effort:
    """The effort that the options allow, counted from now."""
    effort = Effort(time.monotonic() + options.time_limit_s, int(options.seed), report=options.report)
    if isinstance(options, EffortOptions):
        return replace(effort, solver=milp.check_solver(options.solver), model_path=options.model_path)
    return effort


@contextmanager
def solving(options: ClockOptions, notes: list[str]) -> Iterator[Effort]:
    """Start the clock. Inside, a first Ctrl-C asks for the best answer so far, and a second one aborts."""
    effort = effort_of(options)
    path = effort.model_path
    before = path.stat().st_mtime_ns if path and path.exists() else None

    def interrupt(number: int, frame: FrameType | None) -> None:
        if effort.stop.is_set():
            raise KeyboardInterrupt
        effort.stop.set()

    listens = threading.current_thread() is threading.main_thread()
    previous = signal.signal(signal.SIGINT, interrupt) if listens else None
    effort.report(SOLVING)
    compiling: list[float] = []
    try:
        with event.install_timer("numba:compile", compiling.append):
            yield effort
    finally:
        if listens:
            signal.signal(signal.SIGINT, previous or signal.default_int_handler)
    effort.report(SOLVED)
    if effort.stop.is_set():
        notes.append("The search was interrupted. This is the best answer that it had found.")
    elif effort.expired and sum(compiling) > 1:
        notes.append(f"{sum(compiling):.0f} s {SPENT_COMPILING}")
    if path and (not path.exists() or path.stat().st_mtime_ns == before):
        notes.append(f"{path.name} was not written, because this run solved no MILP.")
