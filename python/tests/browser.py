"""A headless Chromium that opens a page from a file, and notes all that the page should not do."""

import contextlib
import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

NAMES = ["chromium", "chromium-browser", "chromium-headless-shell", "google-chrome"]


def find():
    """The browser's path. Tests are skipped without a browser, unless SPANWOOD_BROWSER asks for one."""
    if wanted := os.environ.get("SPANWOOD_BROWSER"):
        return shutil.which(wanted) or pytest.fail(f"SPANWOOD_BROWSER is {wanted}, but there is no such program")
    found = next(filter(None, map(shutil.which, NAMES)), None)
    return found or pytest.skip(
        "the HTML pages were not tested: install Chromium, or give its path in SPANWOOD_BROWSER"
    )


@contextlib.contextmanager
def launched():
    path = find()
    with sync_playwright() as playwright:
        # Playwright's own flags already turn off the browser's updates and other traffic in the background.
        browser = playwright.chromium.launch(executable_path=path, args=["--disable-gpu", "--disable-quic"])
        yield browser
        browser.close()


@contextlib.contextmanager
def opened(browser, path, width=1200, scripts=True):
    """The page at `path`. On leaving, asserts that it logged nothing, opened no dialog, and asked for no other file."""
    context = browser.new_context(viewport={"width": width, "height": 900}, java_script_enabled=scripts, offline=True)
    with contextlib.closing(context):
        page = context.new_page()
        faults, requests = [], []
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("dialog", lambda dialog: (faults.append(f"a dialog: {dialog.message}"), dialog.dismiss()))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(path.as_uri())
        yield page
        assert faults == []
        assert requests == [path.as_uri()]
