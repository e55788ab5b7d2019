"""A whole book in Chromium, and the ways in which text was once lost there."""

import zipfile
from dataclasses import replace

import pytest
from PIL import Image
from playwright.sync_api import expect

from seqocr.transcript import Alternative, LeftOut
from tests.proofreading.browsing import expect_saved, opened, retype, rows
from tests.proofreading.serving import TOKEN, add, encoded, save, seen, served, settled, slowed, texts
from tests.support import FIXTURES, printed

pytestmark = pytest.mark.slow


def scan(name, text):
    return {"name": name, "mimeType": "image/png", "buffer": encoded(printed(text))}


def doubt_second_word(client, line, *others):
    lines = client.workspace.project.lines
    reading = lines.get(line["id"]).reading
    first, _, *rest = reading.text.split()
    words = tuple(replace(word, confidence=float(index != 1)) for index, word in enumerate(reading.words))
    alternatives = tuple(Alternative(" ".join([first, other, *rest]), 0.1) for other in others)
    lines.replace_drafts(line["page"], {line["id"]: replace(reading, words=words, alternatives=alternatives)})


def test_from_scans_to_an_epub_with_quick_hands_and_a_slow_server(context, tmp_path):
    with served(tmp_path / "project") as client, slowed(client):
        tab = context.new_page()
        tab.goto(f"{client.base_url}/?token={TOKEN}")
        expect(tab.locator("#drop-zone")).to_be_visible()
        files = [
            scan("Scan 10.png", "ⴰⴷⵔⴰⵔ ⵢⴰⵜⵜⵓⵢ"),
            scan("Scan.png", "ⴰⴷⵔⴰⵔ ⴷ ⵡⴰⵙⵉⴼ"),
            scan("Scan 2.png", "ⴰⵣⵓⵍ ⴼⵍⵍⴰⵡⵏ"),
        ]
        tab.locator("#files").set_input_files([*files, {"name": "a.zip", "mimeType": "", "buffer": b"PK"}])
        expect(tab.locator("#uploads")).to_contain_text("Added 3 files. 1 file was not added:")
        expect(tab.locator("#documents h2")).to_have_text(["Scan"])
        expect(tab.locator("#input")).to_have_value("ⴰⴷⵔⴰⵔ ⴷ ⵡⴰⵙⵉⴼ")
        expect(tab.locator("#reading")).to_be_hidden()

        tab.get_by_label("Kind of region").select_option("heading")
        expect(tab.locator("#region-outlines")).to_have_text("Heading")
        tab.locator("#input").fill("ⵓⴷⵔⴰⵔ ⴷ ⵡⴰⵙⵉⴼ")
        for key in ("Enter", "1", "2", "Backspace", "Space"):  # into the next page, which is not there yet
            tab.keyboard.press(key)
        expect(tab.locator("#input")).to_have_value("1 ⴰⵣⵓⵍ ⴼⵍⵍⴰⵡⵏ")
        tab.get_by_role("button", name="Review", exact=True).dblclick()
        expect(tab.locator("#places mark")).to_have_text(["ⴰⴷⵔⴰⵔ"])
        tab.get_by_role("button", name="Replace at 1 place").dblclick()
        expect(tab.get_by_text("Changed 1 line.")).to_be_visible()
        tab.get_by_role("button", name="Arrange pages").click()
        tab.get_by_role("button", name="Move later").click()
        expect(tab.locator("#page-place")).to_have_value("3")
        tab.keyboard.press("Escape")

        tab.get_by_role("button", name="Preview").click()
        expect(tab.frame_locator("#preview-frame").locator("p")).to_have_text(["ⵓⴷⵔⴰⵔ ⵢⴰⵜⵜⵓⵢ 1 ⴰⵣⵓⵍ ⴼⵍⵍⴰⵡⵏ"])
        tab.keyboard.press("Escape")
        tab.get_by_role("button", name="Export").dblclick()
        tab.get_by_label("Author").fill("ⵎⵓⵃⵏⴷ")
        with tab.expect_download() as download:
            tab.locator("#formats strong", has_text="EPUB").dblclick()
        with zipfile.ZipFile(download.value.path()) as epub:
            text = "".join(epub.read(name).decode() for name in epub.namelist() if name.endswith((".xhtml", ".opf")))
        assert download.value.suggested_filename == "Scan.epub" and "ⵓⴷⵔⴰⵔ ⴷ ⵡⴰⵙⵉⴼ</h1>" in text and "ⵎⵓⵃⵏⴷ" in text


