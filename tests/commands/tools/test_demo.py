import os
import shlex

import geoloc
from geoloc.cli.app import run


def test_the_demo_runs_six_studies_and_prints_commands_that_run(tmp_path, capsys):
    assert run(["demo", "--out", str(tmp_path), "--time-limit", "2s"]) == 0
    commands = [
        shlex.split(line, posix=os.name != "nt")[2:]
        for line in capsys.readouterr().out.splitlines()
        if line.startswith("$ geoloc")
    ]
    assert [words[0] for words in commands] == [
        "calibrate",
        "fire-stations",
        "partial-cover",
        "covering-tour",
        "postman",
        "location-routing",
    ]
    index = (tmp_path / "index.html").read_text(encoding="utf-8")
    for name, *_ in commands:
        assert f"{name}/map.html" in index
        assert "AequilibraE" in geoloc.read_result(tmp_path / name).credit
    before = geoloc.read_result(tmp_path / "fire-stations").chosen
    assert "expected" in before.headline
    assert run(commands[1]) == 0
    assert geoloc.read_result(tmp_path / "fire-stations").chosen.site_ids == before.site_ids
