"""The size of a report, and how soon its page answers in headless Chromium.

    python -m benchmarks.report_page REPORT.html [--screenshots DIR]

Chromium draws without a graphics card, so the times to draw are upper bounds.
"""

import argparse
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from tests.support.browser import SETTING, chromium, find_chromium, next_frame, opened


@contextmanager
def timing(label: str, page: Any) -> Iterator[None]:
    started = time.perf_counter()
    yield
    next_frame(page)
    print(f"{label:<24}{time.perf_counter() - started:>7.2f} s", flush=True)


def drive(file: Path, screenshots: Path | None) -> None:
    def shoot(name: str) -> None:
        if screenshots:
            page.screenshot(path=screenshots / f"{name}.png")

    with chromium() as browser, opened(browser, file) as page:
        next_frame(page)
        seconds = page.evaluate("performance.now()") / 1000
        processes = browser.new_browser_cdp_session().send("SystemInfo.getProcessInfo")["processInfo"]
        busy = sum(process["cpuTime"] for process in processes)
        print(f"{'first section on screen':<24}{seconds:>7.2f} s, {busy:.1f} s of CPU with Chromium's start")
        shoot("top")
        with timing("another section", page):
            page.locator("#plane").fill("0")
            page.wait_for_selector('#section-canvas[data-plane="0"]')
        with timing("list of repairs", page):
            page.get_by_role("button", name="Repairs (").click()
        rows = page.locator("#place-list tr.link")
        if rows.count():
            page.locator("#place-list .scroller").evaluate("list => list.scrollTo(0, list.scrollHeight / 2)")
            next_frame(page)
            shoot("repairs")
            with timing("going to a repair", page):
                rows.nth(rows.count() // 3).click()
                page.wait_for_selector("#callout")
            page.wait_for_timeout(1000)
            shoot("place")
        with timing("3D view", page):
            page.get_by_role("link", name="3D").click()
            page.wait_for_selector('#solid-overlay[data-objects]:not([data-objects="0"])')
        shoot("solids")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("report", type=Path)
    parser.add_argument("--screenshots", type=Path, metavar="DIR")
    given = parser.parse_args()
    if not find_chromium():
        parser.exit(2, f"no Chromium on PATH, and {SETTING} names none\n")
    file = given.report
    print(f"{'size':<24}{file.stat().st_size / 1e6:>7.1f} MB", flush=True)
    drive(file, given.screenshots)


if __name__ == "__main__":
    main()
