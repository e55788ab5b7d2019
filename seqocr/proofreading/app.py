"""A project's web application, with its routes and errors."""

import logging
import socket
import threading
import webbrowser
from pathlib import Path

from fastapi import Depends, FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, JSONResponse
from fastapi.security import HTTPBearer
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException

from seqocr import __version__
from seqocr.errors import SeqocrError, WriteError
from seqocr.projects.database import Conflict, Missing, StoreError
from seqocr.projects.lines import LineConflict
from seqocr.proofreading.access import Access, Guard
from seqocr.proofreading.listening import Server
from seqocr.proofreading.problems import Problem, refusal
from seqocr.proofreading.routes import books, documents, lines, pages, read, teaching, undoing
from seqocr.proofreading.views import LineView
from seqocr.proofreading.workers import WorkerDied
from seqocr.proofreading.workspace import Workspace

_STATIC = Path(__file__).parent / "static"
_STATUSES = {Missing: 404, Conflict: 409, WorkerDied: 500, StoreError: 507, WriteError: 507}
_DESCRIPTION = """Routes tagged `stable` keep working in later versions, and their answers only gain fields.
Those tagged `internal` serve the proofreading page, and may change with it."""

log = logging.getLogger(__name__)


def _answer_error(request: Request, error: Exception) -> JSONResponse:
    status = next((status for kind, status in _STATUSES.items() if isinstance(error, kind)), 422)
    body = Problem.of(str(error)).model_dump()
    if isinstance(error, LineConflict) and error.current:
        page = request.app.state.workspace.project.page(error.current.page)
        body["line"] = LineView.of(error.current, page).model_dump()
    return JSONResponse(body, status)


def _answer_invalid(request: Request, error: Exception) -> JSONResponse:
    assert isinstance(error, RequestValidationError)
    causes = (f"{problem['loc'][-1]}: {problem['msg']}" for problem in error.errors())
    return refusal(422, "; ".join(causes))


def _answer_disk_error(request: Request, error: Exception) -> JSONResponse:
    assert isinstance(error, OSError)
    return refusal(507, f"{error.strerror or error}; check the free space and the project's folder")


def _answer_refusal(request: Request, error: Exception) -> JSONResponse:
    """A large upload waits in the system's temporary folder, and FastAPI hides it if that is full."""
    assert isinstance(error, HTTPException)
    if isinstance(error.__cause__, OSError):
        return _answer_disk_error(request, error.__cause__)
    return refusal(error.status_code, error.detail, error.headers)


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
    for routes in (documents, books, pages, lines, teaching, undoing):
        app.include_router(routes.router, prefix="/api", tags=["internal"])

    @app.get("/", include_in_schema=False)
    def page() -> FileResponse:
        return FileResponse(_STATIC / "index.html")

    app.mount("/static", StaticFiles(directory=_STATIC))
    app.add_exception_handler(SeqocrError, _answer_error)
    app.add_exception_handler(RequestValidationError, _answer_invalid)
    app.add_exception_handler(HTTPException, _answer_refusal)
    app.add_exception_handler(OSError, _answer_disk_error)
    app.add_middleware(Guard, access=access, project_id=workspace.project.setting("id"))
    return app


def serve_forever(workspace: Workspace, access: Access, listener: socket.socket, open_browser: bool) -> None:
    server = Server(create_app(workspace, access), listener)
    if not access.is_local:
        log.warning("other machines can reach this server, and nothing is encrypted; prefer an SSH tunnel")
    log.info("serving %s at this link; Ctrl-C stops it", workspace.project.folder)
    print(access.link(), flush=True)
    if open_browser:
        threading.Thread(target=webbrowser.open, args=[access.launch_link()], daemon=True).start()
    server.answer_until_interrupted()
