"""A book of scans through the server: its pages, its regions, mending, and what it exports."""

import io
import shutil
import sqlite3
import zipfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from functools import partial

import docx
import pikepdf
import pytest
from PIL import Image

import seqocr
from seqocr.projects.project import DATABASE
from seqocr.proofreading.corrected import corrected_page
from tests.formats.viewers import pdfium
from tests.proofreading.serving import add, encoded, save, seen, served, settled, texts
from tests.support import FIXTURES, cer, printed

WORDS = ["ⴰⵣⵓⵍ ⴼⵍⵍⴰⵡⵏ", "ⴰⵖⵔⵓⵎ ⴷ ⵡⴰⵎⴰⵏ", "ⵜⴰⴼⵓⴽⵜ ⵜⵖⵍⵉ", "ⴰⵢⵢⵓⵔ ⴷ ⵉⵜⵔⴰⵏ"]


def upload(client, text, **destination):
    answer = client.post("/api/documents", params=destination, files={"file": ("scan.png", encoded(printed(text)))})
    return settled(client, answer.json()["first_page"])


def exported(client, page, format_name):
    answer = client.get("/api/export", params={"format": format_name, "document": page["document"]})
    assert answer.is_success, answer.text
    return answer


def test_pages_are_inserted_moved_replaced_removed_and_restored(client, tmp_path):
    first = upload(client, WORDS[0], book="scans")
    twin = upload(client, WORDS[0], document=first["document"])
    second = upload(client, WORDS[1], before=twin["id"])

    def order():
        return [WORDS.index(line) for line in exported(client, first, "text").text.splitlines()]

    assert order() == [0, 1, 0]
    client.put(f"/api/pages/{second['id']}/place", json={"document": first["document"], "before": first["id"]})
    rescan = upload(client, WORDS[2], instead_of=first["id"])
    assert order() == [1, 2, 0]
    client.delete(f"/api/pages/{rescan['id']}")
    client.post(f"/api/pages/{first['id']}/restore")
    client.put(f"/api/documents/{first['document']}/name", json={"name": "ⴰⴷⵍⵉⵙ"})
    assert order() == [1, 0, 0]
    assert [page["id"] for page in client.get("/api/project").json()["removed_pages"]] == [rescan["id"]]
    answer = exported(client, first, "pdf")
    (tmp_path / "a.pdf").write_bytes(answer.content)
    assert pdfium(tmp_path / "a.pdf") == [[WORDS[1]], [WORDS[0]], [WORDS[0]]]
    assert "%E2%B4%B0%E2%B4%B7" in answer.headers["content-disposition"]


def test_a_scan_stands_between_the_pages_of_a_pdf_in_its_export(client, tmp_path):
    first = add(client, "two.pdf", encoded(printed(WORDS[0]), printed(WORDS[1]), format="PDF"))
    upload(client, WORDS[3], before=settled(client, first["id"] + 1)["id"])
    (tmp_path / "a.pdf").write_bytes(exported(client, first, "pdf").content)
    assert pdfium(tmp_path / "a.pdf") == [[WORDS[0]], [WORDS[3]], [WORDS[1]]]


def test_a_removed_page_of_a_pdf_is_not_in_its_export(client):
    with pikepdf.open(io.BytesIO(encoded(*map(printed, WORDS[1:3]), format="PDF"))) as pdf:
        with pdf.open_outline() as outline:
            outline.root.extend(pikepdf.OutlineItem(str(number), number) for number in (0, 1))
        pdf.save(stream := io.BytesIO(), encryption=pikepdf.Encryption(owner="key", user=""))
    first = add(client, "private.pdf", stream.getvalue())
    second = settled(client, first["id"] + 1)
    client.delete(f"/api/pages/{first['id']}")
    with pikepdf.open(io.BytesIO(exported(client, second, "pdf").content)) as pdf, pdf.open_outline() as outline:
        images = [item for item in pdf.objects if isinstance(item, pikepdf.Stream) and item.get("/Subtype") == "/Image"]
        assert (len(images), pdf.is_encrypted, [item.title for item in outline.root]) == (1, True, ["1"])


def test_a_proofread_pdf_keeps_its_corrections_whenever_it_is_read_again(client, page, cli, tmp_path):
    save(client, page["lines"][0], "پہلی سطر")
    save(client, page["lines"][2], "درست متن 12 (abc)", checked=False)
    expected = texts(settled(client, page["id"]))
    (tmp_path / "a.pdf").write_bytes(exported(client, page, "pdf").content)
    assert cli("read", tmp_path / "a.pdf", "-o", tmp_path / "b.pdf", "-o", tmp_path / "b.txt").status == 0
    assert (tmp_path / "b.txt").read_text("utf-8").splitlines() == expected
    assert pdfium(tmp_path / "b.pdf") == pdfium(tmp_path / "a.pdf")
    again = add(client, "b.pdf", (tmp_path / "b.pdf").read_bytes())
    assert (texts(again), [line["checked"] for line in again["lines"]]) == (expected, [True, False, True])


