"""`seqocr serve` in a large project, and under eight clients: python benchmarks/server.py [project] [api]

The pages are made of the sample lines, so it needs no data. `api` can read other files instead, with --files.
"""

import argparse
import http.client
import io
import json
import random
import shutil
import statistics
import subprocess
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from itertools import cycle, islice
from pathlib import Path
from urllib.parse import quote, urlsplit

import psutil
from common import ROOT, SEQOCR, hardware
from PIL import Image

import seqocr
from seqocr.inputs.pages import open_page
from seqocr.projects.project import Project
from seqocr.proofreading.images import save_views, view_path

TOKEN = "benchmark"
CLIENTS = 8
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
    """The server's process and port."""
    command = [*SEQOCR, "serve", folder, "--port", "0", "--token", TOKEN, "--no-browser"]
    with psutil.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
        try:
            yield process, urlsplit(process.stdout.readline()).port
        finally:
            process.terminate()


class Client(http.client.HTTPConnection):
    def ask(self, method, path, body=None, kind="application/json"):
        self.request(method, path, body, {"Authorization": f"Bearer {TOKEN}", "Content-Type": kind})
        answer = self.getresponse()
        content = answer.read()
        if answer.status not in (200, 204):
            raise http.client.HTTPException(f"{path}: {answer.status} {content[:200]}")
        return content

    def read_file(self, content):
        head = f'--{BOUNDARY}\r\nContent-Disposition: form-data; name="file"; filename="scan"\r\n\r\n'
        body = head.encode() + content + f"\r\n--{BOUNDARY}--\r\n".encode()
        return self.ask("POST", "/api/read", body, f"multipart/form-data; boundary={BOUNDARY}")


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


def project(options, scratch):
    lines = fill_project(scratch / "large", options.pages)
    print(f"A project of {options.pages:,} A4 pages, each of {lines} lines; milliseconds as a client sees them")
    times = {}

    @contextmanager
    def timing(step):
        started = time.perf_counter()
        yield
        times.setdefault(step, []).append(1000 * (time.perf_counter() - started))

    for _ in range(5):
        with timing("open the project's file, and list its pages"), closing(Project(scratch / "large")) as opened:
            opened.progress()
    with serving(scratch / "large") as (_, port), closing(Client("127.0.0.1", port)) as client:
        client.ask("GET", "/api/project")  # waits for the start
        front = 1
        for page in random.Random(0).sample(range(2, options.pages + 1), min(options.pages - 1, 50)):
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


def megabytes(process):
    return sum(member.memory_info().rss for member in [process, *process.children(recursive=True)]) / 2**20


def under_load(process, port, contents, seconds):
    """The answers a second, the errors, and the server's memory after each quarter of the time."""
    is_over = threading.Event()
    errors = []

    def keep_asking(first):
        answers = 0
        with closing(Client("127.0.0.1", port)) as client:
            for content in islice(cycle(contents), first, None):
                if is_over.is_set():
                    break
                try:
                    client.read_file(content)
                    answers += 1
                except (OSError, http.client.HTTPException) as error:
                    errors.append(error)
                    client.close()
        return answers

    started, memory = time.perf_counter(), []
    with ThreadPoolExecutor(CLIENTS) as clients:
        counts = clients.map(keep_asking, range(CLIENTS))
        for _ in range(4):
            time.sleep(seconds / 4)
            memory.append(megabytes(process))
        is_over.set()
    return sum(counts) / (time.perf_counter() - started), errors, memory


def command_speed(contents, suffixes, count, folder):
    """Files a second for `seqocr read` on all cores, start-up included."""
    folder.mkdir()
    for number, (content, suffix) in enumerate(islice(cycle(zip(contents, suffixes, strict=True)), count)):
        (folder / f"{number}{suffix}").write_bytes(content)
    started = time.perf_counter()
    subprocess.run(
        [*SEQOCR, "read", folder, "-f", "jsonl"], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, check=True
    )
    seconds = time.perf_counter() - started
    shutil.rmtree(folder)
    return count / seconds


def api(options, scratch):
    def loaded(paths):
        return [path.read_bytes() for path in paths], [path.suffix for path in paths]

    kinds = (
        {"files": loaded(options.files)}
        if options.files
        else {"pages": ([a4_page()], [".jpg"]), "lines": loaded(LINES)}
    )
    print(f"{CLIENTS} clients call /api/read for {options.seconds:g} s; the command then reads as many files")
    for kind, (contents, suffixes) in kinds.items():
        with serving(scratch / "empty") as (process, port):
            under_load(process, port, contents, 1)  # starts the workers
            speed, errors, memory = under_load(process, port, contents, options.seconds)
        usual = command_speed(contents, suffixes, max(round(speed * options.seconds), 1), scratch / "files")
        print(f"  {kind}: {speed:.1f} a second, {speed / usual:.0%} of the command's {usual:.1f}; {len(errors)} errors")
        print(f"    MB of all its processes, after each quarter: {', '.join(f'{size:.0f}' for size in memory)}")
        if errors:
            print(f"    the first error: {errors[0]}")


if __name__ == "__main__":
    parts = {"project": project, "api": api}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help="project or api; by default both")
    parser.add_argument("--seconds", type=float, default=60, help="how long the clients call")
    parser.add_argument("--pages", type=int, default=1000, help="the size of the project")
    parser.add_argument("--files", type=Path, nargs="+", help="what the clients send")
    options = parser.parse_args()
    if set(options.parts) - set(parts):
        parser.error("the parts are project and api")
    print(hardware(), flush=True)
    for name in options.parts or parts:
        with tempfile.TemporaryDirectory() as scratch:
            parts[name](options, Path(scratch))
