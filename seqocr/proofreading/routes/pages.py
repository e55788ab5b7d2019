"""A page: its lines, its image, its regions, and its place in its document."""

from fastapi import APIRouter
from fastapi.responses import FileResponse
from pydantic import BaseModel, Field

from seqocr.projects.search import SearchHit
from seqocr.projects.structure import MOST_CELLS, StoredRegion
from seqocr.proofreading.images import page_view
from seqocr.proofreading.routes.common import (
    JPEG,
    KEPT_BY_THE_BROWSER,
    LONGEST_TEXT,
    Asking,
    LayoutChange,
    Open,
    OutlineChange,
)
from seqocr.proofreading.views import PageView

router = APIRouter(prefix="/pages/{page_id}")


class Order(LayoutChange):
    lines: list[int]


class Structure(LayoutChange):
    regions: list[StoredRegion]


class NewLine(OutlineChange):
    text: str = Field("", max_length=LONGEST_TEXT)


class NewCell(LayoutChange):
    region: str
    row: int = Field(ge=0, lt=MOST_CELLS)
    column: int = Field(ge=0, lt=MOST_CELLS)
    text: str = Field(max_length=LONGEST_TEXT)


class PlaceBody(BaseModel):
    """Before a page of a document, or else at its end."""

    document: int
    before: int | None = None


class TurnBody(BaseModel):
    quarters: int = Field(ge=1, le=3)  # clockwise


@router.get("")
def get_page(workspace: Open, page_id: int) -> PageView:
    """A page that is still to be read goes to the front of the queue."""
    page = PageView.of(workspace.project, page_id)
    if page.state in ("waiting", "stale"):
        workspace.reading.wake(page_id)
    return page


@router.get("/image", response_class=FileResponse, responses=JPEG)
def get_page_image(workspace: Open, page_id: int) -> FileResponse:
    return FileResponse(page_view(workspace.project, page_id), headers=KEPT_BY_THE_BROWSER)


@router.get("/thumbnail", response_class=FileResponse, responses=JPEG)
def get_thumbnail(workspace: Open, page_id: int) -> FileResponse:
    return FileResponse(page_view(workspace.project, page_id, small=True), headers=KEPT_BY_THE_BROWSER)


@router.post("/retry", status_code=204)
def retry_page(workspace: Open, page_id: int) -> None:
    """Try again to read this page and its document's others that failed, as all do on a full disk."""
    project = workspace.project
    with project.log.operation("read", page_id):
        for page in project.pages_of(project.page(page_id).document):
            if page.state == "failed":
                project.set_state(page.id, "waiting")
    workspace.reading.wake(page_id)


@router.get("/next-doubtful")
def next_doubtful(workspace: Open, page_id: int, after: int | None = None) -> SearchHit | None:
    """The next unchecked line with a doubt, on this page or a later one, and then from the start."""
    return workspace.project.search.next_doubtful(page_id, after)


@router.put("/order")
def order_lines(workspace: Open, asked: Asking, page_id: int, order: Order) -> PageView:
    """List the page's lines anew. One that is left out is deleted, and one that it once had comes back."""
    with workspace.project.log.answering(asked):
        workspace.project.lines.arrange(page_id, order.seen, order.lines)
    return PageView.of(workspace.project, page_id)


@router.post("/lines")
def add_line(workspace: Open, asked: Asking, page_id: int, outline: NewLine) -> PageView:
    """Read a new line, and put it next to the nearest."""
    return outline.make(
        workspace, asked, page_id, lambda edit: edit.add(outline.polygon, outline.baseline, outline.text)
    )


@router.put("/regions")
def set_regions(workspace: Open, asked: Asking, page_id: int, structure: Structure) -> PageView:
    """List the page's regions anew, and with them its lines."""
    return structure.make(workspace, asked, page_id, lambda edit: edit.restructure(structure.regions))


@router.post("/cells")
def fill_cell(workspace: Open, asked: Asking, page_id: int, cell: NewCell) -> PageView:
    return cell.make(
        workspace, asked, page_id, lambda edit: edit.fill_cell(cell.region, cell.row, cell.column, cell.text)
    )


@router.put("/place", status_code=204)
def move_page(workspace: Open, asked: Asking, page_id: int, place: PlaceBody) -> None:
    with workspace.project.log.answering(asked):
        workspace.project.move_page(page_id, place.document, place.before)


@router.post("/turn", status_code=204)
def turn(workspace: Open, asked: Asking, page_id: int, wanted: TurnBody) -> None:
    with workspace.project.log.answering(asked):
        workspace.project.turn_page(page_id, wanted.quarters)
    workspace.reading.wake(page_id)


@router.delete("", status_code=204)
def remove_page(workspace: Open, asked: Asking, page_id: int) -> None:
    """Hide a page. Nothing is erased."""
    with workspace.project.log.answering(asked):
        workspace.project.set_page_removed(page_id, True)


@router.post("/restore", status_code=204)
def restore_page(workspace: Open, asked: Asking, page_id: int) -> None:
    with workspace.project.log.answering(asked):
        workspace.project.set_page_removed(page_id, False)
    workspace.reading.wake()
