"""The page in Chromium, against `seqocr serve` in a process of its own."""

import subprocess
import sys
from contextlib import suppress
from dataclasses import replace
from urllib.parse import urlsplit

import psutil
import pypdfium2
import pytest
from playwright.sync_api import expect

from seqocr.transcript import Alternative
from tests.pages.compose import PATHS, TIFINAGH, page_of
from tests.proofreading.browsing import PATIENCE_MS, expect_saved, opened, retype, rows, send_file
from tests.proofreading.serving import encoded, eventually, settled, texts
from tests.support import cer, label_of

HOSTILE = "<img src=x onerror=alert(1)>"

pytestmark = pytest.mark.slow


class Server:
    def __init__(self, *arguments):
        command = [sys.executable, "-m", "seqocr", "serve", *map(str, arguments), "--no-browser", "-j", "1"]
        self.process = psutil.Popen(command, stdout=subprocess.PIPE, text=True)
        self.link = self.process.stdout.readline().strip()

    def kill(self):
        """Returns once the processes that it started have ended by themselves."""
        children = self.process.children(recursive=True)
        self.process.kill()
        self.process.communicate()
        eventually(lambda: not any(map(is_alive, children)), 30)


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.fixture
def serve():
    servers = []
    yield lambda *arguments: servers.append(Server(*arguments)) or servers[-1]
    for server in servers:
        if server.process.poll() is None:
            server.kill()


def test_add_correct_kill_restart_teach_and_export(context, serve, tmp_path):
    config = tmp_path / "tiny.yaml"
    config.write_text("{steps: 2, batch_size: 2, workers: 0, quantise: false, device: cpu}")
    project = tmp_path / "project"
    server = serve(project, "--port", 0)
    tab = context.new_page()
    tab.goto(server.link)
    assert "token" not in tab.url

    expect(tab.get_by_text("Drop images, a folder of scans or PDFs here")).to_be_visible()
    sheets = page_of(PATHS, pitch=90), page_of(PATHS[::-1], pitch=90)
    send_file(tab, "drop", "book.pdf", encoded(*sheets, format="PDF"))
    expect(tab.locator("#input")).to_be_focused(timeout=PATIENCE_MS)
    expect(tab.locator("#reading")).to_be_hidden()
    labels = [f"{label_of(path)} {number}" for number, path in enumerate(PATHS + PATHS[::-1])]
    for number, label in enumerate(labels[:10]):
        expect(tab.locator("#lines .current .badge")).to_have_text(str(number % 6 + 1))
        retype(tab, label)
        tab.keyboard.press("Enter")
    expect_saved(tab)

    server.kill()
    retype(tab, "بغیر سرور کے")
    expect(tab.locator("#saving")).to_have_text("Not saved")
    expect(tab.locator("#trouble")).to_contain_text("Cannot save")
    tab.close()
    server = serve(project, "--port", urlsplit(server.link).port, "--train-config", config)
    tab = context.new_page()
    tab.goto(server.link)
    expect(tab.locator("#input")).to_have_value("بغیر سرور کے")
    expect_saved(tab)
    expect(tab.locator("#page-progress")).to_have_text("4 of 6 checked")

    tab.get_by_role("button", name="Teach").click()
    dialog = tab.locator("#teach")
    dialog.get_by_role("button", name="Teach", exact=True).click()
    expect(dialog.locator(".scores")).to_contain_text("%", timeout=2 * PATIENCE_MS)
    expect(dialog).to_contain_text("Measured on 2 held-out lines, after learning from 8")
    expect(dialog.locator(".curve circle").first).to_be_visible()
    tab.keyboard.press("Escape")

    tab.get_by_role("button", name="Export").click()
    files = []
    for name in ("Plain text", "Searchable PDF"):
        with tab.expect_download() as download:
            tab.locator("#formats strong", has_text=name).click()
        files.append(download.value)
    assert [file.suggested_filename for file in files] == ["book.txt", "book.pdf"]
    assert files[0].path().read_text("utf-8").splitlines()[:11] == [*labels[:10], "بغیر سرور کے"]
    with pypdfium2.PdfDocument(files[1].path()) as pdf:
        assert "سرور" in pdf[1].get_textpage().get_text_range()

    server.process.terminate()
    server.process.communicate(timeout=30)
    assert server.process.returncode == 0


