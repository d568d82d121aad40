"""Running the geoloc program, with progress and a way to stop it."""

from __future__ import annotations

import os
import re
import signal
import subprocess
import sys
import threading
import time
from typing import IO, Any

_PROGRESS = re.compile(r"progress (\d+)% ?(.*)")
_GRACE_SECONDS = 60  # To write the best answer so far, after being asked to stop.
# QGIS points these at its own Python, GDAL and PROJ, which would break geoloc's.
_QGIS_VARIABLES = ("PYTHONHOME", "PYTHONPATH", "GDAL_DATA", "GDAL_DRIVER_PATH", "PROJ_LIB", "PROJ_DATA")


def run(arguments: list[str], feedback: Any) -> tuple[int, str]:
    """Run a command to its end, and return its exit code and the last that it said."""
    environment = {name: value for name, value in os.environ.items() if name not in _QGIS_VARIABLES}
    process = subprocess.Popen(
        arguments,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        env={**environment, "PYTHONIOENCODING": "utf-8", "GEOLOC_PROGRESS": "1"},
        encoding="utf-8",
        errors="replace",
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )
    said: list[str] = []
    reader = threading.Thread(target=_relay, args=(process.stdout, feedback, said), daemon=True)
    reader.start()
    while process.poll() is None and not feedback.isCanceled():
        time.sleep(0.1)
    if process.poll() is None:
        _stop(process)
    reader.join(timeout=5)
    return process.wait(), said[-1] if said else ""


def _relay(lines: IO[str], feedback: Any, said: list[str]) -> None:
    stage = ""
    for line in filter(None, map(str.rstrip, lines)):
        progress = _PROGRESS.fullmatch(line)
        if progress is None:
            said.append(line)
            feedback.pushConsoleInfo(line)
            continue
        feedback.setProgress(int(progress[1]))
        if progress[2] != stage:  # Each text also goes to the log.
            stage = progress[2]
            feedback.setProgressText(stage)
    lines.close()


def _stop(process: subprocess.Popen[str]) -> None:
    if sys.platform == "win32":  # Ctrl-C cannot reach a program that has no console.
        process.terminate()
    else:
        process.send_signal(signal.SIGINT)
    try:
        process.wait(_GRACE_SECONDS)
    except subprocess.TimeoutExpired:
        process.kill()
