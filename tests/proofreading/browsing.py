"""Chromium, and the steps that tests take in the page."""

import base64
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.proofreading.serving import TOKEN

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
PATIENCE_MS = 120_000

expect.set_options(timeout=PATIENCE_MS / 4)


@pytest.fixture(scope="module")
def browser():
    if not CHROMIUM:
        pytest.skip("needs Chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=["--disable-gpu", "--disable-quic"])


@pytest.fixture
def context(browser):
    """A browser's profile, in which no script may fail or open an alert."""
    faults = []
    with browser.new_context(viewport={"width": 1280, "height": 800}) as context:
        context.grant_permissions(["clipboard-read", "clipboard-write"])
        context.set_default_timeout(PATIENCE_MS)
        context.on("weberror", lambda error: faults.append(error.error))
        context.on("dialog", lambda dialog: (dialog.type == "alert" and faults.append(dialog.message), dialog.accept()))
        yield context
    assert faults == []


def opened(context, client, page):
    tab = context.new_page()
    tab.goto(f"{client.base_url}/?token={TOKEN}#page={page['id']}")
    expect(tab.locator("#input")).to_be_focused()
    return tab


def retype(tab, text):
    tab.keyboard.press("Control+a")
    tab.keyboard.insert_text(text)


def expect_saved(tab):
    expect(tab.locator("#saving")).to_have_text("Saved")


def rows(tab):
    return tab.locator("#lines > li > .words")


def send_file(tab, event, name, content):
    """Drop or paste a file."""
    tab.evaluate(
        """([kind, name, content]) => {
            const files = new DataTransfer();
            files.items.add(new File([Uint8Array.from(atob(content), (char) => char.charCodeAt(0))], name));
            const options = { dataTransfer: files, clipboardData: files, bubbles: true };
            document.body.dispatchEvent(new (kind === "drop" ? DragEvent : ClipboardEvent)(kind, options));
        }""",
        [event, name, base64.b64encode(content).decode()],
    )