def test_a_pasted_photograph_is_one_click_from_the_clipboard_and_names_stay_text(context, client, page):
    tab = opened(context, client, page)
    send_file(tab, "paste", HOSTILE + ".txt", b"no picture")
    expect(tab.locator("#refused")).to_contain_text(f"{HOSTILE}.txt: empty, or not an image")
    send_file(tab, "paste", HOSTILE + ".png", encoded(page_of(TIFINAGH[:2], pitch=90, right_to_left=False)))
    expect(rows(tab)).to_have_count(2)
    tab.get_by_role("button", name="Copy text").click()
    expect(tab.get_by_text("The text is copied.")).to_be_visible()
    assert cer("\n".join(map(label_of, TIFINAGH[:2])), tab.evaluate("navigator.clipboard.readText()")) < 0.1
    tab.locator("#input").fill(HOSTILE)
    tab.keyboard.press("Enter")
    expect(rows(tab).first).to_have_text(HOSTILE)
    expect(tab.locator(".page[aria-current]")).to_contain_text(HOSTILE)


def test_the_image_stands_over_its_input_at_one_width(context, client, page):
    tab = opened(context, client, page)
    tab.wait_for_function("() => document.getElementById('strip').naturalWidth")
    image, field = (tab.locator(name).bounding_box() for name in ("#strip", "#input"))
    text = tab.evaluate(
        """() => {
            const range = document.createRange();
            range.selectNodeContents(document.getElementById("marks"));
            return range.getBoundingClientRect().toJSON();
        }"""
    )
    assert 0 < field["y"] - image["y"] - image["height"] < 20
    assert text["right"] == pytest.approx(image["x"] + image["width"], abs=3)
    assert text["width"] == pytest.approx(image["width"], rel=0.15)
    tab.set_viewport_size({"width": 360, "height": 700})
    assert tab.evaluate("document.documentElement.scrollWidth") == 360
    expect(tab.locator("#input")).to_be_in_viewport()


def test_all_text_work_from_the_keyboard(context, client, page):
    lines = client.workspace.project.lines
    for document in client.workspace.project.documents()[:-1]:
        client.workspace.project.set_removed(document.id, True)
    readings = {line.id: line.reading for line in lines.of_page(page["id"])}
    readings = {id: replace(line, words=(), doubtful=False) for id, line in readings.items()}
    doubted = lines.get(page["lines"][2]["id"])
    first, second, *others = doubted.text.split()
    words = tuple(replace(word, confidence=float(index != 1)) for index, word in enumerate(doubted.reading.words))
    wanted = " ".join([first, "دوسرا", *others])
    alternatives = (Alternative(" ".join([first, "پہلا", *others]), 0.2), Alternative(wanted, 0.1))
    lines.replace_drafts(
        page["id"], readings | {doubted.id: replace(doubted.reading, words=words, alternatives=alternatives)}
    )
    tab = opened(context, client, page)
    field = tab.locator("#input")
    original = texts(page)

    def press(*keys):
        for key in keys:
            tab.keyboard.press(key)

    press("F8")
    expect(tab.locator("#marks mark")).to_have_text([second])
    press("Tab")
    expect(tab.locator("#choices").get_by_role("option")).to_have_text(["پہلا", "دوسرا"])
    press("ArrowDown", "Enter")
    expect(field).to_have_value(wanted)
    press("Control+z")
    expect(field).to_have_value(original[2])
    press("Control+y")
    expect(field).to_have_value(wanted)

    press("End", "Control+k", "Enter", "ArrowLeft", "Enter", "Escape")
    expect(field).to_be_focused()
    expect(field).to_have_value(wanted + "\u200c\u064e")
    tab.keyboard.insert_text(" ك")
    tab.get_by_role("button", name="Use Urdu letters").press("Enter")
    expect(field).to_have_value(wanted + "\u200c\u064e ک")
    press("Control+h")
    tab.get_by_role("button", name="As the model read it").press("Enter")
    expect(field).to_have_value(original[2])

    press("Alt+ArrowUp")
    expect(rows(tab)).to_have_text([original[0], original[2], original[1]])
    press("Control+d")
    expect(rows(tab)).to_have_text(original[:2])
    press("Control+z", "Control+z")
    expect(rows(tab)).to_have_text(original)

    press("Control+f")
    tab.keyboard.insert_text(" ".join(original[0].split()[2:4]))
    press("Enter")
    expect(field).to_have_value(original[0])
    press("Escape")
    expect(field).to_be_focused()
    assert field.evaluate("(f) => f.value.slice(f.selectionStart, f.selectionEnd)").split() == original[0].split()[2:4]
    press("Home", *["ArrowLeft"] * len(" ".join(original[0].split()[:3])), "Control+Enter")
    expect(rows(tab)).to_have_count(4)
    press("Control+j")
    expect(rows(tab)).to_have_count(3)
    retype(tab, "رکا ہوا ")
    expect_saved(tab)
    tab.evaluate("import('/static/js/project.js').then((module) => module.refreshProject())")
    expect(field).to_have_value("رکا ہوا ")  # with the space, though the server keeps none
    assert texts(settled(client, page["id"])) == ["رکا ہوا", *original[1:]]


