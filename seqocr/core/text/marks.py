"""The signs by which a line begins an item or ends a sentence."""

import re
from typing import NamedTuple

ITEM_NUMBER = re.compile(
    r"""^(?:
        [(\[)]\ ?(?:\d{1,3}|[^\W\d_]|الف|[ivx]{1,4})\ ?[)\](]  # (3), (b) or (iv)
      | \d{1,3}(?:[.٫۔]\d{1,2})*\ ?[-.۔)–](?!\d)               # 3. or 2.1)
      | \d{1,2}(?:[.٫۔]\d{1,2})+(?=\ )                         # 2.1
      | (?:[a-z]|[ivx]{1,4})[.)](?=\ )                         # b. or iv)
    )\ ?""",
    re.VERBOSE,
)
BULLET = re.compile(r"^[•●■▪★☆◆○·*٭] ?")
ENDS_SENTENCE = re.compile(r"""[.۔!?؟…][\s"“”»«'‘’)\]]*$""")


class Counted(NamedTuple):
    """An item's number, and the signs before and after it."""

    before: str
    number: int
    after: str


def counted_item(mark: str) -> Counted | None:
    """None, unless the mark is one whole number, in any digits."""
    match = re.fullmatch(r"(\W?) ?(\d+) ?(\W?)", mark)
    return Counted(match[1], int(match[2]), match[3]) if match else None