def test_a_corrected_cell_comes_back_from_a_proofread_pdf(client):
    picture = Image.open(FIXTURES / "typeset/urdu.png")
    page = add(client, "table.pdf", encoded(picture.convert("L"), format="PDF"))
    [table] = [region for region in page["regions"] if region["kind"] == "table"]
    save(client, next(line for line in page["lines"] if line["id"] == table["lines"][1]), "درستی", checked=False)
    result = seqocr.load().read(exported(client, page, "pdf").content)
    assert [region.rows[0][1] for region in result.regions if region.kind == "table"] == ["درستی"]


def test_the_partial_files_of_a_killed_server_go_at_the_next_start(tmp_path):
    with served(tmp_path):
        (tmp_path / "files").mkdir(exist_ok=True)
        (tmp_path / "files" / ".upload.pdf.0123abcd.partial").touch()
    with served(tmp_path):
        assert not list(tmp_path.rglob("*.partial"))


def test_a_turned_page_keeps_its_scan_and_its_corrections(client, page, tmp_path):
    project = client.workspace.project
    files = {path: path.read_bytes() for path in (project.folder / "files").iterdir()}
    save(client, page["lines"][0], "درست متن")
    client.post(f"/api/pages/{page['id']}/turn", json={"quarters": 1})
    turned = settled(client, page["id"])
    assert (turned["width"], texts(turned)) == (page["height"], ["درست متن", *texts(page)[1:]])
    assert turned["lines"][0]["polygon"] == [[page["height"] - y, x] for x, y in page["lines"][0]["polygon"]]
    assert Image.open(io.BytesIO(client.get(f"/api/pages/{page['id']}/image").content)).width == page["height"]
    assert {path: path.read_bytes() for path in (project.folder / "files").iterdir()} == files

    line = turned["lines"][1]
    outline = {"polygon": line["polygon"], "baseline": line["baseline"]}
    reshaped = client.post(f"/api/lines/{line['id']}/reshape", json=seen(turned) | outline).json()
    assert cer(line["text"], texts(reshaped)[1]) < 0.1, "an outline that is drawn on the turned page fits the scan"
    with pikepdf.open(io.BytesIO(exported(client, page, "pdf").content)) as pdf:
        assert pdf.pages[0].Rotate == 90
    for _ in range(2):
        client.post("/api/undo")
    assert [line["polygon"] for line in settled(client, page["id"])["lines"]] == [x["polygon"] for x in page["lines"]]


def test_a_figure_is_exported_as_its_page_is_turned(client, page):
    client.post(f"/api/pages/{page['id']}/turn", json={"quarters": 3})
    page = settled(client, page["id"])
    regions = [*page["regions"], {"id": "f", "kind": "figure", "lines": [], "cells": [], "box": [10, 20, 110, 320]}]
    assert (
        client.put(f"/api/pages/{page['id']}/regions", json=seen(page) | {"regions": regions}).json()["regions"]
        == regions
    )
    [figure] = docx.Document(io.BytesIO(exported(client, page, "docx").content)).inline_shapes
    assert figure.height / figure.width == pytest.approx(3, rel=0.05)


@pytest.mark.parametrize("quarters", [1, 2, 3])
def test_turning_an_untouched_page_never_spoils_its_reading(client, page, quarters):
    client.post(f"/api/pages/{page['id']}/turn", json={"quarters": quarters})
    turned = settled(client, page["id"])
    assert cer(" ".join(texts(page)), " ".join(texts(turned))) < 0.05
    ends = [line["ends"] for line in turned["lines"]]
    assert all((abs(start[0] - end[0]) < abs(start[1] - end[1])) == quarters % 2 for start, end in ends)
    client.post("/api/undo")
    assert settled(client, page["id"])["lines"] == page["lines"]


