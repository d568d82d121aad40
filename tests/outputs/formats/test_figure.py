import io
import sys
from dataclasses import replace

import pytest

from geoloc.errors import InputError
from tests.outputs import made_up


@pytest.mark.parametrize("kind", made_up.KINDS)
def test_each_kind_of_result_draws(kind):
    figure = made_up.KINDS[kind]().figure()
    figure.set_dpi(40)
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert any(axes.collections and axes.get_label() == "map" for axes in figure.axes)


def test_without_geometry_the_front_stands_alone_and_text_is_not_mathematics():
    result = made_up.without_geometry(made_up.stations())
    figure = replace(result, title=r"$\broken{$").figure()
    figure.savefig(io.BytesIO(), format="png")
    (axes,) = figure.axes
    assert axes.collections[0].get_offsets().tolist()[1] == [100.9, 550]
    assert axes.get_xlabel() == "Mean response"


def test_a_missing_matplotlib_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    monkeypatch.delitem(sys.modules, "geoloc.outputs.formats.figure", raising=False)
    with pytest.raises(InputError, match="pip install matplotlib"):
        made_up.network().figure()


def test_changed_sites_and_the_caveat_are_named():
    figure = replace(made_up.moved(), caveat="Times are made up.").figure()
    labels = {text.get_text() for axes in figure.axes for text in axes.texts}
    assert {"Closes: Old Town", f"New: {made_up.HOSTILE[5]}", "Harbour"} <= labels
    assert "Times are made up." in figure.get_supxlabel()
