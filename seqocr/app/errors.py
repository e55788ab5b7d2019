"""What the start page can be told has gone wrong. It has a sentence for each code, in each language."""

from typing import Literal

from seqocr.errors import SeqocrError

Code = Literal["bad_name", "long_name", "name_taken", "gone", "in_use", "unreadable", "no_model", "disk", "crashed"]


class Refusal(SeqocrError):
    """`detail` is the cause in English, where there is more to say than the code."""

    def __init__(self, code: Code, detail: str = "") -> None:
        super().__init__(code, detail)
        self.code = code
        self.detail = detail
