import threading

import numba

from geoloc.cli import progress


def test_the_progress_line_says_when_code_is_compiling(monkeypatch):
    lines, printed = [], threading.Semaphore(0)

    def note(line, **_):
        lines.append(line)
        printed.release()

    def next_line():
        """The first line that was surely composed after this call began."""
        wanted = len(lines) + 2
        while len(lines) < wanted:
            assert printed.acquire(timeout=60)
        return lines[wanted - 1]

    monkeypatch.setenv("GEOLOC_PROGRESS", "1")
    monkeypatch.setattr(progress, "_LINE_SECONDS", 0.001)
    monkeypatch.setattr(progress, "print", note, raising=False)
    with progress.progress_display(None) as report:
        report("Computing travel")
        with numba.core.event.trigger_event("numba:compile", data={}):
            during = next_line()
        after = next_line()
    assert during == "progress 0% Computing travel (compiling, which happens once after installing)"
    assert after == "progress 0% Computing travel"
