"""Make the manual's pictures from the demo and the examples: `python scripts/screenshots.py [FOLDER]`.

FOLDER is where `geoloc demo` wrote its results; without it, the demo runs first. Needs Chromium and the
`test` extra.
"""

import argparse
import io
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import Page, sync_playwright

import geoloc

_ROOT = Path(__file__).resolve().parent.parent
_IMAGES = _ROOT / "docs" / "images"
_EXAMPLES = {"calibrate": "fit"}  # Each with the folder that it writes.
_MODELS = ("fire-stations", "partial-cover", "covering-tour", "postman")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path)
    folder = parser.parse_args().folder
    _IMAGES.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        if folder is None:
            geoloc.demo(out=(folder := Path(scratch)))
        folders = {model: folder.resolve() / model for model in _MODELS}
        for example, written in _EXAMPLES.items():
            subprocess.run([sys.executable, _ROOT / "examples" / f"{example}.py"], cwd=scratch, check=True)
            folders[example] = Path(scratch, written)
        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
            page = browser.new_page(viewport={"width": 1280, "height": 800})
            for model, results in folders.items():
                page.goto((results / "map.html").as_uri())
                page.wait_for_selector("body[data-drawn]")
                _save(page, _IMAGES / f"{model}.png")


def _save(page: Page, path: Path) -> None:
    """Save with a palette, which makes the file a third of the size."""
    picture = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
    picture.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=4, dither=Image.Dither.NONE).save(
        path, optimize=True
    )
    print(f"{path.name}: {path.stat().st_size // 1000} kB")


if __name__ == "__main__":
    main()
