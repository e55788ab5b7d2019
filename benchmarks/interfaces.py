"""Each reading feature by the command, the Python API and the server: python benchmarks/interfaces.py [WORD...]

All have one core. The command and Tesseract are whole processes; the API and the server have already read something.
With words, only the rows that hold one of them are timed.
"""

import json
import logging
import os
import shutil
import subprocess
import sys
import tempfile
import textwrap
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import chdir, closing
from pathlib import Path
from typing import NamedTuple

import pikepdf
from common import ROOT, SEQOCR, SETS, hardware, tesseract, timed
from pikepdf import Name
from PIL import Image
from server import Client, serving

import seqocr

sys.path.append(str(ROOT))
from tests.pages.video.film import film

PAGES = sorted((SETS / "typeset").glob("urdu-*.png"))[:10]
LINES = sorted((SETS / "urdu-lines" / "val").rglob("*.jpg"))[::4][:100]
LETTERS = sorted((SETS / "tifinagh-chars" / "images").rglob("*.*"))[::25][:1000]
LITHOGRAPHS = sorted((SETS / "urdu-pages").glob("*.jpg"))

Step = Callable[[list[Path]], object]


class Feature(NamedTuple):
    """Its steps each take the files that `inputs` matches. Tesseract's `peer` starts with the name of its input."""

    name: str
    inputs: str
    command: str
    api: Step
    server: Step | None = None
    peer: str = ""


def write_typed_pdf(path: str, count: int) -> None:
    lines = textwrap.wrap((ROOT / "benchmarks" / "french.txt").read_text("utf-8"), 80)
    shown = b"".join(pikepdf.String(line.encode("cp1252", "replace")).unparse() + b" ' " for line in lines)
    font = {"/Type": Name.Font, "/Subtype": Name.Type1, "/BaseFont": Name.Helvetica, "/Encoding": Name.WinAnsiEncoding}
    with pikepdf.new() as pdf:
        for _ in range(count):
            page = pdf.add_blank_page()
            page.Resources = pikepdf.Dictionary(Font={"/F": font})
            page.Contents = pdf.make_stream(b"BT /F 12 Tf 18 TL 72 720 Td " + shown + b"ET")
        pdf.save(path)


def write_inputs(is_large: bool) -> None:
    """Into the working folder. The small ones are the first of the large."""

    def chosen(paths: Sequence[Path]) -> Sequence[Path]:
        return paths if is_large else paths[:1]

    for folder, paths in {"lines": LINES, "pages": PAGES, "letters": LETTERS, "given": LITHOGRAPHS}.items():
        Path(folder).mkdir()
        for number, path in enumerate(chosen(paths)):
            for own in filter(Path.exists, map(path.with_suffix, (path.suffix, ".gt.txt", ".xml"))):
                shutil.copy(own, f"{folder}/{number:04d}{own.name.removeprefix(path.stem)}")
        Path(f"{folder}.txt").write_text("".join(f"{path}\n" for path in chosen(paths)))
    first, *others = scans = [Image.open(path).convert("L") for path in chosen(PAGES)]
    first.save("scan.tif", save_all=True, append_images=others, dpi=(200, 200), compression="tiff_lzw")
    first.save("scan.pdf", save_all=True, append_images=others, resolution=200, quality=90)
    for number, scan in enumerate(scans):
        scan.save("page.pgm")
        subprocess.run(["c44", "-dpi", "200", "page.pgm", f"{number:04d}.djvu"], check=True)
    subprocess.run(["djvm", "-c", "scan.djvu", *sorted(Path().glob("*.djvu"))], check=True)
    with pikepdf.open(SETS / "tifinagh-lines" / "awal.pdf") as typed:
        del typed.pages[4 if is_large else 2 :], typed.pages[0]
        typed.save("wrong.pdf")
    write_typed_pdf("right.pdf", len(scans))
    captions = [(Image.open(path).convert("L"), 3) for path in chosen(LINES[:10])]
    film("clip.mp4", captions, size=(1280, 720), shake=1, noise=2)


def exported(client: Client, path: Path, formats: Sequence[str]) -> None:
    """As the proofreading page does it: add the file, wait for its pages, and export."""
    unseen = path.with_stem("unseen")  # a file that the project once had would not be read again
    unseen.write_bytes(path.read_bytes() + os.urandom(8))
    document = json.loads(client.send_file("/api/documents", unseen))["id"]
    while b'"waiting"' in client.ask("GET", "/api/project"):
        time.sleep(0.1)
    for name in formats:
        client.ask("GET", f"/api/export?format={name}&document={document}")
    client.ask("DELETE", f"/api/documents/{document}")


