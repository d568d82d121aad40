"""Solving in a second process, which can be ended at any moment.

HiGHS hears no interruption during presolve, its root LP or a sub-MIP, which can take minutes, and PuLP hears
none at all. The worker sends each better solution as it is found, so that ending it loses nothing of note.
"""

import atexit
import contextlib
import math
import os
import pickle
import queue
import signal
import subprocess
import sys
import tempfile
import threading
import time
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from geoloc.arrays import Floats
from geoloc.errors import GeolocError
from geoloc.solvers.effort import Effort
from geoloc.solvers.milp import highs
from geoloc.solvers.milp.other_solvers import solve_with_pulp
from geoloc.solvers.milp.program import NOTHING, Program, Solved, conclude
from geoloc.solvers.milp.windows import end_children_with_this_process

_POLL_SECONDS = 0.05
_GRACE_SECONDS = 0.5  # For a solver to stop by itself, which saves starting another worker.


@dataclass(frozen=True)
class _Job:
    program: Program
    start: Floats | None
    cutoff: float
    deadline: float  # The monotonic clock is the same in every process.
    seed: int
    solver: str
    folder: str


class _Worker:
    def __init__(self) -> None:
        self.owner = os.getpid()
        # In a group of its own it hears no Ctrl-C but ours, and can be ended along with its solver.
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        self.messages: queue.SimpleQueue[Any] = queue.SimpleQueue()
        threading.Thread(target=_receive, args=(self.process.stdout, self.messages), daemon=True).start()

    def solve(self, job: _Job, effort: Effort) -> tuple[Solved, bool]:
        """The outcome, and whether the worker is fit for another job."""
        threading.Thread(target=_send, args=(self.process.stdin, job), daemon=True).start()
        values, bound, end = None, -math.inf, math.inf
        while time.monotonic() < end:
            if effort.expired and end == math.inf:
                end = time.monotonic() + _GRACE_SECONDS
                if effort.stop.is_set() and sys.platform != "win32":
                    _signal_group(self.process.pid, signal.SIGINT)  # CBC then writes its best so far.
            try:
                message = self.messages.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                continue
            if isinstance(message, Solved):
                return message, not effort.stop.is_set()
            if isinstance(message, Exception):
                raise message
            if message is None:  # It has died, most likely for want of memory.
                break
            values, bound = values if message[0] is None else message[0], max(bound, message[1])
        objective = math.inf if values is None else float(job.program.cost @ values)
        return conclude("stopped", values, objective, bound, job.cutoff), False

    def end(self) -> None:
        if self.process.poll() is None:
            _kill_with_children(self.process.pid)
            self.process.kill()
        self.process.wait()
        if self.process.stdin:
            with contextlib.suppress(OSError):
                self.process.stdin.close()


# Starting Python takes longer than most solves, so a worker waits here for the next one.
_idle: list[_Worker] = []


def solve_in_worker(program: Program, effort: Effort, start: Floats | None, cutoff: float) -> Solved:
    worker, is_fit = _idle_worker() or _Worker(), False
    with tempfile.TemporaryDirectory(prefix="geoloc-", ignore_cleanup_errors=True) as folder:
        try:
            job = _Job(program, start, cutoff, effort.deadline, effort.seed, effort.solver, folder)
            solved, is_fit = worker.solve(job, effort)
        finally:
            if is_fit:
                _idle.append(worker)
            else:
                worker.end()
    return solved


def can_start_worker() -> bool:
    """False where Python is embedded in another program, or frozen into one."""
    return Path(sys.executable or "").name.lower().startswith("python")


def _idle_worker() -> _Worker | None:
    with contextlib.suppress(IndexError):
        while worker := _idle.pop():
            if worker.owner == os.getpid() and worker.process.poll() is None:
                return worker
    return None


@atexit.register
def _end_idle_workers() -> None:
    while worker := _idle_worker():
        worker.end()


def _send(pipe: IO[bytes], message: object) -> None:
    with contextlib.suppress(OSError, ValueError):  # The other side has gone, which the reader will see.
        pickle.dump(message, pipe)
        pipe.flush()


def _receive(pipe: IO[bytes], messages: queue.SimpleQueue[Any]) -> None:
    """Queue what arrives, and None when the other side has gone."""
    with pipe, contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            messages.put(pickle.load(pipe))
    messages.put(None)


def _signal_group(leader: int, number: int) -> None:
    if sys.platform != "win32":
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(leader, number)


def _kill_with_children(process_id: int) -> None:
    if sys.platform == "win32":
        with contextlib.suppress(OSError):
            os.kill(process_id, signal.SIGTERM)  # This ends it at once, and its job object ends the rest.
    else:
        _signal_group(process_id, signal.SIGKILL)


def serve() -> None:
    """The worker's main loop: jobs come on standard input, and answers go to standard output."""
    end_children_with_this_process()
    questions, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # On Windows, loading a library can hang while a thread waits on standard input itself.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # What a solver prints must not get among the answers.
    stop, jobs = threading.Event(), queue.SimpleQueue[Any]()
    signal.signal(signal.SIGINT, lambda *_: stop.set())

    def listen() -> None:
        _receive(questions, jobs)
        _kill_with_children(os.getpid())  # No solver may outlive the program that asked for it.

    threading.Thread(target=listen, daemon=True).start()
    while job := jobs.get():
        outcome: Solved | Exception
        try:
            outcome = _work(job, Effort(job.deadline, job.seed, job.solver, stop=stop), answers)
        except MemoryError:
            outcome = NOTHING
        except GeolocError as error:
            outcome = error
        except Exception as error:  # A solver's own exception, such as a licence limit, may not pickle.
            outcome = GeolocError(f"The solver {job.solver} failed ({error!r}). Try another --solver.")
        _send(answers, outcome)


def _work(job: _Job, effort: Effort, answers: IO[bytes]) -> Solved:
    if job.solver != "highs":
        with contextlib.chdir(job.folder):
            return solve_with_pulp(job.program, effort, job.cutoff)
    told = -math.inf

    def progress(values: Floats | None, bound: float) -> None:
        nonlocal told
        if values is not None or bound > told:
            told = max(told, bound)
            _send(answers, (values, bound))

    return highs.solve_milp(
        highs.load(job.program), job.program.integer, effort, job.start, job.cutoff, progress
    )
