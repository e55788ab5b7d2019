"""Find and replace, the quick pass through doubtful words, and the project's names and terms."""

from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import BaseModel, Field

from seqocr.documents.projects.records import clean_text
from seqocr.proofreading import mending
from seqocr.proofreading.routes.common import LONGEST_TEXT, Open

router = APIRouter()

_MOST_SHOWN = 100


class Places(BaseModel):
    places: list[mending.Place]
    count: int


class Replacement(BaseModel):
    """A place that is `spared` is a line and the start of the text in it."""

    find: str = Field(max_length=LONGEST_TEXT)
    replacement: str = Field(max_length=LONGEST_TEXT)
    whole_words: bool
    spares_checked: bool = False
    spared: list[tuple[int, int]] = []


class Changes(BaseModel):
    changes: list[mending.TextChange]


class Terms(BaseModel):
    terms: list[str]


@router.get("/places")
def get_places(
    workspace: Open,
    find: Annotated[str, Query(max_length=LONGEST_TEXT)],
    whole_words: bool,
    spares_checked: bool = False,
) -> Places:
    places, count = mending.find_places(
        workspace.project, mending.Sought(find, whole_words, spares_checked), _MOST_SHOWN
    )
    return Places(places=places, count=count)


@router.post("/replace")
def replace_all(workspace: Open, wanted: Replacement) -> Changes:
    """The answer undoes it, when it is sent to `/texts`."""
    sought = mending.Sought(wanted.find, wanted.whole_words, wanted.spares_checked)
    return Changes(changes=mending.replace_all(workspace.project, sought, wanted.replacement, wanted.spared))


@router.post("/texts")
def change_texts(workspace: Open, wanted: Changes) -> Changes:
    """All or none. The answer undoes it."""
    return Changes(changes=mending.change_texts(workspace.project, wanted.changes))


@router.get("/lines/{line_id}/repeats")
def get_repeats(workspace: Open, line_id: int) -> list[mending.Repeat]:
    return mending.repeats(workspace.project, line_id)


@router.get("/next-doubt")
def get_next_doubt(workspace: Open, line: int | None = None, word: int = -1) -> mending.Doubt | None:
    return mending.next_doubt(workspace.project, line, word)


@router.post("/lines/{line_id}/words/{word}/accept", status_code=204)
def accept_word(workspace: Open, line_id: int, word: int) -> None:
    workspace.project.lines.accept_word(line_id, word)


@router.get("/terms")
def get_terms(workspace: Open) -> Terms:
    return Terms(terms=workspace.project.setting("terms") or [])


@router.put("/terms")
def set_terms(workspace: Open, wanted: Terms) -> Terms:
    """The pages that are read from now on favour them."""
    terms = list(dict.fromkeys(filter(None, map(clean_text, wanted.terms))))
    workspace.project.remember("terms", terms)
    return Terms(terms=terms)
