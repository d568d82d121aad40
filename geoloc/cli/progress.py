"""A progress bar on a terminal, or with `GEOLOC_PROGRESS=1` plain lines for a program to read."""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from geoloc.compiling import while_compiling
from geoloc.options.effort import DEFAULT_TIME_LIMIT
from geoloc.solving.clock import SOLVED, SOLVING
from geoloc.units import parse_duration

WRITING = "Writing the files"
_COMPILING = "compiling, which happens once after installing"
_LINE_SECONDS = 2.0
_BAR_SECONDS = 0.2


class _State:
    """The latest message, and how much of the time limit is spent."""

    def __init__(self, limit: float) -> None:
        self.message, self.limit = "Starting", limit
        self.began: float | None = None
        self.spent, self.is_compiling = 0.0, False

    def report(self, message: str) -> None:
        if message.startswith("$ "):  # A command that the demo is about to run.
            print(message, flush=True)
            return
        self.message = message
        if message in (SOLVING, SOLVED, WRITING):
            self.began, self.spent = (time.monotonic(), 0.0) if message == SOLVING else (None, 1.0)

    def report_compiling(self, is_compiling: bool) -> None:
        self.is_compiling = is_compiling

    def line(self) -> str:
        return f"{self.message} ({_COMPILING})" if self.is_compiling else self.message

    def share(self) -> float:
        began = self.began
        return self.spent if began is None else min((time.monotonic() - began) / self.limit, 1.0)


@contextmanager
def progress_display(time_limit: str | None) -> Iterator[Callable[[str], None]]:
    state = _State(parse_duration(time_limit or DEFAULT_TIME_LIMIT, "--time-limit") or 1.0)
    console, done = Console(stderr=True), threading.Event()
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
    bar = Progress(*columns, console=console, transient=True, redirect_stdout=sys.stdout.isatty())
    task = bar.add_task(state.message, total=1.0)

    def refresh() -> None:
        while not done.wait(_BAR_SECONDS if console.is_terminal else _LINE_SECONDS):
            if console.is_terminal:
                # Short of the total, at which rich would stop its clock.
                bar.update(task, description=state.line(), completed=min(state.share(), 0.999))
            elif os.environ.get("GEOLOC_PROGRESS"):
                print(f"progress {state.share():.0%} {state.line()}", file=sys.stderr, flush=True)

    thread = threading.Thread(target=refresh, daemon=True)
    if console.is_terminal:
        bar.start()
    thread.start()
    try:
        with while_compiling(state.report_compiling):
            yield state.report
    finally:
        done.set()
        thread.join()
        if console.is_terminal:
            bar.stop()
