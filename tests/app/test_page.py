"""The start page in a browser, and its words."""

import json
import re
from typing import get_args

import lxml.html
import pytest
from playwright.sync_api import expect

from seqocr.app.errors import Code
from tests.support import ROOT

STATIC = ROOT / "seqocr/app/static"
LANGUAGES = json.loads((ROOT / "seqocr/proofreading/static/languages/index.json").read_text("utf-8"))


@pytest.mark.parametrize("language", sorted(LANGUAGES.keys() - {"en"}))
def test_each_phrase_is_translated_with_its_places(language):
    markup = "//body//text()[not(ancestor::*[@translate='no'])] | //@aria-label | //@placeholder"
    phrases = {text.strip() for text in lxml.html.parse(STATIC / "index.html").xpath(markup)} - {""}
    for script in STATIC.glob("*.js"):
        phrases.update(re.findall(r'\bt\(\s*"([^"]+)"', script.read_text("utf-8")))
    own = json.loads((STATIC / f"languages/{language}.json").read_text("utf-8"))
    assert own.keys() == phrases
    assert all(re.findall(r"{\w+}", english) == re.findall(r"{\w+}", text) for english, text in own.items())


def test_each_code_has_a_sentence():
    known = re.findall(r"^  (\w+): t\(", (STATIC / "server.js").read_text("utf-8"), re.MULTILINE)
    assert set(known) == {*get_args(Code), "away"}


@pytest.mark.slow
def test_a_book_is_made_closed_and_opened_again_in_a_tab_of_its_own(new_user, context):
    user = new_user()
    process = user.start()
    page = context.new_page()
    missing = []
    page.on("response", lambda response: response.status == 404 and missing.append(response.url))
    page.goto(user.next_link())
    expect(page.locator("#name")).to_be_focused()
    page.keyboard.insert_text("Alf & <Laila>")
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert")).to_contain_text("cannot be a folder's name")

    page.fill("#name", "Alf & Laila")
    with context.expect_page() as opened:
        page.get_by_role("button", name="Create").dblclick()
    expect(opened.value.get_by_role("heading", level=1)).to_contain_text("Alf & Laila")
    expect(page.get_by_role("listitem")).to_contain_text("In use")
    expect(page.get_by_role("alert")).to_be_hidden()
    page.get_by_role("button", name="Quit").click()
    page.get_by_role("button", name="Cancel").click()
    assert context.pages == [page, opened.value]

    page.get_by_role("button", name="Close").click()
    page.get_by_role("dialog").get_by_role("button", name="Close").click()
    expect(page.get_by_text("In use")).to_be_hidden()
    with context.expect_page() as again:
        page.get_by_role("button", name="Alf & Laila").dblclick()
    expect(again.value.get_by_role("heading", level=1)).to_contain_text("Alf & Laila")
    for tab in (again.value, opened.value):  # the old tab is let in again too
        assert tab.evaluate("fetch('/').then((answer) => answer.ok && !opener)")
    assert len(context.pages) == 3

    page.select_option("#language", "ur")
    expect(page.locator("html")).to_have_attribute("dir", "rtl")
    with context.expect_page() as translated:
        page.get_by_role("button", name="Alf & Laila").click()
    expect(translated.value.get_by_role("heading", level=1)).to_contain_text("Alf & Laila")
    expect(translated.value.locator("html")).to_have_attribute("lang", "ur")
    page.get_by_role("button", name="باہر نکلیں").click()
    page.get_by_role("dialog").get_by_role("button", name="باہر نکلیں").click()
    expect(page.get_by_text("seqocr بند ہو گیا ہے")).to_be_visible()
    assert process.wait(60) == 0 and missing == []
