"""Each tutorial's commands run in order, and print what the page shows."""

import re
import shlex
from pathlib import Path

import pytest

from geoloc.cli.app import run
from geoloc.compiling import while_compiling

ROOT = Path(__file__).parents[1]
STEP = re.compile(r"```sh\ngeoloc (.*?)```\s*```text\n(.*?)```", re.DOTALL)


def without_padding(text):
    return re.sub(r"[ \t]+", " ", text).strip()


@pytest.mark.parametrize("name", ["stations", "street-rounds", "depots"])
def test_a_tutorial_prints_what_it_shows(name, tmp_path, monkeypatch, capsys):
    page = (ROOT / "docs" / "tutorials" / f"{name}.md").read_text(encoding="utf-8")
    steps = STEP.findall(page)
    assert len(steps) == page.count("```sh") >= 3, "Each command needs its output below it."
    monkeypatch.chdir(tmp_path)
    for command, shown in steps:
        words = shlex.split(command.replace("\\\n", " "))
        words = [str(ROOT / word) if word.startswith("data/") else word for word in words]
        compiled = []
        with while_compiling(compiled.append):
            code, printed = run(words), capsys.readouterr()
        if compiled:  # That took up part of the time limit.
            code, printed = run(words), capsys.readouterr()
        assert code == 0, printed.err
        for line in shown.splitlines():
            pattern = ".+".join(map(re.escape, without_padding(line).split("…")))
            assert re.search(pattern, without_padding(printed.out)), f"{line!r} is not in:\n{printed.out}"
    for file in re.findall(r"`([a-z]+/[a-z]+\.(?:html|gpkg|gpx))`", page):
        assert Path(file).is_file()
