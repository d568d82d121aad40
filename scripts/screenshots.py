"""Make the manual's pictures from the demo: `python scripts/screenshots.py [FOLDER]`.

FOLDER is where `geoloc demo` wrote its results; without it, the demo runs first. Needs Chromium and the
`test` extra.
"""

import argparse
import io
import shutil
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import Page, sync_playwright

import geoloc

_ROOT = Path(__file__).resolve().parent.parent
_IMAGES = _ROOT / "docs" / "images"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path)
    folder = parser.parse_args().folder
    _IMAGES.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        if folder is None:
            geoloc.demo(out=(folder := Path(scratch)))
        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
            page = browser.new_page(viewport={"width": 1280, "height": 800})
            for path in sorted(folder.resolve().glob("*/map.html")):
                page.goto(path.as_uri())
                page.wait_for_selector("body[data-drawn]")
                _save(page, _IMAGES / f"{path.parent.name}.png")


def _save(page: Page, path: Path) -> None:
    """Save with a palette, which makes the file a third of the size."""
    picture = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
    picture.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=4, dither=Image.Dither.NONE).save(
        path, optimize=True
    )
    print(f"{path.name}: {path.stat().st_size // 1000} kB")


if __name__ == "__main__":
    main()
