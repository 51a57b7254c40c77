"""A real browser that may reach one address only."""

import os
import shutil
from contextlib import contextmanager

import pytest


@contextmanager
def browser_page(home, **options):
    """Yields a page and its troubles: console errors, dialogs, and requests to anywhere but `home`."""
    playwright = pytest.importorskip("playwright.sync_api", reason="needs the extra 'test'")
    chromium = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("needs Chromium on PATH, or its path in CHROMIUM")
    troubles = []

    def guard(route):
        if route.request.url.startswith(home):
            route.continue_()
        else:
            troubles.append(route.request.url)
            route.abort()

    with playwright.sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=chromium, args=["--disable-quic"]).new_page(**options)
        page.set_default_timeout(45_000)
        page.route("**/*", guard)
        page.on("console", lambda message: message.type == "error" and troubles.append(message.text))
        page.on("pageerror", lambda error: troubles.append(str(error)))
        page.on("dialog", lambda dialog: (troubles.append(dialog.message), dialog.dismiss()))
        yield page, troubles
