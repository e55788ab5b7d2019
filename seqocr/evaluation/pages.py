"""Read whole pages as `read` would, and score their lines, order, regions and text."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from seqocr.core.geometry.boxes import corners
from seqocr.core.geometry.shapes import LineShape, Points
from seqocr.core.problems import UNREADABLE, Problems
from seqocr.core.processes import ordered_map
from seqocr.datasets.truth import PageTruth
from seqocr.documents.jobs.pages import Document
from seqocr.errors import ImageError
from seqocr.evaluation.matching import Matches, match_by_outline, match_by_text
from seqocr.evaluation.metrics import Reading
from seqocr.results import Line, Result, mean_confidence

ReadPage = Callable[[Document], Result]
Spelling = Callable[[str], str]


@dataclass(frozen=True)
class PageScore:
    """`reading` has the page's text as one line. The outlines are in shares of the page's sides."""

    truth: PageTruth
    reading: Reading
    true_lines: int
    found_lines: int
    typed_lines: int
    exact_lines: int
    matches: Matches
    true_outlines: Sequence[Points]
    found_outlines: Sequence[Points]
    regions: Sequence[tuple[str, bool]] = ()  # the kind of each true region, and whether it was found


def _outline(line: Line, result: Result) -> Points:
    page = result.pages[0]
    return np.divide(line.polygon or corners(line.box), (page.width, page.height), dtype=np.float64)


def regions_found(shapes: Sequence[LineShape], result: Result, matches: Matches) -> list[tuple[str, bool]]:
    """A true region is found if one that was read has the same lines, and the same kind if the truth names one."""
    kinds = {region.id: region.kind for region in result.regions}
    found = defaultdict(set)
    for number, line in enumerate(result.lines):
        found[line.region].add(matches.get(number))
    kind_of = {frozenset(lines): kinds.get(name, "paragraph") for name, lines in found.items()}
    true = defaultdict(set)
    for number, shape in enumerate(shapes):
        true[shape.region, shape.kind].add(number)
    outcomes = ((kind, kind_of.get(frozenset(lines))) for (_, kind), lines in true.items())
    return [(kind or "untyped", bool(read) and kind in ("", read)) for kind, read in outcomes]


def _score_page(read: ReadPage, spelling: Spelling, truth: PageTruth) -> PageScore | ImageError:
    try:
        picture, shapes = truth.layout.load() if truth.layout else (None, [])
        result = read(Document.of(truth.image if picture is None else picture, str(truth.image)))
    except ImageError as error:
        return error
    labels = list(filter(None, map(spelling, truth.text.split("\n"))))
    found_outlines = [_outline(line, result) for line in result.lines] if len(result.pages) == 1 else []
    if picture is None:
        true_outlines = []
        matches = match_by_text([spelling(line.text) for line in result.lines], labels)
    else:
        true_outlines = [shape.polygon / picture.shape[1::-1] for shape in shapes]
        matches = match_by_outline(found_outlines, true_outlines)
    is_typed = bool(labels) or not truth.untyped
    kept = [line for index, line in enumerate(result.lines) if is_typed and matches.get(index) not in truth.untyped]
    texts = [spelling(line.text) for line in kept]
    text = " ".join(filter(None, texts))
    return PageScore(
        truth=truth,
        reading=Reading(truth.image, " ".join(labels), text, mean_confidence(kept), page=truth.number),
        true_lines=len(shapes) if truth.layout else len(labels),
        found_lines=len(result.lines),
        typed_lines=len(labels),
        exact_lines=(Counter(labels) & Counter(texts)).total(),
        matches=matches,
        true_outlines=true_outlines,
        found_outlines=found_outlines,
        regions=regions_found(shapes, result, matches),
    )


def score_each_page(
    read: ReadPage, spelling: Spelling, pages: Sequence[PageTruth], problems: Problems, jobs: int
) -> Iterator[PageScore]:
    """A score for every page that can be decoded."""
    for outcome in ordered_map(partial(_score_page, read, spelling), pages, jobs, chunk=1):
        if isinstance(outcome, ImageError):
            problems.add(UNREADABLE, str(outcome))
        else:
            yield outcome
