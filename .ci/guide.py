"""The guide's path as a user takes it, in a folder that holds `book` and `tifinagh` from `data`. `.ci/wine` runs it."""

import io
import re
import shutil
import subprocess
import sys
import time
import zipfile
from importlib.util import find_spec
from pathlib import Path

import httpx
import pypdfium2

SEQOCR = [sys.executable, "-m", "seqocr"]
BOOK = Path("book/book.pdf").rename("پرانی [1] ⴰⴷⵍⵉⵙ.pdf")
TRUTH = Path("book/book.gt.txt").read_text("utf-8").splitlines()
CORRECTION = "تصحیح"


def run(*arguments):
    return subprocess.run([*SEQOCR, *arguments], stdout=subprocess.PIPE, encoding="utf-8", check=True).stdout


def eventually(ask):
    deadline = time.monotonic() + 900
    while not (answer := ask()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.5)
    return answer


def read():
    word = max(TRUTH[0].split(), key=len)
    assert "ⴰⵣⵓⵍ ⴼⵍⵍⴰⵡⵏ" in run("read", "tifinagh/g*.png")
    run("read", BOOK, "-j", "2", "-o", "متن.txt", "-o", "ⵉⵙⴼⴽⴰ.pdf", "-o", "کتاب.docx")
    assert word in Path("متن.txt").read_text("utf-8")
    assert word in pypdfium2.PdfDocument(Path("ⵉⵙⴼⴽⴰ.pdf").read_bytes())[0].get_textpage().get_text_range()
    assert word in zipfile.ZipFile("کتاب.docx").read("word/document.xml").decode()


def read_many():
    """So many lines that the search is compiled; and then another volume, whose scans have the same names."""
    for volume, name in (("one", "greeting"), ("two", "water")):
        Path(volume).mkdir()
        for number in range(250):
            shutil.copy(f"tifinagh/{name}.png", f"{volume}/{number}.png")
    options = "--layout", "line", "--decoder", "beam", "-j", "1", "-o", "lines/", "--resume"
    run("read", "one", *options)
    assert {path.read_text("utf-8").strip() for path in Path("lines").iterdir()} == {"ⴰⵣⵓⵍ ⴼⵍⵍⴰⵡⵏ"}
    assert list(Path(find_spec("seqocr").origin).parent.rglob("*.nbi"))
    assert subprocess.run([*SEQOCR, "read", "two", *options], capture_output=True).stderr.count(b"another file") == 250


def proofread(client):
    added = client.post("/api/documents", files={"file": (BOOK.name, BOOK.read_bytes())}).json()
    lines = eventually(lambda: client.get(f"/api/pages/{added['first_page']}").json()["lines"])
    for line, text in zip(lines, [f"{TRUTH[0]} {CORRECTION}", *TRUTH[1:10]], strict=True):
        body = {"version": line["version"], "text": text, "checked": True}
        client.put(f"/api/lines/{line['id']}", json=body).raise_for_status()


def teach(client):
    client.post("/api/lessons", json={"model": "urdu"}).raise_for_status()
    eventually(lambda: not client.get("/api/project").json()["teaching"])
    lesson = client.get("/api/teaching").json()["courses"][0]["lesson"]
    assert lesson["state"] == "done" and lesson["cer_after"] is not None, lesson


def export(client):
    for form, member in (("docx", "word/document.xml"), ("epub", "book/text-1.xhtml")):
        content = client.get("/api/export", params={"format": form}).raise_for_status().content
        assert CORRECTION in zipfile.ZipFile(io.BytesIO(content)).read(member).decode()


if __name__ == "__main__":
    print(sys.platform, sys.version.split()[0], flush=True)
    read()
    read_many()
    print("read: ok", flush=True)
    Path("quick.yaml").write_text("{steps: 3, batch_size: 2, quantise: false}")
    options = "--no-browser", "--port", "0", "--token", "key", "-j", "1", "--train-config", "quick.yaml"
    with subprocess.Popen([*SEQOCR, "serve", "منصوبہ ⴰⵙⵏⴼⴰⵔ", *options], stdout=subprocess.PIPE, text=True) as server:
        try:
            address = re.search(r"http://127.0.0.1:\d+", server.stdout.readline())[0]
            headers = {"Authorization": "Bearer key"}
            with httpx.Client(base_url=address, headers=headers, timeout=300, trust_env=False) as client:
                for step in (proofread, teach, export):
                    step(client)
                    print(f"{step.__name__}: ok", flush=True)
        finally:
            server.kill()
