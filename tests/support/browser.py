"""Headless Chromium, for pages on disk."""

import os
import shutil
from contextlib import contextmanager

SETTING = "NEUROPIPE_CHROMIUM"
_FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--no-first-run",
    # WebGL on an emulated graphics card, which would only slow everything else down.
    "--disable-accelerated-2d-canvas",
    "--disable-gpu-compositing",
    "--disable-gpu-rasterization",
    "--use-angle=swiftshader",
    "--enable-unsafe-swiftshader",
]


def find_chromium():
    names = ("chromium", "chromium-browser", "google-chrome")
    return os.environ.get(SETTING) or next(filter(None, map(shutil.which, names)), None)


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=_FLAGS)
        try:
            yield browser
        finally:
            browser.close()


@contextmanager
def opened(browser, path, width=1360, height=900, before="", **settings):
    """Yield a report's page once it is usable. On leaving, fail if it had an error or asked for anything."""
    context = browser.new_context(viewport={"width": width, "height": height}, offline=True, **settings)
    context.set_default_timeout(60_000)
    page, trouble, address = context.new_page(), [], path.absolute().as_uri()
    page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
    page.on("pageerror", lambda error: trouble.append(str(error)))
    page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda r: r.url == address or r.url.startswith("data:") or trouble.append(r.url))
    page.add_init_script(before)
    try:
        page.goto(address)
        assert not trouble, trouble
        page.wait_for_selector("body[data-ready]")
        yield page
        assert not trouble, trouble
    finally:
        context.close()


def next_frame(page):
    page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
