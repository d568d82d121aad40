"""A real browser, offline. Any request or console message fails a test."""

import pytest

from tests import tools
from tests.outputs.webmap.browsing import DESKTOP, TILES, settle


@pytest.fixture(scope="module")  # While Playwright runs, no other test could start an event loop.
def browser():
    executable = tools.chromium()
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        tools.lacking("playwright is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=executable)


@pytest.fixture(scope="module")
def tab(browser):
    """One for all the tests, since starting a tab takes longer than most of them."""
    return browser.new_context(offline=True, has_touch=True).new_page()


@pytest.fixture
def visit(tab, tmp_path):
    path, complaints, allowed = tmp_path / "map.html", [], []
    listeners = {
        "request": lambda request: request.url.startswith(tuple(allowed)) or complaints.append(request.url),
        "console": lambda message: complaints.append(message.text),
        "pageerror": lambda error: complaints.append(error.stack),
    }

    def opened(web_map, *, size=DESKTOP, tiles=None):
        web_map.save(path)
        allowed.extend([path.as_uri(), *([TILES] if tiles else [])])
        if tiles:
            tab.route(f"{TILES}**", tiles)
        tab.set_viewport_size(size)
        tab.goto(path.as_uri())
        assert not complaints
        tab.evaluate(f"() => {{ window.leaflet = {web_map.get_name()} }}")
        settle(tab)
        return tab

    for event, listener in listeners.items():
        tab.on(event, listener)
    yield opened
    for event, listener in listeners.items():
        tab.remove_listener(event, listener)
    tab.unroute_all()
    assert not complaints
