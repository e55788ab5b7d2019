"""Tell the stars and rings that part two scenes from text, although they were read as letters or digits."""

import re

from seqocr.formats.book.blocks import PrintedLine

_SIGN = "[*٭☆★✩✶❁❀❖◆◇♦○●◎•§⁂~]"
_MISREAD = "[0۰٠۵٥۸٨۷٧oOxہⵔⴰⵙⵥⵣⵅⵖ]"  # what those are read as
_ORNAMENT = re.compile(
    rf"""[^\w؟?!”“"]*                                     # signs alone
      | .{{0,3}}{_SIGN}.{{0,3}}{_SIGN}.{{0,3}}            # a row of stars, of which some were misread
      | (?=.*{_SIGN})(?:\W|{_MISREAD})+
      | \W*({_MISREAD})(?:\W*\1){{2,}}\W*                 # or all
      | \W*{_MISREAD}(?:[ ]?[.۔…]{{2}}\W*{_MISREAD})+\W*  # rings between dots
      | [.۔… ]{{3,}}[0۰٠oO][.۔… ]{{3,}}
    """,
    re.VERBOSE,
)
_DOUBTFUL = 0.7
_LOW = 0.55  # of the height of the body's lines


def is_ornament(line: PrintedLine, body_height: float) -> bool:
    """Given that it stands alone in the middle of its column. Words are higher than a row of stars, and read better."""
    is_flat = line.place.height < _LOW * body_height and line.place.width > 2 * line.place.height
    return (is_flat and line.confidence < _DOUBTFUL) or bool(_ORNAMENT.fullmatch(line.text.chars))
