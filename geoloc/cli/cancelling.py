"""How a calling program, such as QGIS, asks for the best answer so far."""

import _thread
import os
import signal
import threading
import time
from pathlib import Path

_POLL_SECONDS = 0.2


def listen_to_caller() -> None:
    """Take the appearance of `GEOLOC_STOP_FILE` for Ctrl-C, which Windows cannot send where there is no console."""
    stop_file = os.environ.get("GEOLOC_STOP_FILE")
    if stop_file or os.environ.get("GEOLOC_PROGRESS"):
        signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job inherits it as ignored.
    if stop_file:
        threading.Thread(target=_interrupt_on, args=(Path(stop_file).absolute(),), daemon=True).start()


def _interrupt_on(stop_file: Path) -> None:
    while not stop_file.exists():
        time.sleep(_POLL_SECONDS)
    _thread.interrupt_main()
