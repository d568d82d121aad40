"""Screens, and ways to look at an open page."""

DESKTOP, PHONE = {"width": 1000, "height": 700}, {"width": 375, "height": 700}
TILES = "http://127.0.0.1/"  # Answered inside the browser.


def settle(page):
    page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")


def drawing(page, canvas="base"):
    settle(page)
    return hash(page.evaluate(f"document.getElementById('{canvas}').toDataURL()"))


def markers(page):
    return sorted(
        page.eval_on_selector_all("#map [data-site]", "pins => pins.map((pin) => pin.dataset.site)")
    )


def pixel_of(page, layer, row):
    spot = layer.centroid.to_crs(4326).iloc[row]
    return page.evaluate("(spot) => leaflet.latLngToContainerPoint(spot)", [spot.y, spot.x])


def texts(page, selector):
    return page.locator(selector).all_text_contents()
