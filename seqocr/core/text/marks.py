"""The signs by which a line begins an item or ends a sentence."""

import re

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
