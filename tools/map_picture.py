"""Take the picture of the built-in index's map that the README and the guide show. It needs Chromium on the PATH.

python tools/map_picture.py
"""

import io
import shutil
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

import lsoa_risk

OUT = Path(__file__).parents[1] / "docs" / "map.png"
AREA = "E01012681"
WINDOW = {"width": 1280, "height": 800}


def screenshot(page_file: Path) -> bytes:
    """Return a PNG of the whole map, with one area's card open."""
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page(viewport=WINDOW)
        page.goto(f"{page_file.as_uri()}#{AREA}")
        page.wait_for_selector("#card")
        page.evaluate("showWholeMap()")
        page.wait_for_function("() => map.isPainted")
        return page.screenshot()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        page_file = Path(folder, "map.html")
        lsoa_risk.load().save_map(page_file)
        picture = Image.open(io.BytesIO(screenshot(page_file)))
    picture.convert("RGB").quantize(dither=Image.Dither.NONE).save(OUT, optimize=True)
