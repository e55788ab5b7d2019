"""Whole pages and their regions, and wrong words in newspapers: python benchmarks/books.py [PART...]"""

import json
import os
import unicodedata
from collections import Counter
from itertools import pairwise

import numpy as np
from common import SETS, run_parts
from PIL import Image
from rapidfuzz.distance import Levenshtein

import seqocr
from seqocr.core.text.normalise import tidy

MODELS = os.environ.get("MODELS", "").split() or None
UNORDERED = {"table", "header", "footer", "page-number", "marginalia"}
SAME_ROW = 0.35  # of the pitch
SAME_LETTER = str.maketrans({"ي": "ی", "ى": "ی", "ك": "ک", "ه": "ہ", "ۂ": "ہ", "ۓ": "ئے"})


def lines_within(box, middles):
    return np.flatnonzero(((middles >= box[:2]) & (middles <= box[2:])).all(axis=1)).tolist()


def has_its_rows(region, levels):
    """A verse's halves may be two lines."""
    steps = np.diff(levels) * region["rows"] / (region["box"][3] - region["box"][1])
    is_beside = np.abs(steps) < SAME_ROW
    in_halves = region["kind"] == "verse" and not any(map(all, pairwise(is_beside)))
    return len(levels) - in_halves * is_beside.sum() == region["rows"] and (steps >= -SAME_ROW).all()


def regions():
    """A page is whole if its body has the right rows, in order. A region is right with the same lines and kind."""
    reader, whole, right, count = seqocr.load(MODELS), [], Counter(), Counter()
    for path in sorted(path for path in (SETS / "books").iterdir() if path.suffix != ".json"):
        result, truth = reader.read(path), json.loads(path.with_suffix(".json").read_bytes())["regions"]
        middles = np.reshape([line.box for line in result.lines], (-1, 2, 2)).mean(axis=1)
        found = [(region.kind, lines_within(region.box, middles)) for region in result.regions]
        owned = [(region, lines_within(region["box"], middles)) for region in truth]
        count.update(region["kind"] for region in truth)
        right.update(region["kind"] for region, own in owned if own and (region["kind"], own) in found)
        body = [(region, own) for region, own in owned if region["kind"] not in UNORDERED]
        order = [number for _, own in body for number in own]
        whole.append(order == sorted(order) and all(has_its_rows(region, middles[own, 1]) for region, own in body))
    print(f"{sum(whole)} of {len(whole)} pages whole and in order; {right.total() / count.total():.1%} of the regions")
    print(", ".join(f"{kind} {right[kind]} of {number}" for kind, number in count.most_common()))


def bare_words(text):
    """Without marks and punctuation."""
    unmarked = (char for char in text.translate(SAME_LETTER) if unicodedata.category(char) != "Mn")
    return "".join(char if char.isalnum() else " " for char in unmarked).split()


def matches(label, reading):
    """The place in the reading of each word of the label that it has."""
    blocks = Levenshtein.opcodes(label, reading).as_matching_blocks()
    return {block.a + step: block.b + step for block in blocks for step in range(block.size)}


def words():
    """The labels have slips, so only words count on which they agree with a second reading."""
    reader, folder, counts = seqocr.load(MODELS), SETS / "urdu-news", Counter()
    for name, second in json.loads((folder / "second-reading.json").read_bytes()).items():
        label = bare_words(unicodedata.normalize("NFC", (folder / name).with_suffix(".gt.txt").read_text("utf-8")))
        read = [word for line in reader.read(folder / name).lines for word in line.words]
        parts = [(part, word) for word in read for part in bare_words(word.text)]
        agreed = matches(label, bare_words(unicodedata.normalize("NFC", second)))
        places = matches(label, [part for part, _ in parts])
        counts.update(agreed=len(agreed), read=len(read), marked=sum(word.doubtful for word in read))
        counts.update(spaced=sum(word.doubtful_spacing and not word.doubtful for word in read))
        for number in agreed.keys() - places.keys():
            first = max((place + 1 for other, place in places.items() if other < number), default=0)
            last = min((place for other, place in places.items() if other > number), default=len(parts))
            start = max((other + 1 for other in places if other < number), default=0)
            end = min((other for other in places if other > number), default=len(label))
            is_misspelt = "".join(label[start:end]) != "".join(part for part, _ in parts[first:last])
            is_marked = any(word.doubtful for _, word in parts[first:last])
            is_parted = any(word.doubtful_spacing for _, word in parts[first:last])
            counts.update(wrong=1, misspelt=is_misspelt, caught=is_misspelt and is_marked)
            counts.update(parted=not is_misspelt and (is_marked or is_parted))
    print(f"{counts['wrong'] / counts['agreed']:.2%} of {counts['agreed']} agreed words are wrong")
    caught, marked = counts["caught"] / counts["misspelt"], counts["marked"] / counts["read"]
    print(f"{caught:.0%} of the {counts['misspelt']} misspelt ones are marked doubtful, and {marked:.1%} of all words")
    parted, spaced = counts["parted"] / (counts["wrong"] - counts["misspelt"]), counts["spaced"] / counts["read"]
    print(f"{parted:.0%} of those with only a wrong space have a mark; {spaced:.1%} of all have only that of spacing")


def lithographs():
    """A line that is cut one pixel otherwise reads otherwise, so four pages are too few to read only once."""
    reader, paths = seqocr.load(MODELS), sorted((SETS / "urdu-pages").glob("*.jpg"))
    pictures = [np.asarray(Image.open(path)) for path in paths]
    labels = [tidy(path.with_suffix(".gt.txt").read_text("utf-8")) for path in paths]
    rates = []
    for step in range(12):
        texts = (tidy(reader.read(picture[3 * step :, 5 * step :]).text) for picture in pictures)
        rates.append(sum(map(Levenshtein.distance, labels, texts)) / sum(map(len, labels)))
    print(
        f"with a few pixels cut from the margins: CER {np.mean(rates):.2%}, from {min(rates):.2%} to {max(rates):.2%}"
    )


if __name__ == "__main__":
    run_parts(regions, words, lithographs)
