"""The map and its controls, in a real browser."""

from dataclasses import replace

import folium
import numpy as np
import pandas as pd
import pytest

from geoloc.errors import InputError
from geoloc.outputs.style import scene
from geoloc.outputs.webmap.packing import pack_column, pack_numbers
from geoloc.outputs.webmap.page import asset
from geoloc.outputs.webmap.tiles import tile_source
from geoloc.units import describe
from tests.outputs import made_up
from tests.outputs.webmap.browsing import PHONE, TILES, drawing, markers, pixel_of


@pytest.mark.parametrize(("kind", "canvas"), [("stations", "base"), ("tour", "top"), ("depot", "base")])
def test_clicking_through_the_front_redraws_each_plan(visit, kind, canvas):
    result = made_up.KINDS[kind]()
    page, drawings = visit(result.map()), set()
    for number, solution in enumerate(result.solutions):
        page.click(f"[data-plan='{number}']", force=True)
        drawings.add(drawing(page, canvas))
        assert markers(page) == sorted(solution.site_ids)
        assert page.inner_text("h1") == (solution.headline or "Depot")
    assert len(drawings) == len(result.solutions)


def test_hostile_names_are_shown_as_typed(visit):
    result = made_up.stations(plans=6)
    page = visit(result.map())
    names = set()
    for number in range(6):
        page.select_option("#plan", str(number))
        names |= set(page.locator("#sites tbody th span").all_text_contents())
    assert names == set(made_up.HOSTILE)
    assert page.title() == result.title
    assert result.warnings[0] in page.inner_text("#warnings")
    assert result.credit in page.inner_text(".leaflet-control-attribution")
    page.locator("#map [data-site='007']").hover()
    assert page.inner_text(".card strong") == made_up.HOSTILE[7]
    assert page.locator("img").count() == 0


def test_a_place_tells_its_own_site_and_time(visit):
    result = made_up.stations()
    page = visit(result.map())
    page.select_option("#plan", "3")
    demand, sites = result.solutions[3].assignments, result.solutions[3].sites.set_index("id")
    page.hover("#map", position=pixel_of(page, demand, 35))
    assert page.inner_text(".card strong") == "b35"
    expected = [sites["name"][demand["site_id"][35]], describe(demand["cost"][35], "s")]
    assert page.locator(".card td").all_text_contents()[:2] == expected


def test_the_users_other_attributes_stay_out_of_the_page():
    assert "Private Person" not in made_up.stations().map().get_root().render()


def test_the_keyboard_steps_through_plans_and_picks_out_a_site(visit):
    page = visit(made_up.stations().map())
    page.focus("#print")
    page.keyboard.press("Tab")  # From the header to the chart.
    for key, plan in (("ArrowRight", "2"), ("End", "3"), ("ArrowRight", "3"), ("Home", "0")):
        page.keyboard.press(key)
        assert page.input_value("#plan") == plan
    whole = drawing(page)
    page.locator("#sites button").first.press("Enter")
    assert drawing(page) != whole
    page.keyboard.press("Escape")
    assert drawing(page) == whole


def test_the_legend_changes_colours_and_layers(visit):
    page = visit(made_up.stations().map())
    drawings = {drawing(page)}
    for theme in ("Change from today", "Site that serves it"):
        page.select_option("#theme", theme)
        drawings.add(drawing(page))
    for name in ("rings", "candidates", "assignments"):
        page.click(f"#show-{name}")
        drawings.add(drawing(page))
    assert len(drawings) == 6


def test_districts_show_one_measure_at_a_time(visit):
    page = visit(made_up.stations().map())
    assert page.locator("#districts .on-screen td").all_text_contents() == ["50%", "25%"]
    page.select_option("#districts select", "Mean")
    page.click("#next")
    assert page.locator("#districts .on-screen td").all_text_contents() == ["1 min 1 s", "1 min 30 s"]


def test_any_two_of_four_objectives_can_be_the_axes(visit):
    page = visit(made_up.tour().map())
    page.select_option("#axis-0", "Setup cost")
    assert page.locator("#chart .axis").last.text_content() == "Setup cost (less is better)"
    assert page.locator("#objectives td:last-child").all_text_contents() == [
        "1 min 41 s",
        "9 min 10 s",
        "7",
        "10%",
    ]
    assert page.locator("#map [data-site] .pin").all_text_contents() == ["D", "1", "2"]


def test_a_thinned_front_offers_only_the_plans_that_it_holds(visit, monkeypatch):
    monkeypatch.setattr(scene, "_MOST_SOLUTIONS", 4)
    page = visit(made_up.depot(plans=20).map())
    assert page.locator("#plan option").count() == page.locator(".dot").count() == 4
    page.locator(".dot").first.press("End")
    assert markers(page) == [str(19 % 7)]


