"""The clock, the progress line and Ctrl-C during a solve."""

import signal
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from types import FrameType
from typing import Any

from numba.core import event

from geoloc.errors import InputError
from geoloc.solvers import milp
from geoloc.solvers.effort import Effort
from geoloc.units import parse_duration

DEFAULT_TIME_LIMIT = "2min"
SOLVING, SOLVED = "Solving", "Preparing the results"  # The progress lines that begin and end a solve.


def effort_of(options: Mapping[str, Any]) -> Effort:
    """The effort that the options allow, counted from now."""
    seconds = parse_duration(options.get("time_limit", DEFAULT_TIME_LIMIT), "--time-limit")
    if not seconds:
        raise InputError("--time-limit is 0. Give the solver some time, such as 10s.")
    path = Path(options["write_model"]) if "write_model" in options else None
    if path is not None:
        milp.check_model_path(path)
    solver = milp.check_solver(options.get("solver", "highs"))
    effort = Effort(time.monotonic() + seconds, int(options.get("seed", 0)), solver, path)
    return replace(effort, report=options.get("progress", effort.report))


@contextmanager
def solving(options: Mapping[str, Any], notes: list[str]) -> Iterator[Effort]:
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
        notes.append(
            f"{sum(compiling):.0f} s of this solve went to compiling, which happens once and cannot be cut short. "
            "Run it again to search for the whole time limit."
        )
    if path and (not path.exists() or path.stat().st_mtime_ns == before):
        notes.append(f"{path.name} was not written, because this run solved no MILP.")
