"""The web application: its routes, its static files, and how errors become answers."""

import mimetypes
from pathlib import Path

from fastapi import Depends, FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, JSONResponse
from fastapi.security import HTTPBearer
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException

from seqocr import __version__
from seqocr.documents.projects.database import Conflict, Missing, StoreError
from seqocr.documents.projects.lines import LineConflict
from seqocr.errors import SeqocrError, WriteError
from seqocr.proofreading.access import Access
from seqocr.proofreading.guard import Guard
from seqocr.proofreading.routes import documents, lines, mending, pages, read, teaching
from seqocr.proofreading.views import LineView, Problem
from seqocr.proofreading.workers import WorkerDied
from seqocr.proofreading.workspace import Workspace

_STATIC = Path(__file__).parent / "static"
_STATUSES = {Missing: 404, Conflict: 409, WorkerDied: 500, StoreError: 507, WriteError: 507}
_DESCRIPTION = """Routes tagged `stable` keep working in later versions, and their answers only gain fields.
Those tagged `internal` serve the proofreading page, and may change with it."""


def _answer_error(request: Request, error: Exception) -> JSONResponse:
    status = next((status for kind, status in _STATUSES.items() if isinstance(error, kind)), 422)
    body: dict[str, object] = {"detail": str(error)}
    if isinstance(error, LineConflict) and error.current:
        body["line"] = LineView.of(error.current).model_dump()
    return JSONResponse(body, status)


def _answer_invalid(request: Request, error: Exception) -> JSONResponse:
    assert isinstance(error, RequestValidationError)
    causes = (f"{problem['loc'][-1]}: {problem['msg']}" for problem in error.errors())
    return JSONResponse({"detail": "; ".join(causes)}, 422)


def _answer_disk_error(request: Request, error: Exception) -> JSONResponse:
    assert isinstance(error, OSError)
    return JSONResponse({"detail": f"{error.strerror or error}; check the free space and the project's folder"}, 507)


def _answer_refusal(request: Request, error: Exception) -> JSONResponse:
    """A large upload waits in the system's temporary folder, and FastAPI hides it if that is full."""
    assert isinstance(error, HTTPException)
    if isinstance(error.__cause__, OSError):
        return _answer_disk_error(request, error.__cause__)
    return JSONResponse({"detail": error.detail}, error.status_code, error.headers)


def create_app(workspace: Workspace, access: Access) -> FastAPI:
    """The application that serves a workspace's page and routes."""
    app = FastAPI(
        title="seqocr",
        version=__version__,
        description=_DESCRIPTION,
        docs_url=None,  # both viewers load their scripts from the network
        redoc_url=None,
        dependencies=[Depends(HTTPBearer(auto_error=False))],  # for the description; `Guard` does the checking
        responses={"4XX": {"model": Problem, "description": "The cause and the remedy"}},
    )
    app.state.workspace = workspace
    app.include_router(read.router, prefix="/api", tags=["stable"])
    for routes in (documents, pages, lines, mending, teaching):
        app.include_router(routes.router, prefix="/api", tags=["internal"])

    @app.get("/", include_in_schema=False)
    def page() -> FileResponse:
        return FileResponse(_STATIC / "index.html")

    # Windows takes these from its registry, where they are often wrong, and browsers then refuse the files.
    for suffix, kind in {
        ".js": "text/javascript",
        ".css": "text/css",
        ".svg": "image/svg+xml",
        ".json": "application/json",
    }.items():
        mimetypes.add_type(kind, suffix)
    app.mount("/static", StaticFiles(directory=_STATIC))
    app.add_exception_handler(SeqocrError, _answer_error)
    app.add_exception_handler(RequestValidationError, _answer_invalid)
    app.add_exception_handler(HTTPException, _answer_refusal)
    app.add_exception_handler(OSError, _answer_disk_error)
    app.add_middleware(Guard, access=access, project_id=workspace.project.setting("id"))
    return app
