"""Whole commands beside the first release, with nothing cached but compiled code."""

from benchmarks._measure import header, row
from benchmarks._versions import RELEASE, versions


def _header(first: str = "Work", *further: str) -> None:
    header(first, RELEASE, "Today", "Times faster", *further)


def _compare(work: str, before: float, now: float, *further: str) -> None:
    row(work, f"{before:.2f} s", f"{now:.2f} s", f"{before / now:.2f}", *further)


def solvers() -> None:
    before, now = (version.sample("solvers") for version in versions())
    _header("Case", "Same optimum")
    for case, (seconds, best) in now.items():
        _compare(case, before[case][0], seconds, "yes" if best == before[case][1] else "no")


def porto() -> None:
    before, now = (version.sample("porto") for version in versions())
    _header()
    for work, *times in zip(("Reading Porto", "Its 2,000 x 10,000 matrix"), before, now, strict=True):
        _compare(work, *times)


PARTS = {"solvers": solvers, "porto": porto}
