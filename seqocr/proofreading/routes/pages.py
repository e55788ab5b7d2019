"""A page: its lines, its image, and the order of its lines."""

from fastapi import APIRouter
from fastapi.responses import FileResponse

from seqocr.documents.projects.lines import SearchHit
from seqocr.proofreading.images import page_view
from seqocr.proofreading.routes.common import JPEG, KEPT_BY_THE_BROWSER, LayoutChange, Open, OutlineChange
from seqocr.proofreading.views import PageView

router = APIRouter(prefix="/pages/{page_id}")


class Order(LayoutChange):
    lines: list[int]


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
    with project.database.transaction():
        for page in project.pages_of(project.page(page_id).document):
            if page.state == "failed":
                project.set_state(page.id, "waiting")
    workspace.reading.wake(page_id)


@router.get("/next-doubtful")
def next_doubtful(workspace: Open, page_id: int, after: int | None = None) -> SearchHit | None:
    """The next unchecked line with a doubt, on this page or a later one, and then from the start."""
    return workspace.project.lines.next_doubtful(page_id, after)


@router.put("/order")
def order_lines(workspace: Open, page_id: int, order: Order) -> PageView:
    """List the page's lines anew. One that is left out is deleted, and one that it once had comes back."""
    workspace.project.lines.arrange(page_id, order.seen, order.lines)
    return PageView.of(workspace.project, page_id)


@router.post("/lines")
def add_line(workspace: Open, page_id: int, outline: OutlineChange) -> PageView:
    """Read a new line, and put it next to the nearest."""
    outline.on_page(workspace, page_id).add(outline.polygon, outline.baseline)
    return PageView.of(workspace.project, page_id)
