"""Tell that all of a PDF page's text is right without reading the page, from a few words in each of its fonts.

The text alone cannot tell: Tifinagh at Latin codes copies as good Berber.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import groupby

import numpy as np
import pypdfium2
from rapidfuzz.distance import Indel

from seqocr.core.imaging.codec import ImageSource, is_file
from seqocr.core.imaging.ink import Grey, contrasting_grey
from seqocr.core.text.scripts import script_counts
from seqocr.formats.pdf.own_text import OwnWord, runs, text_of, unbroken
from seqocr.formats.pdf.page import SearchablePage
from seqocr.formats.pdf.wrong_fonts import SHORTEST_TELLING, is_foreign, letters_of
from seqocr.inputs.pdf import opened_page, rendered
from seqocr.inputs.pdf_text import ExistingText, existing_text
from seqocr.inputs.sources import kind_of

_MOST_WORDS = 12  # of a sample
_RIGHT_FROM = 0.85  # the share of its letters that must be read as they copy
_SCALE, _LONGEST_SIDE = 3, 3000  # pixels to a point, and of the page
_MARGIN = 0.15  # of a sample's height


def _kinds(word: OwnWord) -> set[tuple[str, str]]:
    """Each font with the script that it gives there, since one may be right in Latin and wrong in Urdu."""
    letters = (item for item in word if item.char.isalpha() or not item.is_real)
    return {(item.font, "".join(script_counts(item.char * item.char.isalpha()))) for item in letters}


def _samples(existing: ExistingText) -> list[list[OwnWord]]:
    """For each font, the longest stretch of a line in which every word has it."""
    stretches = defaultdict(list)
    for run in runs(unbroken(existing.shown), existing):
        kinds = [set() if any(map(is_foreign, word)) else _kinds(word) for word in run]
        for kind in sorted(set().union(*kinds)):
            for has_it, group in groupby(enumerate(kind in own for own in kinds), lambda pair: pair[1]):
                words = [run[at] for at, _ in group][:_MOST_WORDS]
                if has_it and max(map(len, words)) >= SHORTEST_TELLING:
                    stretches[kind].append(words)
    longest = (max(found, key=lambda words: sum(map(len, words))) for found in stretches.values())
    return list({(words[0][0].place, len(words)): words for words in longest}.values())


def _pictures(pdf: ImageSource, number: int, samples: list[list[OwnWord]]) -> Iterator[Grey]:
    with opened_page(pdf, number) as page:
        scale = min(_SCALE, _LONGEST_SIDE / max(page.get_size()))
        size = [max(round(side * scale), 1) for side in page.get_size()]
        pixels = rendered(page, *size)
        to_pixels = pypdfium2.PdfPosConv(page, (0, 0, *size, 0)).to_bitmap
        boxes = [np.array([item.box for word in sample for item in word]).reshape(-1, 2) for sample in samples]
        corners = [np.array([to_pixels(*box.min(axis=0)), to_pixels(*box.max(axis=0))]) for box in boxes]
    for pair in corners:
        margin = round(_MARGIN * np.ptp(pair[:, 1])) + 2
        left, top = (pair.min(axis=0) - margin).clip(0, np.subtract(size, 1))
        right, bottom = np.maximum(pair.max(axis=0) + margin, (left + 1, top + 1))
        yield contrasting_grey(np.ascontiguousarray(pixels[top:bottom, left:right]))


def _agrees(sample: list[OwnWord], reading: str) -> bool:
    own = letters_of(text_of(sample))
    words = [letters for letters in map(letters_of, reading.split()) if len(letters) >= SHORTEST_TELLING]
    is_in_order = sum(len(word) for word in words if word in own) >= _RIGHT_FROM * sum(map(len, words))
    return is_in_order and Indel.normalized_similarity(own, letters_of(reading)) >= _RIGHT_FROM


def right_page(original: ImageSource, number: int, read_line: Callable[[Grey], str]) -> SearchablePage | None:
    """The page as it is, if it is a PDF's, its text is all that it shows, and each sample reads as it copies."""
    if not (is_file(original) and kind_of(original) == "pdf"):
        return None
    existing = existing_text(original, number)
    if not existing.is_complete:
        return None
    samples = _samples(existing)
    if not samples and any(not item.is_real for item in existing.shown):
        return None
    pictures = _pictures(original, number, samples)
    is_right = all(_agrees(sample, read_line(picture)) for sample, picture in zip(samples, pictures, strict=True))
    return SearchablePage(number, original, keeps_own_text=True) if is_right else None