@pytest.mark.parametrize(
    ("locale", "direction", "export"), [("ur-PK", "rtl", "برآمد کریں"), ("fr-MA", "ltr", "Exporter")]
)
def test_the_page_speaks_the_browsers_language_until_it_is_switched(browser, client, page, locale, direction, export):
    with browser.new_context(locale=locale) as context:
        tab = opened(context, client, page)
        expect(tab.locator("html")).to_have_attribute("dir", direction)
        expect(tab.locator("[data-command=export]")).to_have_text(export)
        tab.keyboard.press("Control+Enter")
        expect(tab.locator(".toast.bad")).to_contain_text("vide" if direction == "ltr" else "خالی")
        tab.locator("#language").select_option("en")
        expect(tab.locator("[data-command=export]")).to_have_text("Export")


def test_the_quick_pass_by_keyboard(context, tmp_path):
    with served(tmp_path / "project") as client:
        files = {"file": ("a.png", (FIXTURES / "typeset/tifinagh.png").read_bytes())}
        page = settled(client, client.post("/api/documents", files=files).json()["first_page"])
        chosen = [line for line in page["lines"] if len(line["words"]) > 2][:3]
        for line in page["lines"]:
            doubt_second_word(client, line, "ⵢⴰⵏ", "ⵙⵉⵏ") if line in chosen else save(client, line)
        tab = opened(context, client, page)
        tab.keyboard.press("F9")
        for line, keys in zip(chosen, (["Enter"], ["ArrowDown", "ArrowDown", "Enter"], ["x", "Enter"]), strict=True):
            expect(tab.locator("#doubt-place .words")).to_have_text(line["text"])
            expect(tab.locator("#doubt")).to_be_editable()
            for key in keys:
                tab.keyboard.press(key)
        expect(tab.get_by_text("That was the last doubtful word.")).to_be_visible()
        now = {
            line["id"]: line["text"].split()[1] for line in settled(client, page["id"])["lines"] if line["words"][1:]
        }
        assert [now[line["id"]] for line in chosen] == [chosen[0]["text"].split()[1], "ⵙⵉⵏ", "x"]
        assert client.get("/api/next-doubt").json() is None


def test_a_table_is_corrected_as_a_table(context, client):
    files = {"file": ("table.png", (FIXTURES / "typeset/urdu.png").read_bytes())}
    page = settled(client, client.post("/api/documents", files=files).json()["first_page"])
    tab = opened(context, client, page)
    expect(tab.locator("#lines > li > .regions > .region")).to_have_count(len(page["regions"]))
    tab.get_by_role("button", name="Correct as a table").click()
    tab.get_by_label("Empty cell").click()
    with slowed(client):
        tab.keyboard.type("12 3456789", delay=70)
        tab.keyboard.press("Tab")
        tab.keyboard.type("987654321", delay=70)
        expect(tab.get_by_label("Empty cell")).to_have_count(0)
    tab.locator("#grid input").first.fill("موضوع")
    expect_saved(tab)
    markdown = client.get("/api/export", params={"format": "markdown", "document": page["document"]}).text
    assert "| موضوع |" in markdown and "| شاعری | 12 3456789 | 987654321 |" in markdown


def test_the_export_dialog_keeps_a_cover_and_leads_to_what_is_set_apart(context, client):
    picture = Image.open(FIXTURES / "typeset/urdu.png")
    page = add(client, "twice.tif", encoded(picture, picture, format="TIFF"))
    settled(client, page["id"] + 1)
    tab = opened(context, client, page)
    tab.get_by_role("button", name="Export").click()
    expect(tab.locator("#book-title")).to_be_enabled()
    tab.locator("#cover-file").set_input_files(scan("cover.png", "ⴰⴷⵍⵉⵙ"))
    tab.wait_for_function("() => document.getElementById('cover').naturalWidth")
    tab.get_by_text("Page numbers, which are set apart").click()
    tab.locator("#remarks details[open] button").last.click()
    expect(tab.locator("#page-number")).to_have_value("2")
    expect(tab.locator("#lines .current .region select")).to_have_value("page-number")


def test_what_was_left_out_is_taken_in_by_one_click(context, client, page):
    lines = client.workspace.project.lines
    last = lines.get(page["lines"][-1]["id"])
    client.put(
        f"/api/pages/{page['id']}/order", json=seen(page) | {"lines": [line["id"] for line in page["lines"][:-1]]}
    )
    with client.workspace.project.reading(page["id"]):
        lines.keep_structure(page["id"], lines.regions(page["id"]), [LeftOut(1, last.reading.box, "low-confidence")])
    tab = opened(context, client, page)
    tab.get_by_role("button", name="Take it in").click()
    expect(rows(tab)).to_have_text(texts(page))
    expect(tab.locator("#left-out")).to_be_hidden()


def test_undo_on_a_message_brings_back_the_line_and_not_the_typing(context, client, page):
    tab = opened(context, client, page)
    tab.keyboard.press("Control+d")
    expect(rows(tab)).to_have_count(2)
    retype(tab, "نیا متن")
    tab.locator(".toast").get_by_role("button", name="Undo").click()
    expect(rows(tab)).to_have_text([texts(page)[0], "نیا متن", texts(page)[2]])


