"""The program as a process of its own, under another program's control."""

import json
import os
import subprocess
import sys

from tests.towns import points

# The command line, with a solve that goes on until it is asked to stop.
WAITING = """
import pathlib, time
from geoloc.cli import main
from geoloc.solvers.effort import Effort

def expired(effort):
    pathlib.Path("stop").touch()
    while effort.remaining:
        time.sleep(0.05)
    return True

Effort.expired = property(expired)
main()
"""


def test_a_stop_file_ends_the_search_and_a_code_page_that_lacks_a_letter_costs_nothing(tmp_path):
    points((0, 0), (900, 0), (0, 700), id=["Łódź", "Köln", "東京"]).to_crs(4326).to_file(
        tmp_path / "東京.gpkg"
    )
    places = ["--straight-line", "--demand", "東京.gpkg", "--sites", "東京.gpkg", "--out", "Łódź"]
    done = subprocess.run(
        [sys.executable, "-c", WAITING, "p-center", "-p", "1", "--time-limit", "10min", *places],
        cwd=tmp_path,
        env=os.environ | {"GEOLOC_STOP_FILE": "stop", "PYTHONIOENCODING": "cp850"},
        capture_output=True,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    assert "Wrote ?ód?." in done.stdout.decode("cp850")
    summary = json.loads((tmp_path / "Łódź" / "summary.json").read_bytes())
    assert any("interrupted" in warning for warning in summary["warnings"])
    assert "東京" in (tmp_path / "Łódź" / "assignments.csv").read_text(encoding="utf-8")
