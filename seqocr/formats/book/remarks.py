"""What the book step set apart or could not place. Every word that was read is in the book, or in one of these."""

import logging
from collections import Counter
from collections.abc import Sequence
from typing import Literal, NamedTuple

log = logging.getLogger(__name__)

RemarkKind = Literal[
    "running-head",  # set apart, as is a running foot
    "page-number",  # set apart
    "watermark",  # set apart: a stamp or an address that stands on page after page
    "ornament",  # set apart: stars or rings that were read as letters or digits, and are now a scene break
    "unmarked-note",  # in the book, but at the end of its page's text, since its mark was not found
]


class Remark(NamedTuple):
    """`page` is the `number` of its `BookPage`, and `region` the id of its region there."""

    kind: RemarkKind
    source: str
    page: int
    region: str
    text: str


def log_remarks(remarks: Sequence[Remark]) -> None:
    """A line for each kind, under the name of the book's first file."""

    def counted(kind: RemarkKind) -> str:
        texts = Counter(remark.text for remark in remarks if remark.kind == kind)
        return "; ".join(f"{text} ({count})" for text, count in texts.most_common())

    source = remarks[0].source if remarks else ""
    if heads := counted("running-head"):
        log.info("%s: set apart as running heads, since other pages have their like: %s", source, heads)
    if stamps := counted("watermark"):
        log.info("%s: set apart as watermarks, since they stand on page after page: %s", source, stamps)
    if ornaments := counted("ornament"):
        log.info("%s: took for ornaments between scenes: %s", source, ornaments)
    if numbers := ", ".join(remark.text for remark in remarks if remark.kind == "page-number"):
        log.info("%s: set apart as page numbers: %s", source, numbers)
    if loose := [remark for remark in remarks if remark.kind == "unmarked-note"]:
        pages = ", ".join(map(str, dict.fromkeys(remark.page for remark in loose)))
        message = "%s: found no mark for %d footnote(s), which stand at the ends of their pages: %s"
        log.warning(message, source, len(loose), pages)
