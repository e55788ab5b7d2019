"""Errors as the page gets them: a code and its values, for which each language's catalogue has a sentence.

All of seqocr raises errors in English, and a project stores them so. The English catalogue says which has which code.
"""

import json
import re
from collections.abc import Mapping
from functools import cache
from pathlib import Path

from pydantic import BaseModel
from starlette.responses import JSONResponse

_ENGLISH = Path(__file__).parent / "static" / "languages" / "en.json"


@cache
def _patterns() -> dict[str, re.Pattern[str]]:
    """A message may have a file's name before it, and a page's number after it."""
    messages = json.loads(_ENGLISH.read_text("utf-8"))["messages"]
    bodies = {code: re.sub(r"\\{(\w+)\\}", r"(?P<\1>.+?)", re.escape(english)) for code, english in messages.items()}
    return {code: re.compile(rf"(?:(?P<subject>.+): )?{body}(?: \(page \d+\))?") for code, body in bodies.items()}


class Problem(BaseModel):
    """`detail` is the cause and the remedy in English. `code` is null for one that no catalogue has."""

    detail: str
    code: str | None = None
    values: dict[str, str] = {}

    @classmethod
    def of(cls, message: str) -> "Problem":
        for code, pattern in _patterns().items():
            if found := pattern.fullmatch(message):
                return cls(detail=message, code=code, values={name: v for name, v in found.groupdict().items() if v})
        return cls(detail=message)


def refusal(status: int, message: str, headers: Mapping[str, str] | None = None) -> JSONResponse:
    return JSONResponse(Problem.of(message).model_dump(), status, headers)
