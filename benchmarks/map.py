"""Measure interactive maps in headless Chromium: size, time to the first picture, and time for a frame.

python benchmarks/map.py PAGE.html...
"""

import shutil
import sys
import time
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

WINDOW = {"width": 1400, "height": 860}
# Zoom in and pan for 120 frames, and return the milliseconds from each to the next.
GESTURE = """async () => {
    const gaps = [];
    let last = await new Promise(requestAnimationFrame);
    for (let frame = 0; frame < 120; frame++) {
        if (frame < 60) zoomBy(1.03); else panBy(4, 2);
        const now = await new Promise(requestAnimationFrame);
        gaps.push(now - last);
        last = now;
    }
    return gaps;
}"""

if __name__ == "__main__":
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page(viewport=WINDOW)
        for path in map(Path, sys.argv[1:]):
            start = time.perf_counter()
            page.goto(path.absolute().as_uri())
            page.wait_for_function("() => map.isPainted")
            loading = time.perf_counter() - start
            median, slow = np.quantile(page.evaluate(GESTURE), [0.5, 0.95])
            size = path.stat().st_size / 1e6
            print(f"{path.name}: {size:.1f} MB, drawn in {loading:.1f} s; frames {median:.0f} ms, 95% in {slow:.0f} ms")