def test_enter_after_a_click_in_a_doubtful_word_checks_the_line(context, client, page):
    doubt_second_word(client, page["lines"][1], "غلط")
    tab = opened(context, client, page)
    rows(tab).nth(1).locator("mark").click()
    expect(tab.locator("#choices")).to_have_text("غلط")
    tab.keyboard.press("Enter")
    expect_saved(tab)
    line = settled(client, page["id"])["lines"][1]
    assert (line["text"], line["checked"]) == (texts(page)[1], True)


def test_undoing_a_split_keeps_a_half_that_was_corrected_elsewhere_within_reach(context, client, page):
    tab = opened(context, client, page)
    for key in (*["ArrowLeft"] * len(" ".join(texts(page)[0].split()[:3])), "Control+Enter", "x"):
        tab.keyboard.press(key)  # the last waits for the split
    expect(rows(tab).first).to_contain_text("x")
    expect_saved(tab)
    save(client, settled(client, page["id"])["lines"][1], "دوسرا حصہ")
    expect(rows(tab).nth(1)).to_have_text("دوسرا حصہ")
    tab.keyboard.press("Control+z")
    tab.keyboard.press("Control+z")
    expect(rows(tab)).to_have_text(texts(page))
    assert "دوسرا حصہ" in tab.locator("#deleted .words").all_text_contents()
    tab.keyboard.press("Control+y")
    expect(rows(tab).nth(1)).to_have_text("دوسرا حصہ")


def test_a_replace_and_a_deleted_line_are_undone_after_a_reload(context, client, page):
    word = texts(page)[2].split()[0]
    tab = opened(context, client, page)
    tab.get_by_role("button", name="Delete the line").dblclick()
    expect(rows(tab)).to_have_count(2)
    tab.keyboard.press("Control+Shift+F")
    tab.locator("#find").fill(word)
    tab.locator("#replacement").fill("بدلا")
    tab.locator("#replace-all").dblclick()
    expect(rows(tab).last).to_contain_text("بدلا")
    rows(tab).last.click()
    tab.keyboard.press("Shift+Enter")
    expect_saved(tab)
    tab.reload()
    expect(tab.locator("#input")).to_be_focused()
    for _ in range(2):
        tab.keyboard.press("Control+z")
    expect(rows(tab)).to_have_text(texts(page)[1:])
    tab.get_by_text("Deleted lines").click()
    tab.locator("#deleted").get_by_role("button", name="Restore").dblclick()
    expect(rows(tab)).to_have_text(texts(page))


def test_typing_never_goes_into_another_line_when_its_own_is_deleted_elsewhere(context, client, page):
    tab = opened(context, client, page)
    client.put(
        f"/api/pages/{page['id']}/order", json=seen(page) | {"lines": [line["id"] for line in page["lines"][1:]]}
    )
    expect(tab.get_by_text("removed or replaced elsewhere")).to_be_visible()
    tab.keyboard.type("abc")
    expect(rows(tab)).to_have_text(texts(page)[1:])


def test_two_closed_tabs_unsent_texts_are_both_offered(context, client, page):
    for tab, text in zip([opened(context, client, page) for _ in range(2)], ("پہلا", "دوسرا"), strict=True):
        tab.route("**/api/lines/*", lambda route: route.abort())
        retype(tab, text)
        expect(tab.locator("#saving")).to_have_text("Not saved")
        tab.close()
    tab = context.new_page()
    tab.goto(f"{client.base_url}/?token={TOKEN}#page={page['id']}")
    expect(tab.locator("#conflict .words")).to_have_count(2)
    assert sorted(tab.locator("#conflict .words").all_inner_texts()) == ["دوسرا", "پہلا"]


def test_enter_in_the_search_goes_from_hit_to_hit_and_checks_nothing(context, client, page):
    for line in page["lines"]:
        save(client, line, f"{line['text']} نرالا", checked=False)
    tab = opened(context, client, page)
    tab.keyboard.press("Control+f")
    tab.keyboard.insert_text("نرالا")
    for number in (1, 2, 3, 1):
        tab.keyboard.press("Enter")
        expect(tab.locator("#lines .current .badge")).to_have_text(str(number))
    save(client, settled(client, page["id"])["lines"][2], "درست")
    expect(tab.locator("#results .result")).to_have_count(2)
    assert [line["checked"] for line in settled(client, page["id"])["lines"]] == [False, False, True]


def test_undo_is_found_on_the_tifinagh_layout_of_morocco(context, client, page):
    tab = opened(context, client, page)
    tab.keyboard.press("Control+d")
    expect(rows(tab)).to_have_count(2)
    tab.dispatch_event("#input", "keydown", {"key": "ⵣ", "code": "KeyW", "keyCode": 90, "ctrlKey": True})
    expect(rows(tab)).to_have_count(3)
