"""No solver outlives the program that asked for it, however that program ends."""

import subprocess
import sys

import pytest

from geoloc.solvers.milp import worker

# A worker whose solver is a program that says it has started, and then holds standard error open.
WORKER = """
import subprocess, sys
from geoloc.solvers.milp import worker
solver = "import sys, time; print('solving', file=sys.stderr, flush=True); time.sleep(200)"
worker._work = lambda *_: subprocess.run([sys.executable, "-c", solver], stderr=sys.stderr)
worker.serve()
"""


@pytest.mark.parametrize("caller", ["dies", "ends the worker"])
def test_the_solver_ends_with_the_worker(caller):
    pipes = dict.fromkeys(("stdin", "stderr"), subprocess.PIPE)
    process = subprocess.Popen([sys.executable, "-c", WORKER], start_new_session=True, **pipes)
    worker._send(process.stdin, worker._Job(None, None, 0, 0, 0, "cbc", "."))
    assert process.stderr.readline().strip() == b"solving"
    if caller == "ends the worker":
        worker._kill_with_children(process.pid)
    # This closes the worker's input, as a caller's death does, and returns once no process holds the pipe.
    process.communicate(timeout=100)
    assert process.returncode != 0
