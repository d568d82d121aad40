"""How large the output files are, and how quickly they are written and redrawn."""

import shutil
import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from playwright.sync_api import sync_playwright

import geoloc
from benchmarks._measure import data_folder, header, row, timed

_NEXT_PLAN = """async (plan) => {
    const [start, chooser] = [performance.now(), document.getElementById("plan")];
    chooser.value = plan;
    chooser.dispatchEvent(new Event("change"));
    await new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)));
    return performance.now() - start;
}"""


def baltimore() -> None:
    city = data_folder() / "cities" / "baltimore"
    result = geoloc.fire_stations(
        city / "streets.zip",
        demand=city / "blocks_2020.shp",
        weight="pop20",
        candidates=300,
        p=8,
        time_limit=30,
    )
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        _, building = timed(lambda: [dict(solution.layers) for solution in result.solutions])
        _, writing = timed(lambda: result.write(folder))
        header("Measure", "Value")
        row("Solutions", len(result.solutions))
        row("Building their layers, rings included", f"{building:.1f} s")
        row("Writing all files", f"{writing:.1f} s")
        for name in ("map.html", "result.gpkg", "store.json"):
            row(f"`{name}`", f"{(folder / name).stat().st_size / 1e6:.1f} MB")
        with sync_playwright() as playwright:
            page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
            start = time.perf_counter()
            page.goto((folder / "map.html").as_uri())
            page.wait_for_selector("body[data-drawn]")
            row("Opening the map", f"{time.perf_counter() - start:.1f} s")
            redraws = [page.evaluate(_NEXT_PLAN, plan) for plan in range(len(result.solutions))]
            row("Showing another plan, median", f"{statistics.median(redraws):.0f} ms")


PARTS: dict[str, Callable[[], None]] = {"baltimore": baltimore}