def features(reader: seqocr.Reader, client: Client) -> Iterator[Feature]:
    def read(name: str, inputs: str, option: str = "", query: str = "", peer: str = "", **options: object) -> Feature:
        return Feature(
            name,
            inputs,
            f"read -f jsonl {option}",
            lambda paths: [json.dumps(reader.read(path, **options).to_dict()) for path in paths],
            lambda paths: [client.send_file(f"/api/read?{query}", path) for path in paths],
            peer,
        )

    def written(name: str, inputs: str, formats: Sequence[str], outputs: str, peer: str = "") -> Feature:
        def save(paths: list[Path]) -> None:
            result = reader.read(paths[0])
            for form in formats:
                result.save(f"saved/{form}", form)

        command = f"read --overwrite {outputs}"
        return Feature(name, inputs, command, save, lambda paths: exported(client, paths[0], formats), peer)

    yield read("Lines (1 / 100)", "lines/*.jpg", "--layout line", "layout=line", "lines.txt --psm 7", layout="line")
    yield read("Page images", "pages/*.png", peer="pages.txt")
    yield read("Scanned PDF", "scan.pdf")
    yield read("PDF with 8 alternatives", "scan.pdf", "--n-best 8", "n_best=8", alternatives=8)
    yield written(
        "PDF to Word, EPUB, Markdown", "scan.pdf", ("docx", "epub", "markdown"), "-o a.docx -o a.epub -o a.md"
    )
    yield written("TIFF to hOCR and ALTO", "scan.tif", ("hocr", "alto"), "-o a.hocr -o a.xml", "scan.tif hocr alto")
    yield written("DjVu to PAGE", "scan.djvu", ["page"], "-f page -o page/")
    yield written("TIFF to searchable PDF", "scan.tif", ["pdf"], "-o a.pdf", "scan.tif pdf")
    yield written("PDF with wrong text (1 / 3 pages)", "wrong.pdf", ["pdf"], "-o a.pdf")
    kept = written("PDF with right text", "right.pdf", ["pdf"], "-o a.pdf")
    yield kept._replace(api=lambda paths: reader.read_files(paths, "a.pdf", overwrite=True))
    yield read("Lines given in PAGE (1 / 4 pages)", "given/*.jpg", "--lines given", lines="given")._replace(server=None)
    yield Feature("720p video (3 / 30 s)", "clip.mp4", "read -f srt", lambda paths: reader.read_video(paths[0]))
    letters = seqocr.load("tifinagh-chars")
    letters.classify(LETTERS[0])
    command = "chars predict -m tifinagh-chars"
    yield Feature("Characters (1 / 1,000)", "letters/*", command, lambda paths: list(map(letters.classify, paths)))
    yield Feature("Scoring lines (1 / 100)", "lines", "eval", seqocr.evaluate)


def seconds_of(step: Step, paths: list[Path]) -> float:
    started = time.perf_counter()
    step(paths)
    return time.perf_counter() - started


def times(feature: Feature, folder: str, client: Client) -> list[float | None]:
    client.close()  # the server hangs up on an idle one, and the next request connects anew
    with chdir(folder):
        paths = sorted(Path().glob(feature.inputs))
        return [
            timed([*SEQOCR, *feature.command.split(), *paths])[0],
            seconds_of(feature.api, paths),
            seconds_of(feature.server, paths) if feature.server else None,
            tesseract(*feature.peer.split())[0] if feature.peer else None,
        ]


def main(words: Sequence[str]) -> None:
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:1])
    logging.disable()
    print(hardware(), flush=True)
    for folder in ("small", "large"):
        Path(folder).mkdir()
        with chdir(folder):
            write_inputs(folder == "large")
    timed([*SEQOCR, "read", *PAGES])  # the first such job after installing compiles the search
    with serving("project") as port, closing(Client("127.0.0.1", port)) as client:
        reader = seqocr.load()
        for path in LITHOGRAPHS:
            reader.read(path)
        for path in LITHOGRAPHS:
            client.send_file("/api/read", path)
        print(
            "| Seconds for 1 / 10 pages, or as stated | Command | Python | Server | Tesseract |\n|---|---|---|---|---|"
        )
        for feature in features(reader, client):
            if not words or any(word in feature.name for word in words):
                pairs = zip(times(feature, "small", client), times(feature, "large", client), strict=True)
                cells = (f"{small:.2f} / {large:.1f}" if large else "" for small, large in pairs)
                print(f"| {feature.name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        main(sys.argv[1:])