def test_a_rescan_takes_over_the_work_on_its_page(client):
    picture = Image.open(FIXTURES / "typeset/urdu.png").convert("L")
    page = add(client, "first.png", encoded(picture))
    [table] = [region for region in page["regions"] if region["kind"] == "table"]
    cell = {"region": table["id"], "row": 2, "column": 1, "text": "77"}
    page = client.post(f"/api/pages/{page['id']}/cells", json=seen(page) | cell).json()
    regions = [page["regions"][0] | {"kind": "caption"}, *page["regions"][1:]]
    page = client.put(f"/api/pages/{page['id']}/regions", json=seen(page) | {"regions": regions}).json()
    longest = max(page["lines"], key=lambda line: len(line["text"]))
    save(client, longest, corrected := f"تصحیح {longest['text'].split(' ', 1)[1]}")
    again = picture.resize((picture.width * 6 // 5, picture.height * 6 // 5)).rotate(1, Image.BICUBIC, 1, fillcolor=255)
    sent = {"params": {"instead_of": page["id"]}, "files": {"file": ("second.png", encoded(again))}}
    rescan = settled(client, client.post("/api/documents", **sent).json()["first_page"])
    assert [(r["kind"], r["cells"]) for r in rescan["regions"]] == [(r["kind"], r["cells"]) for r in page["regions"]]
    assert [line["text"] for line in rescan["lines"] if line["checked"]] == [corrected]
    assert "| شاعری | 77 |" in exported(client, rescan, "markdown").text
    client.post("/api/undo")
    assert [entry.id for entry in client.workspace.project.pages_of(page["document"])] == [page["id"]]


def test_a_repeated_request_does_nothing_twice(client, page):
    line, path = page["lines"][0], f"/api/pages/{page['id']}"
    head = {"head": line["text"].split()[0]}
    scan = {"params": {"document": page["document"]}, "files": {"file": ("a.png", encoded(printed(WORDS[0])))}}
    for number, (address, options) in enumerate(
        [
            (f"/api/lines/{line['id']}/split", {"json": seen(page) | head}),
            (f"{path}/turn", {"json": {"quarters": 1}}),
            ("/api/documents", scan),
            (f"{path}/turn", {"json": {"quarters": 1}}),
            ("/api/undo", {}),
        ]
    ):
        send = partial(client.post, address, headers={"Seqocr-Request": f"twice {number}"}, **options)
        with ThreadPoolExecutor() as pool:
            answers = [*pool.map(lambda send: send(), [send, send]), send()]
        assert [(answer.is_success, answer.text) for answer in answers] == [(True, answers[0].text)] * 3
    first, _ = client.workspace.project.pages_of(page["document"])
    assert (first.turn, len(settled(client, page["id"])["lines"])) == (1, 4)


def test_a_book_has_its_title_author_and_cover_and_says_what_it_sets_apart(client):
    picture = Image.open(FIXTURES / "typeset/urdu.png")
    page = add(client, "whole.tif", encoded(picture, picture, picture, format="TIFF"))
    pages = [settled(client, page["id"] + number) for number in range(3)]
    book = {"params": {"document": page["document"]}}
    client.put("/api/book", json={"title": "میری کتاب"}, **book)
    client.put("/api/book", json={"author": "<مصنف>"}, **book)
    assert client.put("/api/book/cover", files={"file": ("a.txt", b"words")}, **book).json()["code"] == "not-an-image"
    client.put("/api/book/cover", files={"file": ("a.png", encoded(Image.new("RGB", (30, 40), "red")))}, **book)
    properties = docx.Document(io.BytesIO(exported(client, page, "docx").content)).core_properties
    assert (properties.title, properties.author) == ("میری کتاب", "<مصنف>")
    assert Image.open(io.BytesIO(client.get("/api/book/cover", **book).content)).size == (30, 40)
    with zipfile.ZipFile(io.BytesIO(exported(client, page, "epub").content)) as epub:
        assert Image.open(epub.open("book/cover.jpg")).size == (30, 40)
    heads = [one for one in client.get("/api/book/remarks", **book).json() if one["kind"] == "running-head"]
    expected = [(own["id"], own["regions"][0]["id"], texts(own)[0]) for own in pages]
    assert [(head["page"], head["region"], head["text"]) for head in heads] == expected
    client.post("/api/undo")
    assert client.get("/api/book", **book).json() == {"title": "میری کتاب", "author": "<مصنف>", "cover": ""}


@pytest.mark.parametrize("format_name", ["jsonl", "markdown"])
def test_a_corrected_line_keeps_the_emphasis_of_its_words(client, page, format_name):
    project = client.workspace.project
    line = project.lines.get(page["lines"][0]["id"])
    words = tuple(replace(word, bold=number == 2) for number, word in enumerate(line.reading.words))
    project.lines.replace_drafts(page["id"], {line.id: replace(line.reading, words=words)})
    save(client, page["lines"][0], f"نیا {line.text}")
    corrected = corrected_page(project, project.page(page["id"]), None, format_name).lines[0]
    assert [(n, word.text) for n, word in enumerate(corrected.words) if word.bold] == [(3, words[2].text)]


def test_exports_follow_a_persons_regions_and_cells(client):
    page = add(client, "typeset.png", (FIXTURES / "typeset/urdu.png").read_bytes())
    [table] = [region for region in page["regions"] if region["kind"] == "table"]
    assert len(table["lines"]) == 11
    cell = {"region": table["id"], "row": 2, "column": 1, "text": "77"}
    page = client.post(f"/api/pages/{page['id']}/cells", json=seen(page) | cell).json()
    header, heading, *rest = page["regions"]
    regions = [heading | {"kind": "paragraph"}, header | {"kind": "heading"}, *rest]
    assert client.put(f"/api/pages/{page['id']}/regions", json=seen(page) | {"regions": regions}).is_success
    assert client.put(f"/api/pages/{page['id']}/regions", json=seen(page) | {"regions": regions}).status_code == 409
    document = docx.Document(io.BytesIO(exported(client, page, "docx").content))
    assert [paragraph.style.name for paragraph in document.paragraphs[:2]] == ["Normal", "Heading 1"]
    assert [cell.text for cell in document.tables[0].rows[2].cells] == ["شاعری", "77", "دوسری"]
    assert "<td>77</td>" in client.get("/api/preview", params={"page": page["id"]}).text


def test_a_split_keeps_the_words_and_a_reshaped_line_its_history(client, page):
    words = page["lines"][0]["text"].split()
    head = {"head": " ".join(words[:3])}
    page = client.post(f"/api/lines/{page['lines'][0]['id']}/split", json=seen(page) | head).json()
    assert texts(page)[:2] == [" ".join(words[:3]), " ".join(words[3:])]
    line = save(client, save(client, page["lines"][2], "پہلی درستی", False).json(), "دوسری", False).json()
    page = settled(client, page["id"])
    page = client.post(f"/api/lines/{line['id']}/reshape", json=seen(page) | {"polygon": line["polygon"]}).json()
    history = client.get(f"/api/lines/{page['lines'][2]['id']}/history").json()
    assert [entry["text"] for entry in history[:2]] == ["دوسری", "پہلی درستی"]


def test_a_correction_is_offered_elsewhere_and_replacing_is_undone_at_once(client):
    pages = [upload(client, text, book="b") for text in ("ⴰⴷⵔⴰⵔ ⵢⴰⵜⵜⵓⵢ", "ⵢⴰⵏ ⴰⴷⵔⴰⵔ, ⴷ ⴰⴷⵔⴰⵔ", "ⵜⴰⴷⵔⴰⵔⵜ ⵉⵎⵥⵥⵉⵏ")]
    line = save(client, pages[0]["lines"][0], "ⵓⴷⵔⴰⵔ ⵢⴰⵜⵜⵓⵢ").json()
    assert client.get(f"/api/lines/{line['id']}/repeats").json() == [
        {"find": "ⴰⴷⵔⴰⵔ", "replacement": "ⵓⴷⵔⴰⵔ", "count": 2}
    ]
    sought = {"find": "ⴰⴷⵔⴰⵔ", "whole_words": True}
    first, _ = client.get("/api/places", params=sought).json()["places"]
    spared = {"replacement": "ⵓⴷⵔⴰⵔ", "spared": [[first["line"], first["start"]]]}
    assert client.post("/api/replace", json=sought | spared, headers={"Seqocr-Request": "r"}).json() == {"lines": 1}
    assert texts(settled(client, pages[1]["id"])) == ["ⵢⴰⵏ ⴰⴷⵔⴰⵔ, ⴷ ⵓⴷⵔⴰⵔ"]
    save(client, settled(client, pages[1]["id"])["lines"][0])
    assert client.post("/api/undo", params={"request": "r"}).json()["operation"]["kind"] == "replace"
    assert [texts(settled(client, page["id"])) for page in pages[1:]] == list(map(texts, pages[1:]))


def test_search_finds_a_phrase_over_a_lines_end(client, page):
    save(client, page["lines"][0], "انوکھا سفر شروع")
    save(client, page["lines"][1], "ہوا اور ختم")
    [hit] = client.get("/api/search", params={"phrase": "سفر شروع ہوا"}).json()["hits"]
    assert (hit["id"], hit["words"]) == (page["lines"][0]["id"], [1, 3])


@pytest.mark.parametrize(("name", "code"), [("film.mp4", "video"), ("a: b.docx", "not-a-scan"), ("a.zip", "archive")])
def test_a_file_of_another_kind_is_named_for_what_it_is(client, name, code):
    problem = client.post("/api/documents", files={"file": (name, b"PK\x03\x04")}).json()
    assert (problem["code"], problem["values"]) == (code, {"subject": name})


def test_a_project_of_format_1_is_served_whole(tmp_path):
    folder = shutil.copytree(FIXTURES / "project-1", tmp_path / "project")
    with closing(sqlite3.connect(folder / DATABASE)) as before:
        [(text,)] = before.execute("SELECT text FROM lines")
    with served(folder) as client:
        page = settled(client, 1)
        assert [(region["kind"], region["lines"]) for region in page["regions"]] == [("paragraph", [1])]
        assert exported(client, page, "markdown").text == f"{text}\n"
        assert client.get("/api/lines/1/image").is_success
