import io
import json
import os
import struct
import zlib

import pytest
from PIL import Image

from seqocr.errors import SeqocrError
from seqocr.jobs.pages import ReadOptions
from seqocr.proofreading import scans
from seqocr.proofreading.reading import read_upload
from seqocr.proofreading.workers import WorkerDied
from tests.pages.compose import PATHS, TIFINAGH, page_of
from tests.proofreading.serving import add, encoded, settled, texts
from tests.support import cer, label_of

BOOK = encoded(page_of(PATHS[:2]), page_of(TIFINAGH[:2], pitch=90, right_to_left=False), format="PDF")


def huge_png():
    """Only its header says so."""
    small = encoded(Image.new("L", (1, 1)))
    header = b"IHDR" + struct.pack(">II", 40_000, 100) + small[24:29]
    return small[:12] + header + struct.pack(">I", zlib.crc32(header)) + small[33:]


@pytest.mark.parametrize(
    ("name", "content", "query", "flags"),
    [
        ("line.png", PATHS[0].read_bytes(), {"n_best": 2, "layout": "line"}, ["--n-best", 2, "--layout", "line"]),
        ("کتاب.pdf", BOOK, {}, []),
        ("book.pdf", BOOK, {"pages": "2-"}, ["--pages", "2-"]),
    ],
    ids=["line", "book", "pages"],
)
def test_read_answers_as_the_command_does(client, cli, tmp_path, monkeypatch, name, content, query, flags):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(scans, "_MOST_BYTES_IN_MEMORY", len(BOOK))  # so the book goes by way of the disk
    (tmp_path / name).write_bytes(content)
    answer = client.post("/api/read", files={"file": (name, content)}, params=query).json()
    assert answer["text"]
    assert answer == json.loads(cli("read", name, "-f", "jsonl", "-j", 1, *flags).out)
    assert list(client.workspace.project.scratch().iterdir()) == []


def test_the_description_names_the_stable_route_and_its_fields(client):
    description = client.get("/openapi.json").json()
    operations = [(path, method) for path, methods in description["paths"].items() for method in methods.values()]
    assert [path for path, method in operations if method["tags"] == ["stable"]] == ["/api/read"]
    answer = client.post("/api/read", files={"file": ("line.png", PATHS[0].read_bytes())}).json()
    schemas = description["components"]["schemas"]
    assert set(schemas["ReadResponse"]["properties"]) == set(answer)
    assert set(schemas["Line"]["properties"]) == set(answer["lines"][0])


@pytest.mark.parametrize("path", ["/api/read", "/api/documents"])
@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"", "empty"), (b"<svg/>", "not an image"), (b"%PDF-1.7 and no more", "damaged"), (huge_png(), "past the limit")],
    ids=["empty", "text", "pdf", "huge"],
)
def test_what_is_not_a_document_is_refused_with_the_cause(client, path, content, cause):
    before = client.get("/api/project").json()["documents"]
    answer = client.post(path, files={"file": ("scan.png", content)})
    assert answer.status_code == 422
    assert answer.json()["detail"].startswith("scan.png: ")
    assert cause in answer.json()["detail"] and answer.json()["code"]
    assert client.get("/api/project").json()["documents"] == before


def test_a_wrong_request_says_what_is_wrong(client):
    file = {"file": ("line.png", PATHS[0].read_bytes())}
    for options, word in [
        ({"files": {"image": file["file"]}}, "file"),
        ({"files": file, "params": {"layout": "sideways"}}, "layout"),
        ({"files": file, "params": {"pages": "7"}}, "only 1 page"),
    ]:
        answer = client.post("/api/read", **options)
        assert (answer.status_code, word in answer.json()["detail"]) == (422, True)
    assert client.get(f"/api/pages/{2**70}").status_code == client.get("/api/lines/999/image").status_code == 404


def test_a_book_is_kept_unchanged_and_read_in_each_pages_script(client, tmp_path):
    first = add(client, "../../<b>book.txt", BOOK)
    second = settled(client, first["id"] + 1)
    project = client.workspace.project
    assert project.document(first["document"]).name == "<b>book.txt"
    file = project.file_of(project.page(first["id"]))
    assert (file.parent, file.suffix, file.read_bytes()) == (project.folder / "files", ".pdf", BOOK)
    for page, paths in ((first, PATHS[:2]), (second, TIFINAGH[:2])):
        assert cer(" ".join(map(label_of, paths)), " ".join(texts(page))) < 0.1
    assert [page["lines"][0]["direction"] for page in (first, second)] == ["rtl", "ltr"]


def test_a_page_that_fails_says_why_and_can_be_tried_again(client):
    whole = encoded(page_of(PATHS[2:4]))
    page = add(client, "cut.png", whole[: len(whole) // 2])
    assert (page["state"], page["error"]["code"]) == ("failed", "damaged")
    project = client.workspace.project
    project.file_of(project.page(page["id"])).write_bytes(whole)
    client.post(f"/api/pages/{page['id']}/retry")
    assert len(settled(client, page["id"])["lines"]) == 2


def test_the_project_is_sent_again_only_when_it_has_changed(client, page):
    revision = client.get("/api/project").json()["revision"]
    assert client.get("/api/project", params={"since": revision}).status_code == 204
    client.delete(f"/api/documents/{page['document']}")
    listed = client.get("/api/project", params={"since": revision}).json()["documents"]
    assert page["document"] not in [document["id"] for document in listed]


def test_a_book_is_given_up_when_its_sender_has_left(client):
    with scans.received(io.BytesIO(BOOK), "book.pdf", client.workspace.project) as upload:
        arguments = client.workspace.workers, None, ReadOptions(), upload, None
        with pytest.raises(SeqocrError, match="nobody waits"):
            read_upload(*arguments, has_left=lambda: True)


def test_a_worker_that_dies_is_replaced(client):
    with pytest.raises(WorkerDied):
        client.workspace.workers.run(os._exit, 1)
    assert client.workspace.workers.run(abs, -1) == 1
