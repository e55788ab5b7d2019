import io
import json
import shutil
import zipfile
from xml.etree import ElementTree

import numpy as np
import pypdfium2
import pytest
from PIL import Image

from seqocr.core.problems import Problems
from seqocr.datasets.readers import read_dataset
from seqocr.datasets.sample import load_sample
from seqocr.proofreading.exports import export_formats
from tests.pages.compose import PATHS, TIFINAGH, page_of
from tests.proofreading.serving import add, encoded, eventually, save, seen, settled, texts
from tests.support import assert_one_line, cer, label_of

LABELS = [label_of(path) for path in PATHS[:3]]
TYPED = "تصحیح <&> شدہ"


def changed(client, page, path, method="POST", **body):
    answer = client.request(method, f"/api{path}", json={**body, **seen(page)})
    assert answer.status_code == 200, answer.text
    return answer.json()


def export(client, page, format):
    answer = client.get("/api/export", params={"format": format, "document": page["document"]})
    assert answer.status_code == 200, answer.text
    return answer.content


def outline_of(line):
    return {"polygon": line["polygon"], "baseline": line["baseline"]}


def test_a_lines_image_is_that_line_level_even_without_the_cache(client, urdu):
    page = add(client, "tilted.png", encoded(page_of(PATHS[:3], pitch=120).rotate(3, Image.BICUBIC, fillcolor=255)))
    shutil.rmtree(client.workspace.project.cache)
    line = page["lines"][1]
    image = Image.open(io.BytesIO(client.get(f"/api/lines/{line['id']}/image").content))
    assert cer(LABELS[1], urdu.read(image, layout="line").text) < 0.15
    assert image.width / image.height == pytest.approx(line["aspect"], rel=0.05)
    middles = [sum(word["span"]) for word in line["words"]]
    assert middles == sorted(middles, reverse=True), "Urdu's words run from the right"


def test_a_conflict_comes_with_the_other_text(client, page):
    assert save(client, page["lines"][0], "first").status_code == 200
    answer = save(client, page["lines"][0], "second")
    assert (answer.status_code, answer.json()["line"]["text"]) == (409, "first")
    assert (
        client.post(f"/api/lines/{page['lines'][0]['id']}/split", json={"head": "f", **seen(page)}).status_code == 409
    )


def test_a_split_line_is_read_again_in_its_parts_and_joined_back(client, page):
    line = page["lines"][0]
    words = line["text"].split()
    head, tail = " ".join(words[:3]), " ".join(words[3:])
    split = changed(client, page, f"/lines/{line['id']}/split", head=head)
    first, second = split["lines"][:2]
    for part, text in ((first, head), (second, tail)):
        assert cer(text, " ".join(word["text"] for word in part["words"])) < 0.3  # a kaf's stroke may overhang the cut
    assert first["ends"][0][0] == pytest.approx(second["ends"][1][0], abs=2), "the first part is the right one"
    joined = changed(client, split, f"/lines/{first['id']}/join")
    assert cer(" ".join(LABELS), " ".join(texts(joined))) < 0.05
    undone = changed(client, joined, f"/pages/{page['id']}/order", "PUT", lines=[line["id"] for line in page["lines"]])
    assert undone["lines"] == page["lines"]


def test_a_persons_text_outlasts_every_change_of_its_outline(client, page):
    save(client, page["lines"][0], TYPED)
    page = settled(client, page["id"])
    page = changed(client, page, f"/lines/{page['lines'][0]['id']}/reshape", **outline_of(page["lines"][0]))
    page = changed(client, page, f"/lines/{page['lines'][0]['id']}/split", head="تصحیح ")
    assert texts(page)[:2] == ["تصحیح", "<&> شدہ"]
    page = changed(client, page, f"/lines/{page['lines'][0]['id']}/join")
    assert (page["lines"][0]["text"], page["lines"][0]["checked"]) == (TYPED, True)


def test_a_drawn_line_is_read_and_takes_its_place(client, page):
    first, second, third = page["lines"]
    page = changed(client, page, f"/pages/{page['id']}/order", "PUT", lines=[first["id"], third["id"]])
    page = changed(client, page, f"/pages/{page['id']}/lines", polygon=second["polygon"])
    assert cer(LABELS[1], texts(page)[1]) < 0.1
    page = changed(client, page, f"/pages/{page['id']}/lines", polygon=[[-50, 5], [300, 5], [300, 45], [-50, 45]])
    assert texts(page)[0] == "", "blank paper gives a line to type in"
    assert client.get(f"/api/lines/{page['lines'][0]['id']}/image").status_code == 200
    assert export(client, page, "text").decode().splitlines() == texts(page)[1:]


def test_edits_that_make_no_sense_are_refused(client, page):
    first, _, last = (line["id"] for line in page["lines"])
    for path, body, cause in [
        (f"/lines/{first}/join", {}, "not in one row"),
        (f"/lines/{last}/join", {}, "last line"),
        (f"/lines/{first}/split", {"head": ""}, "empty"),
        (f"/lines/{first}/split", {"head": page["lines"][0]["text"]}, "empty"),
        (f"/pages/{page['id']}/lines", {"polygon": [[-9, -9], [-1, -9], [-1e300, -1]]}, "encloses nothing"),
    ]:
        answer = client.post(f"/api{path}", json={**body, **seen(page)})
        assert (answer.status_code, cause in answer.json()["detail"]) == (422, True)
    assert settled(client, page["id"]) == page


