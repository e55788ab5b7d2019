"""Page reading, on pages composed from real lines: python benchmarks/pages.py [val|test]"""

import sys

import editdistance
from common import SETS
from compose import compose, found_one_to_one, line_ink

import seqocr
from seqocr.datasets.readers import read_dataset
from seqocr.datasets.sample import Problems
from seqocr.text.normalise import tidy

# Columns, line pitch in line heights, and degrees of skew.
SHAPES = [(1, 0.9, 0), (2, 0.85, 3), (1, 1.1, -12), (2, 1.0, -1)]
LINES_A_PAGE = 24
SHORTEST_LINE = 15  # the composer gives every line one height, which would make a page number huge


def composed_pages(split):
    reader, totals = seqocr.load("urdu"), dict.fromkeys(("lines", "found", "characters", "as pages", "one by one"), 0)
    for number, book in enumerate(sorted((SETS / "urdu-lines" / split).iterdir())):
        samples = [sample for sample in read_dataset([book], Problems()) if len(sample.text) >= SHORTEST_LINE]
        if len(samples := samples[:LINES_A_PAGE]) < LINES_A_PAGE:
            continue
        inks, texts = [line_ink(sample.image, 64) for sample in samples], [sample.text for sample in samples]
        page = compose(inks, texts, *SHAPES[number % len(SHAPES)])
        result, reference = reader.read(page.image), tidy(" ".join(texts))
        alone = " ".join(reader.read(line, layout="line").text for line in page.lines)
        totals["lines"] += len(samples)
        totals["found"] += found_one_to_one(page, result.lines)
        totals["characters"] += len(reference)
        totals["as pages"] += editdistance.eval(reference, tidy(result.text))
        totals["one by one"] += editdistance.eval(reference, tidy(alone))
    print(f"composed pages: {totals['found'] / totals['lines']:.1%} of {totals['lines']} lines found one to one")
    print(*(f"CER {way}: {totals[way] / totals['characters']:.2%}" for way in ("as pages", "one by one")), sep="\n")


if __name__ == "__main__":
    composed_pages(sys.argv[1] if sys.argv[1:] else "test")
