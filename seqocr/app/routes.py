"""The start page's files and routes, behind the same guard as a book's."""

import json
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Literal

from fastapi import Body, FastAPI, Request
from fastapi.responses import FileResponse, JSONResponse
from fastapi.staticfiles import StaticFiles

from seqocr import __version__, proofreading
from seqocr.app.errors import Refusal
from seqocr.app.shelf import Shelf, shown
from seqocr.proofreading.access import Access, Guard
from seqocr.proofreading.teaching import can_train

_OWN = Path(__file__).parent / "static"
_SHARED = Path(proofreading.__file__).parent / "static"
_STATUSES = {"gone": 404, "name_taken": 409, "in_use": 409, "crashed": 500, "disk": 507}


def _answer_error(request: Request, error: Exception) -> JSONResponse:
    refusal = error if isinstance(error, Refusal) else Refusal("disk", str(error))
    return JSONResponse({"code": refusal.code, "detail": shown(refusal.detail)}, _STATUSES.get(refusal.code, 422))


def _teaching() -> Literal["ready", "installer", "pip"]:
    """How it is added, if it is missing."""
    if can_train():
        return "ready"
    return "installer" if (Path(sys.prefix).parent / "uninstall.exe").is_file() else "pip"


def _catalogue(language: str) -> object:
    """That of the proofreading page with our phrases added, so that its translator serves here as it is."""
    catalogue = json.loads((_SHARED / f"languages/{language}.json").read_bytes())
    if (own := _OWN / f"languages/{language}.json").is_file():
        catalogue["phrases"] |= json.loads(own.read_bytes())
    return catalogue


def create_app(shelf: Shelf, access: Access, stop: Callable[[], None]) -> FastAPI:
    app = FastAPI(openapi_url=None)

    @app.get("/")
    def page() -> FileResponse:
        return FileResponse(_OWN / "index.html")

    @app.get("/api/shelf")
    def overview() -> dict[str, object]:
        folder = shown(str(shelf.folder))
        return {"folder": folder, "books": shelf.books(), "teaching": _teaching(), "version": __version__}

    @app.post("/api/books", status_code=201)
    def create(name: Annotated[str, Body(embed=True)]) -> dict[str, str]:
        return {"link": shelf.create(name)}

    @app.post("/api/books/{id}/open")
    def open_book(id: str) -> dict[str, str]:
        return {"link": shelf.open(id)}

    @app.post("/api/books/{id}/close", status_code=204)
    def close_book(id: str) -> None:
        shelf.close(id)

    @app.post("/api/links")
    async def link() -> dict[str, str]:
        """For a second start."""
        return {"link": access.launch_link()}

    @app.post("/api/quit", status_code=204)
    def quit() -> None:
        shelf.close_all()
        stop()

    def add_language(language: str) -> None:
        app.get(f"/static/languages/{language}.json")(lambda: _catalogue(language))

    for language in json.loads((_SHARED / "languages/index.json").read_bytes()):
        add_language(language)
    app.mount("/static", StaticFiles(directory=_SHARED))
    app.mount("/app", StaticFiles(directory=_OWN))
    app.add_exception_handler(Refusal, _answer_error)
    app.add_exception_handler(OSError, _answer_error)
    app.add_middleware(Guard, access=access, project_id="")
    return app