def test_a_line_is_drawn_and_reshaped_with_the_mouse(context, client, page):
    tab = opened(context, client, page)

    def drag(start, end):
        tab.mouse.move(*start)
        tab.mouse.down()
        tab.mouse.move(*end, steps=2)
        tab.mouse.up()

    outline = tab.locator("#outlines polygon").nth(1)
    box = outline.bounding_box()
    left, top, right, bottom = box["x"], box["y"], box["x"] + box["width"], box["y"] + box["height"]
    outline.click()
    tab.get_by_role("button", name="Delete the line").click()
    expect(rows(tab)).to_have_count(2)
    tab.get_by_role("button", name="Add a line").click()
    drag((right, top), (left, bottom))
    expect(rows(tab)).to_have_count(3)
    whole = tab.locator("#input").input_value()
    assert cer(label_of(PATHS[1]), whole) < 0.1
    drag((left, (top + bottom) / 2), ((left + right) / 2, (top + bottom) / 2))
    expect(tab.locator("#input")).not_to_have_value(whole)
    assert 0.3 < len(texts(settled(client, page["id"]))[1]) / len(whole) < 0.7


def test_two_tabs_that_edit_one_line_get_a_conflict(context, client, page):
    first, second = (opened(context, client, page) for _ in range(2))
    second.route("**/api/project*", lambda route: route.fulfill(status=204))  # so that it does not hear of the edit
    retype(first, "پہلا متن")
    expect_saved(first)
    retype(second, "دوسرا متن")
    expect(second.locator("#conflict .words")).to_have_text(["دوسرا متن", "پہلا متن"])
    expect(second.locator("#saving")).to_have_text("Not saved")
    second.keyboard.press("Enter")
    assert texts(settled(client, page["id"]))[0] == "پہلا متن"
    second.get_by_role("button", name="Keep mine").click()
    expect_saved(second)
    expect(first.locator("#input")).to_have_value("دوسرا متن")


def test_a_save_whose_answer_is_lost_is_no_conflict(context, client, page):
    tab = opened(context, client, page)
    tab.route("**/api/lines/*", lambda route: (route.fetch(), route.abort()))
    retype(tab, "پہلا")
    expect(tab.locator("#saving")).to_have_text("Not saved")
    tab.keyboard.insert_text(" اور دوسرا")
    tab.unroute_all(behavior="wait")
    expect_saved(tab)
    assert texts(settled(client, page["id"]))[0] == "پہلا اور دوسرا"


def test_a_missing_font_is_named(context, client, page):
    tab = opened(context, client, page)
    assert tab.locator("#font-advice").is_hidden() == ("Nastaliq" in subprocess.getoutput("fc-list"))
    context.route(
        "**/base.css", lambda route: route.fulfill(content_type="text/css", body=':root { --urdu-fonts: "Absent" }')
    )
    expect(opened(context, client, page).locator("#font-advice")).to_contain_text("Install Noto Nastaliq Urdu")
