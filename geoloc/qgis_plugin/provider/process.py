"""Running the geoloc program, with progress and a way to stop it."""

from __future__ import annotations

import os
import re
import subprocess
import tempfile
import threading
import time
from pathlib import Path
from typing import IO, Any

_PROGRESS = re.compile(r"progress (\d+)% ?(.*)")
_GRACE_SECONDS = 60  # To write the best answer so far, after being asked to stop.
# QGIS points these at its own Python, GDAL and PROJ, which would break geoloc's.
_QGIS_VARIABLES = ("PYTHONHOME", "PYTHONPATH", "GDAL_DATA", "GDAL_DRIVER_PATH", "PROJ_LIB", "PROJ_DATA")


def run(arguments: list[str], feedback: Any) -> tuple[int, str]:
    """Run a command to its end, and return its exit code and the last that it said."""
    with tempfile.TemporaryDirectory(prefix="geoloc-") as folder:
        return _run(arguments, feedback, Path(folder, "stop"))


def _run(arguments: list[str], feedback: Any, stop_file: Path) -> tuple[int, str]:
    environment = {name: value for name, value in os.environ.items() if name not in _QGIS_VARIABLES}
    environment.update(PYTHONIOENCODING="utf-8", GEOLOC_PROGRESS="1", GEOLOC_STOP_FILE=str(stop_file))
    process = subprocess.Popen(
        arguments,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        env=environment,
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
        _stop(process, stop_file)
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


def _stop(process: subprocess.Popen[str], stop_file: Path) -> None:
    stop_file.touch()  # On Windows, Ctrl-C cannot reach a program that has no console.
    try:
        process.wait(_GRACE_SECONDS)
    except subprocess.TimeoutExpired:
        process.kill()
