"""ESLint on the page's script. Its files share one scope, so they are checked as the one text that they become."""

import json
import shutil
import subprocess
from pathlib import Path

from geoloc.outputs.webmap.page import SCRIPTS, asset
from tests import tools

CI = Path(__file__).parents[3] / ".ci"
ESLINT = CI / "node_modules" / "eslint" / "bin" / "eslint.js"


def findings(files):
    """What ESLint finds, each with its own file and line."""
    node = shutil.which("node")
    if node is None or not ESLINT.exists():
        tools.lacking("ESLint is not installed, so the map's JavaScript was not linted (.ci/run installs it)")
    lines = [(name, *line) for name, text in files.items() for line in enumerate(text.splitlines(), 1)]
    done = subprocess.run(
        [node, ESLINT, "--stdin", "--stdin-filename", "page.js", "--format", "json"],
        input="\n".join(text for _, _, text in lines),
        cwd=CI,
        capture_output=True,
        encoding="utf-8",
        check=False,
    )
    assert done.returncode in (0, 1), done.stderr
    (report,) = json.loads(done.stdout)
    return [
        (*lines[found["line"] - 1][:2], found["ruleId"], found["message"]) for found in report["messages"]
    ]


def test_the_pages_script_is_clean():
    files = {f"{name}.js": asset(f"{name}.js") for name in SCRIPTS}
    assert findings(files | {"page.py": "start();"}) == []


def test_the_linter_finds_slips_across_files():
    files = {"a.js": "function used() {}\nfunction unused() {}", "b.js": "used().innerHTML = name;"}
    assert {found[:3] for found in findings(files)} == {
        ("a.js", 2, "no-unused-vars"),
        ("b.js", 1, "no-restricted-properties"),
        ("b.js", 1, "no-undef"),
    }