def test_the_slider_follows_the_route(visit):
    page = visit(made_up.postman().map())
    whole = drawing(page, "top")
    page.locator("#step").fill("45")
    assert (
        page.inner_text("#caption") == f"Step 45 of 63 · Round 3 · Serve {made_up.HOSTILE[5]} · 9 km · 15 min"
    )
    assert drawing(page, "top") != whole
    page.click("#rounds button >> nth=1")
    assert page.inner_text("#caption").startswith("21 steps · 4.2 km · 7 min")
    page.click("#play")
    page.wait_for_function("document.getElementById('caption').textContent.includes('Round 2')")


def test_a_finding_leads_to_its_place(visit):
    page = visit(made_up.network().map())
    before = page.evaluate("leaflet.getZoom()")
    page.click("#findings summary >> nth=0")
    page.click(f"#findings button:text-is('{made_up.HOSTILE[5]}')")
    assert page.evaluate("leaflet.getZoom()") > before
    assert page.is_hidden("#trade-off")


def test_on_a_phone_nothing_overflows_and_a_tap_picks_a_plan(visit):
    page = visit(made_up.tour().map(), size=PHONE)
    page.tap("[data-plan='3']", force=True)
    assert page.input_value("#plan") == "3"
    assert page.evaluate("document.documentElement.scrollWidth") == 375
    assert page.evaluate("scrollY") > 0 == page.locator("#map").bounding_box()["y"]  # The map stays in sight.


def test_printing_fits_the_map_to_the_paper(visit):
    page = visit(made_up.stations().map())
    page.evaluate("addEventListener('beforeprint', () => { window.printedWidth = leaflet.getSize().x })")
    assert page.pdf().startswith(b"%PDF")
    assert page.evaluate("printedWidth") == 678 != page.evaluate("leaflet.getSize().x")


def test_fifty_thousand_points_make_a_small_page_with_few_elements(visit):
    web_map = made_up.stations(side=224, plans=2, areas=False).map()
    assert len(web_map.get_root().render()) < 3e6
    assert visit(web_map).locator("*").count() < 500


def test_folium_layers_can_be_added(visit):
    web_map = made_up.network().map()
    centre = made_up.layer({}, [made_up.line((2, 2), (3, 3)).centroid]).to_crs(4326).geometry[0]
    folium.CircleMarker((centre.y, centre.x), popup="Town hall", fill=True).add_to(web_map)
    page = visit(web_map)
    page.click("path.leaflet-interactive")
    assert page.inner_text(".leaflet-popup-content") == "Town hall"
    assert "<iframe" in web_map._repr_html_()


def test_tiles_are_asked_for_only_when_wanted(visit):
    asked = []

    def serve(route):
        asked.append(route.request.url)
        route.fulfill(body='<svg xmlns="http://www.w3.org/2000/svg"/>', content_type="image/svg+xml")

    page = visit(made_up.network().map(tiles=TILES + "{z}/{x}/{y}.svg"), tiles=serve)
    page.wait_for_selector(".leaflet-tile-loaded")
    assert asked
    assert "openstreetmap.org" in made_up.network().map(tiles="OpenStreetMap").get_root().render()


@pytest.mark.parametrize(
    "tiles", ["Atlantis", "Thunderforest.Landscape", "http://127.0.0.1/{z}/{x}/{y}?{key}"]
)
def test_tiles_that_cannot_work_are_refused(tiles):
    with pytest.raises(InputError, match="--tiles"):
        tile_source(tiles)


def test_a_result_with_nothing_to_show_but_roads_opens(visit):
    assert visit(replace(made_up.network(), layers={}).map()).inner_text("h1") == "2 things to check"


def test_the_script_reads_what_python_packs_and_writes_amounts_alike(browser):
    page = browser.new_page()
    page.add_script_tag(content=asset("unpack.js") + asset("words.js"))
    random = np.random.default_rng(0)
    like = random.integers(-(2**40), 2**40, 300) * (random.random(300) < 0.5)
    for numbers in (like[:0], like * 0, like, np.cumsum(abs(like)) // 2**30, like + (like % 7 == 1)):
        packed = [pack_numbers(numbers, like), like.tolist()]
        assert page.evaluate("(packed) => unpackNumbers(...packed)", packed) == numbers.tolist()
    for values in ([0.001234, None, -5e6], [1e300, 0], ["a", None, "a"]):
        assert page.evaluate(
            "(packed) => unpackColumn(packed)", pack_column(pd.Series(values))
        ) == pytest.approx(values)
    amounts = [(value, unit) for value in (0, 0.25, 59.7, 312, 3600, 7384, 1e6) for unit in ("s", "m", None)]
    assert page.evaluate("(all) => all.map((amount) => written(...amount))", amounts) == [
        describe(*a) for a in amounts
    ]
