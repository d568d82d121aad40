"""The manual and the examples are true of the product."""

import re
import runpy
from pathlib import Path

import pytest

from geoloc.cli.flags import flags_of
from geoloc.commands import COMMANDS
from geoloc.compiling import while_compiling
from scripts.make_reference import PAGE, STUB, reference, stub

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]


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


# Figures that are proved or counted, and so do not depend on how far a search gets in its time.
EXAMPLE_FIGURES = {
    "assignment": ["1.302337e+08", "895.234512", "3 workers finish 11 jobs within 3 h 33 min"],
    "calibrate": ["off by 57 s on average, against 1 min 9 s", "reach 53% of", "expected to reach 46% of"],
    "changing_sites": ["--move 0: 8 sites reach 53%", "--move 3: 8 sites reach 65%", "expected to reach 55%"],
    "classic_models": ["in a mean of 3 min 53 s", "within 9 min 40 s", "10 sites reach 91%", "358313.0"],
    "covering_rounds": ["4 rounds ", "within 3 km of 70% of residents"],
    "covering_tour": ["5400.617", "within 3 km of 8"],
    "depot": ["[177 rows x 4 columns]", "mean time 8 min 34 s and mean distance 7.21 km"],
    "location_routing": ["rounds serve 125 customers at a cost of 1,2", "Cost of stops: 520.83"],
    "partial_cover": ["339652.69", "640.900", "mspea2: hypervolume ratio 0.9"],
    "postman": ["3 rounds serve 934 street segments"],
    "simulate": ["reach 55% of calls within 4 min", "La Pampa (made up) reaches 3.2% more", "2.6% to 3.8%"],
}


@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda script: script.name)
def test_an_example_prints_its_known_figures(script, tmp_path, monkeypatch, capsys):
    def missing():
        runpy.run_path(str(script), run_name="__main__")
        printed = capsys.readouterr().out
        return [figure for figure in EXAMPLE_FIGURES[script.stem] if figure not in printed]

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.argv", [str(script)])
    compiled = []
    with while_compiling(compiled.append):
        absent = missing()
    if absent and compiled:  # Compiling may have used up a short time limit.
        absent = missing()
    assert absent == []
