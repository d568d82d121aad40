"""The manual and the examples are true of the product."""

import re
import runpy
from pathlib import Path

import pytest

from geoloc.cli.flags import flags_of
from geoloc.commands import COMMANDS
from scripts.make_reference import PAGE, STUB, reference, stub

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def test_the_reference_is_current():
    assert PAGE.read_text(encoding="utf-8") == reference(), "Run scripts/make_reference.py"
    assert STUB.read_text(encoding="utf-8") == stub(), "Run scripts/make_reference.py"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_commands_have_their_flags(page):
    text = page.read_text(encoding="utf-8")
    links = [link.partition("#") for link in re.findall(r"\]\((?!https?:)([^)]+)\)", text)]
    for path, _, anchor in links:
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in {re.sub(r"[^\w -]", "", words.lower()).replace(" ", "-") for words in headings}
    for name, rest in re.findall(r"^geoloc ([a-z-]+)(.*)", text.replace("\\\n", " "), re.MULTILINE):
        if name in COMMANDS:
            assert set(re.findall(r" (--?[a-z][a-z-]*)", rest)) <= {option.flag for option in flags_of(name)}


@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda script: script.name)
def test_an_example_runs_and_reports(script, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.argv", [str(script)])
    runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out.strip()
