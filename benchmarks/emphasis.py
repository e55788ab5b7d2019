"""Emphasis on pages that Chromium sets in held-out fonts, and its cost: python benchmarks/emphasis.py [PART...]"""

import sys
import time
from collections import defaultdict

import numpy as np
from common import ROOT, SETS, run_parts

sys.path.append(str(ROOT / "recipes"))

from emphasis_pages import SCANS, set_pages, shared_widths, tilted, worn

from seqocr.jobs.pages import Document, PageReader, ReadOptions, working_models
from seqocr.pages.emphasis import with_emphasis
from seqocr.transcript import EMPHASES

PAGES, DICTIONARY_PAGES = 48, 8


def report(pages):
    """A word that was set has the marks of the word that was read over most of it, and none if it was not read."""
    rows = defaultdict(list)
    for page, lines in pages:
        marks = [[name in word.emphasis for name in EMPHASES] for line in lines for word in line.words]
        widths = np.vstack([np.zeros(len(page.words)), shared_widths(page, lines)])
        found = np.array([[False] * len(EMPHASES), *marks])[widths.argmax(axis=0)]
        for language in (page.language, "all"):
            rows[language].append(np.hstack([page.words[:, 4:] > 0, found]))
    for language, parts in sorted(rows.items()):
        true, found = np.hsplit(np.vstack(parts), 2)
        shares = [
            f"{name} {found[true[:, at], at].mean():.1%} of {true[:, at].sum()}" for at, name in enumerate(EMPHASES)
        ]
        plain = found[~true.any(axis=1)]
        print(f"{language}: {', '.join(shares)}; {plain.any(axis=1).mean():.2%} of {len(plain)} plain words marked")


def typeset():
    """Half of the pages are tilted. Each is read as it is, and as a grey, a coarse or a black-and-white scan."""
    read, rng = ReadOptions("page").image_reader(working_models(None)), np.random.default_rng(0)
    pages = [*set_pages("test", PAGES), *set_pages("test", DICTIONARY_PAGES, are_dictionaries=True)]
    pages = [tilted(page, rng) for page in pages]
    print("clean")
    report((page, read(page.clean).lines) for page in pages)
    print("scanned")
    report((page, read(worn(page, rng, SCANS)).lines) for page in pages)


def real():
    """These pages have no labels of emphasis, and nearly all their words are plain."""
    reader = PageReader(working_models(None), ReadOptions())
    for name in ("books", "urdu-news"):
        words, reading, marking = [], 0, 0
        for path in sorted((SETS / name).glob("*.png")):
            started = time.process_time()
            page = reader.read_page(Document.of(path))
            read = time.process_time()
            with_emphasis(page.image.picture, page.found.lines)
            reading, marking = reading + read - started, marking + time.process_time() - read
            words += [word for line in page.found.lines for word in line.words]
        shares = ", ".join(f"{np.mean([mark in word.emphasis for word in words]):.2%} {mark}" for mark in EMPHASES)
        cost = f"{3e5 * marking / len(words):.1f} ms for 300 words, {marking / reading:.1%} of reading"
        print(f"{name}: of {len(words)} words, {shares}; {cost}")


if __name__ == "__main__":
    run_parts(typeset, real)
