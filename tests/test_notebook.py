import ast
import json
import shutil
from pathlib import Path

NOTEBOOK = Path(__file__).parent.parent / "examples" / "fire_stations.ipynb"


def test_the_notebook_runs_and_shows_a_table_a_map_and_a_figure(tmp_path, monkeypatch):
    shutil.copytree(NOTEBOOK.parent.with_name("data"), tmp_path / "data")
    (tmp_path / "examples").mkdir()
    monkeypatch.chdir(tmp_path / "examples")
    names, shown = {}, []
    for cell in json.loads(NOTEBOOK.read_text(encoding="utf-8"))["cells"]:
        if cell["cell_type"] == "code":
            code = ast.parse("".join(cell["source"]))
            # As in Jupyter, a closing expression is the cell's output.
            last = code.body.pop().value if isinstance(code.body[-1], ast.Expr) else None
            exec(compile(code, NOTEBOOK, "exec"), names)
            if last is not None:
                shown.append(eval(compile(ast.Expression(last), NOTEBOOK, "eval"), names))
    front, _, web_map, zones, figure = shown
    assert front["chosen"].sum() == 1
    assert "<iframe" in web_map._repr_html_()
    assert len(zones) == 5
    assert figure._repr_png_().startswith(b"\x89PNG")