def text_in(content):
    if content.startswith(b"%PDF"):
        with pypdfium2.PdfDocument(content) as pdf:
            return " ".join(page.get_textpage().get_text_range() for page in pdf)
    if not content.startswith(b"PK"):
        return content.decode()
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        names = [name for name in archive.namelist() if name.endswith((".xml", ".xhtml", ".txt", ".md"))]
        return " ".join(archive.read(name).decode() for name in names)


def test_every_format_holds_the_corrections(client, page):
    old_word = max(page["lines"][0]["text"].split(), key=len)
    save(client, page["lines"][0], TYPED)
    for format in export_formats():
        text = text_in(export(client, page, format))
        assert ("تصحیح" in text, old_word in text) == (True, False), format
    words = ElementTree.fromstring(export(client, page, "alto")).findall(".//{*}String")
    assert [word.get("CONTENT") for word in words[:3]] == TYPED.split()


def test_corrected_words_get_the_boxes_of_their_ink(client, page):
    read = json.loads(export(client, page, "jsonl"))["lines"]
    first, second, _ = page["lines"]
    save(client, first, first["text"].replace(" ", "\u2603 ", 1))  # a sign that no model has
    save(client, second, "\u2603\u2603 \u2603\u2603", checked=False)
    aligned, spread, _ = json.loads(export(client, page, "jsonl"))["lines"]
    assert "".join(char["text"] for char in aligned["characters"]) == aligned["text"]
    sides = [np.array([word["box"][::2] for word in line["words"]]) for line in (aligned, read[0])]
    assert np.abs(sides[0] - sides[1]).max() < 15
    assert (aligned["confidence"], aligned["alternatives"]) == (1, [])
    left, _, right, _ = spread["box"]
    assert spread["words"][0]["box"][0] == pytest.approx(left + 0.6 * (right - left), abs=5)
    assert json.loads(export(client, page, "jsonl"))["lines"][:2] == [aligned, spread]


@pytest.mark.parametrize("form", ["page", "alto"])
def test_exported_xml_tells_checked_lines_from_drafts(form, client, page, tmp_path):
    save(client, page["lines"][1], TYPED)
    shutil.copy(client.workspace.project.file_of(client.workspace.project.page(page["id"])), tmp_path / "page.png")
    (tmp_path / "page.xml").write_bytes(export(client, page, form))
    assert [sample.text for sample in read_dataset([tmp_path], Problems())] == [TYPED]


def test_all_documents_become_one_pdf_or_a_zip_with_safe_and_distinct_names(client):
    for document in client.workspace.project.documents():
        client.delete(f"/api/documents/{document.id}")
    assert client.get("/api/export", params={"format": "text"}).status_code == 422
    book = add(client, "a:b?.pdf", encoded(page_of(PATHS[:1]), page_of(PATHS[1:2]), format="PDF"))
    settled(client, book["id"] + 1)
    add(client, "A:B?.png", encoded(page_of(TIFINAGH[:1])))
    with pypdfium2.PdfDocument(client.get("/api/export", params={"format": "pdf"}).content) as pdf:
        assert len(pdf) == 3
    archive = zipfile.ZipFile(io.BytesIO(client.get("/api/export", params={"format": "page"}).content))
    id = book["document"]
    assert archive.namelist() == [f"a_b_.{id}.0001.page.xml", f"a_b_.{id}.0002.page.xml", f"A_B_.{id + 1}.page.xml"]
    add(client, "second.pdf", encoded(page_of(PATHS[2:3]), format="PDF"))
    archive = zipfile.ZipFile(io.BytesIO(client.get("/api/export", params={"format": "pdf"}).content))
    assert len(archive.namelist()) == 3, "joining two PDFs would cost one its bookmarks"
    eventually(lambda: not any(client.workspace.project.scratch().iterdir()), 10)


def test_train_and_eval_take_the_checked_lines_of_a_project(client, page, cli, tmp_path):
    project = client.workspace.project
    for document in project.documents()[:-1]:
        project.set_removed(document.id, True)
    assert_one_line(cli("eval", project.folder), "no line", "checked")
    for line, label in zip(page["lines"][:2], LABELS, strict=False):
        save(client, line, label)
    zipfile.ZipFile(io.BytesIO(export(client, page, "dataset"))).extractall(tmp_path)
    direct, exported = (read_dataset([folder], Problems()) for folder in (project.folder, tmp_path))
    assert [sample.text for sample in direct] == [sample.text for sample in exported] == LABELS[:2]
    assert np.array_equal(load_sample(direct[1]), load_sample(exported[1]))
    scores = json.loads(cli("eval", project.folder, "-m", "urdu", "--json", "-j", 1).out)
    assert (scores["lines"], scores["cer"] < 0.1) == (2, True)


def test_a_fax_is_shown_at_its_true_shape(client, urdu):
    picture = page_of(PATHS[:2], pitch=90)
    stream = io.BytesIO()
    picture.resize((picture.width, picture.height // 2), Image.LANCZOS).save(stream, "TIFF", dpi=(200, 100))
    page = add(client, "fax.tif", stream.getvalue())
    assert Image.open(io.BytesIO(client.get(f"/api/pages/{page['id']}/image").content)).size == picture.size
    strip = client.get(f"/api/lines/{page['lines'][1]['id']}/image").content
    assert cer(LABELS[1], urdu.read(strip, layout="line").text) < 0.2
