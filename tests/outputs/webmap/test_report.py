"""What the page tells its readers: charts, changed sites, and the printed report."""

from dataclasses import replace

import pandas as pd
import pytest
import shapely

from geoloc.outputs.display import Chart, Display, Field
from geoloc.outputs.style.symbols import DISTINCT
from geoloc.outputs.webmap.tiles import KEY_WARNING
from tests.outputs import made_up
from tests.outputs.webmap.browsing import DESKTOP, PHONE, pixel_of, settle, texts


def test_declared_charts_show_the_plans_own_numbers(visit):
    result = made_up.charted()
    page = visit(result.map(), size=PHONE)
    titles = [chart.title for chart in result.display.charts]
    assert texts(page, "#charts h2") == titles
    assert (page.inner_text("#caveat"), page.locator("img").count()) == (result.caveat, 0)
    assert "The proof is about the made-up choice." in page.inner_text("#proof")
    assert texts(page, "#charts details td")[:2] == ["85%82% to 88%", "75%"]
    assert texts(page, ".bars td:last-child") == ["\u221220 s", "35 s", "6 s"]
    below, above, _ = (bar.bounding_box() for bar in page.locator(".bars .bar").all())
    assert below["x"] + below["width"] == pytest.approx(above["x"], abs=1)
    assert above["width"] / below["width"] == pytest.approx(35 / 20, rel=0.02)
    page.select_option("#plan", "0")
    assert texts(page, ".bars td:last-child")[-1] == "5 s"
    assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]


def test_a_scatter_accounts_for_every_row(visit):
    page = visit(made_up.charted(trips=5000).map())
    drawn = sum(path.get_attribute("d").count("M") for path in page.locator(".cloud").all())
    note = f"A random 4,000 of 5,000 are drawn. {4000 - drawn} dots lie beyond the axes."
    assert note in page.inner_text("#charts")


def test_a_coloured_layer_has_a_legend_and_cards(visit):
    result = made_up.charted()
    assert "Private Person" not in result.map().get_root().render()
    page = visit(result.map())
    assert {"Over 1 min too fast", "Over 40%", "20% to 40% (new site)"} <= set(texts(page, "#legend li"))
    page.hover("#map", position=pixel_of(page, result.layers["errors"], 0))
    assert texts(page, ".card td") == ["\u22121 min 50 s", "30"]
    page.select_option("#theme-sites", "Kind of site")
    assert "New site" in texts(page, "#legend li")


def test_a_table_of_rounds_has_the_maps_colours_and_leads_to_each_round(visit):
    rounds = pd.DataFrame({"round": range(1, 21), "load": 4.5})
    chart = Chart(
        "table", "Rounds", "rounds", Field("round", "Round"), (Field("load", "Load"),), colours_of="route"
    )
    page = visit(
        replace(made_up.postman(rounds=20), layers={"rounds": rounds}, display=Display((chart,))).map()
    )
    assert page.locator("#charts .swatch rect").nth(1).get_attribute("fill") == DISTINCT[1]
    assert page.is_hidden("#rounds")
    assert page.locator("#charts tbody tr:visible").count() == 12
    page.click("#charts .more")
    page.click("#charts tbody button >> nth=19")
    assert page.input_value("#round") == "20"


@pytest.mark.parametrize("size", [DESKTOP, PHONE])
def test_sites_that_open_and_close_are_labelled_and_in_view_in_any_plan(visit, size):
    page = visit(replace(made_up.moved(), chosen_index=0).map(), size=size)
    assert page.locator("[data-closed]").count() == 0
    page.select_option("#plan", "1")
    settle(page)
    assert texts(page, ".callout") == [f"New: {made_up.HOSTILE[5]}", "Closes: Old Town"]
    assert texts(page, "#changes button") == [made_up.HOSTILE[5], "Old Town"]
    assert texts(page, "#map [data-site='001']") == ["3"]

    def boxes(selector):
        found = (node.bounding_box() for node in page.locator(selector).all())
        return [shapely.box(b["x"], b["y"], b["x"] + b["width"], b["y"] + b["height"]) for b in found]

    clear = boxes("#map")[0] - shapely.union_all(boxes(".leaflet-control, .legend"))
    marks = boxes(".callout, #map [data-closed], #map [data-site='003']")
    assert [clear.contains(mark) for mark in marks] == [True] * 4


def test_the_report_has_its_parts_in_order_and_no_flag(visit):
    warning = "9% of the speeds were guessed. --speeds sets those guesses."
    record = {"inputs": {"demand": "/home/private/blocks.shp"}}
    page = visit(replace(made_up.moved(), warnings=(warning, KEY_WARNING), record=record).map())
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert texts(page, "h2:visible") == [
        "The question",
        "The recommendation: plan 1, one of 2 plans",
        "The trade-off",
        "Key figures",
        "By district",
        "Site by site",
        "How this was worked out",
        "Notes on the data",
    ]
    assert texts(page, "#districts .above th") == ["Expected share within 1 min"]
    assert texts(page, "#districts tbody tr:visible")[0] == "North90080%90%55 s"
    assert texts(page, "#warnings li") == ["9% of the speeds were guessed."]
    assert "Data: blocks.shp (demand)." in page.inner_text("#method")
    assert "private" not in page.content()


def test_a_town_across_the_180th_meridian_is_drawn_in_one_piece(visit):
    page = visit(made_up.across_the_meridian().map())
    west, east = page.evaluate("[leaflet.getBounds().getWest(), leaflet.getBounds().getEast()]")
    assert 179.9 < west < 180 < east < 180.1
    assert len({pin.bounding_box()["x"] for pin in page.locator("#map [data-site]").all()}) == 3
