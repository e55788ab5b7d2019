"""`seqocr serve` in a large project, whose pages are made of the sample lines: python benchmarks/server.py"""

import http.client
import io
import json
import random
import statistics
import subprocess
import tempfile
import time
from contextlib import closing, contextmanager
from itertools import cycle, islice
from pathlib import Path
from urllib.parse import quote, urlsplit

from common import ROOT, SEQOCR, hardware
from PIL import Image

import seqocr
from seqocr.inputs.pages import open_page
from seqocr.projects.project import Project
from seqocr.proofreading.images import save_views, view_path

TOKEN = "benchmark"
PAGES = 1000
BOUNDARY = "seqocr-benchmark-boundary"
LINES = sorted((ROOT / "data" / "urdu").glob("*.png"))


def a4_page():
    """Thirty lines at 300 dpi, as a JPEG."""
    page = Image.new("L", (2480, 3508), 245)
    for row, path in enumerate(islice(cycle(LINES), 30)):
        line = Image.open(path).convert("L").point(lambda shade: min(shade, 245))
        line = line.resize((line.width * 105 // line.height, 105), Image.Resampling.BICUBIC)
        page.paste(line, (2280 - line.width, 160 + 106 * row))
    stream = io.BytesIO()
    page.save(stream, "JPEG", quality=90, dpi=(300, 300))
    return stream.getvalue()


@contextmanager
def serving(folder):
    """The server's port."""
    command = [*SEQOCR, "serve", folder, "--port", "0", "--token", TOKEN, "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
        try:
            yield urlsplit(process.stdout.readline()).port
        finally:
            process.terminate()


class Client(http.client.HTTPConnection):
    def ask(self, method, path, body=None, kind="application/json"):
        self.request(method, path, body, {"Authorization": f"Bearer {TOKEN}", "Content-Type": kind})
        answer = self.getresponse()
        content = answer.read()
        if answer.status not in (200, 201, 204):
            raise http.client.HTTPException(f"{path}: {answer.status} {content[:200]}")
        return content

    def send_file(self, route, path):
        head = f'--{BOUNDARY}\r\nContent-Disposition: form-data; name="file"; filename="scan"\r\n\r\n'
        body = head.encode() + path.read_bytes() + f"\r\n--{BOUNDARY}--\r\n".encode()
        return self.ask("POST", route, body, f"multipart/form-data; boundary={BOUNDARY}")


def fill_project(folder, count):
    """One page is read, and stored `count` times as the server would store it. Returns its number of lines."""
    scan = a4_page()
    result = seqocr.load().read(scan, alternatives=8)
    with closing(Project.open_or_create(folder)) as project:
        project.add("book.jpg", io.BytesIO(scan), ".jpg", count)
        first, *others = project.pages_of(1)
        save_views(project.cache, first, open_page(scan).picture)
        for page in (first, *others):
            project.store_reading(page, result)
        for page in others:
            view_path(project.cache, page).hardlink_to(view_path(project.cache, first))
    return len(result.lines)


def project(scratch):
    lines = fill_project(scratch / "large", PAGES)
    print(f"A project of {PAGES:,} A4 pages, each of {lines} lines; milliseconds as a client sees them")
    times = {}

    @contextmanager
    def timing(step):
        started = time.perf_counter()
        yield
        times.setdefault(step, []).append(1000 * (time.perf_counter() - started))

    for _ in range(5):
        with timing("open the project's file, and list its pages"), closing(Project(scratch / "large")) as opened:
            opened.progress()
    with serving(scratch / "large") as port, closing(Client("127.0.0.1", port)) as client:
        client.ask("GET", "/api/project")  # waits for the start
        front = 1
        for page in random.Random(0).sample(range(2, PAGES + 1), 50):
            with timing("open a page: its lines, its image and a line's image"):
                line = json.loads(client.ask("GET", f"/api/pages/{page}"))["lines"][0]
                client.ask("GET", f"/api/pages/{page}/image")
                client.ask("GET", f"/api/lines/{line['id']}/image")
            with timing("save a line"):
                correction = {"version": line["version"], "text": line["text"] + "۔", "checked": True}
                client.ask("PUT", f"/api/lines/{line['id']}", json.dumps(correction))
            with timing("undo that, and show its page"):
                client.ask("POST", "/api/undo")
                client.ask("GET", f"/api/pages/{page}")
            with timing("redo it"):
                client.ask("POST", "/api/redo")
            with timing("move a page to the front"):
                client.ask("PUT", f"/api/pages/{page}/place", json.dumps({"document": 1, "before": front}))
                front = page
            with timing("search for what is everywhere"):
                client.ask("GET", f"/api/search?phrase={quote('کتاب')}")
            with timing("list every page"):
                client.ask("GET", "/api/project")
            with timing("search for what is nowhere"):
                client.ask("GET", f"/api/search?phrase={quote('نایافت')}")
        word = line["text"].split()[1]
        with timing("replace a word that is on every page"):
            replacement = {"find": word, "replacement": word + "ا", "whole_words": True}
            changed = json.loads(client.ask("POST", "/api/replace", json.dumps(replacement)))["lines"]
        with timing(f"undo that, in {changed:,} lines"):
            client.ask("POST", "/api/undo")
    for step, taken in times.items():
        print(f"  {step}: median {statistics.median(taken):.0f}, slowest {max(taken):.0f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print(hardware(), flush=True)
        project(Path(scratch))
