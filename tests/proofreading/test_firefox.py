"""The main path in Firefox, which is driven through Mozilla's own Marionette."""

import shutil
import socket
import subprocess

import pytest

pytest.importorskip("marionette_driver", reason="needs a Python that Marionette runs on")

from marionette_driver import By, Wait
from marionette_driver.errors import NoSuchElementException
from marionette_driver.keys import Keys
from marionette_driver.marionette import Marionette

from tests.proofreading.serving import TOKEN, eventually, served, slowed
from tests.support import printed

FIREFOX = shutil.which("firefox-esr") or shutil.which("firefox")

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not FIREFOX, reason="needs Firefox on PATH")]


@pytest.fixture
def firefox(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    preferences = {"marionette.port": port, "browser.download.folderList": 2, "browser.download.dir": f'"{tmp_path}"'}
    (profile := tmp_path / "profile").mkdir()
    (profile / "user.js").write_text("".join(f'user_pref("{name}", {value});\n' for name, value in preferences.items()))
    command = [FIREFOX, "--headless", "--marionette", "--no-remote", "--profile", profile]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            driver = Marionette("127.0.0.1", port)
            driver.start_session(timeout=120)
            driver.set_window_rect(width=1366, height=768)
            yield driver
        finally:
            process.terminate()


def test_from_scans_to_a_corrected_book_with_quick_hands_and_a_slow_server(firefox, tmp_path):
    def shown(selector, is_ready=lambda element: element.is_displayed()):
        waiting = Wait(firefox, 120, ignored_exceptions=NoSuchElementException)
        return waiting.until(lambda _: is_ready(found := firefox.find_element(By.CSS_SELECTOR, selector)) and found)

    def double_click(selector):
        firefox.actions.sequence("pointer", "mouse", {"pointerType": "mouse"}).click(shown(selector)).click().perform()

    scans = [tmp_path / f"leaf {number}.png" for number in (2, 1)]
    for path, text in zip(scans, ("ⴰⵖⵔⵓⵎ ⴷ ⵡⴰⵎⴰⵏ", "ⴰⵣⵓⵍ ⴼⵍⵍⴰⵡⵏ"), strict=True):
        printed(text).save(path)
    with served(tmp_path / "project") as client, slowed(client):
        firefox.navigate(f"{client.base_url}/?token={TOKEN}")
        shown("#drop-zone")
        firefox.execute_script("document.getElementById('files').hidden = false")  # Marionette types only where it sees
        shown("#files").send_keys("\n".join(map(str, scans)))
        field = shown("#input", lambda found: found.get_property("value") == "ⴰⵣⵓⵍ ⴼⵍⵍⴰⵡⵏ")
        shown("#page-count", lambda found: found.text == "of 2")
        shown("#reading", lambda found: not found.is_displayed())
        shown(".region option[value=heading]", bool).click()
        shown("#region-outlines", lambda found: found.get_property("textContent") == "Heading")
        field.send_keys(Keys.END, " 1", Keys.ENTER, "23", Keys.BACK_SPACE, " ")  # the next page is not there yet
        shown("#input", lambda found: found.get_property("value") == "2 ⴰⵖⵔⵓⵎ ⴷ ⵡⴰⵎⴰⵏ")
        double_click("[data-command=remove]")
        shown("#deleted")
        double_click(".toast button")
        shown("#input")
        double_click("[data-command=export]")
        double_click("#formats .card:nth-child(4)")
        book = tmp_path / "leaf.md"
        text = eventually(lambda: book.exists() and book.read_text("utf-8"))
        assert text == "# ⴰⵣⵓⵍ ⴼⵍⵍⴰⵡⵏ 1\n\n2 ⴰⵖⵔⵓⵎ ⴷ ⵡⴰⵎⴰⵏ\n"
        assert list(tmp_path.glob("*.md")) == [book]
