"""Serve the start page until Quit or Ctrl-C, or show the one that is running."""

import logging
import socket
import threading
import webbrowser
from pathlib import Path

from seqocr.app.instance import first_or_link
from seqocr.app.routes import create_app
from seqocr.app.shelf import Shelf, usual_folder
from seqocr.app.state import supply_streams
from seqocr.proofreading.access import Access
from seqocr.proofreading.listening import Server

log = logging.getLogger(__name__)


def _serve(shelf: Shelf, listener: socket.socket, access: Access) -> None:
    server: Server = Server(create_app(shelf, access, lambda: server.stop()), listener)
    try:
        server.answer_until_interrupted()
    finally:
        shelf.close_all()


def _show(link: str) -> None:
    if not webbrowser.open(link):
        log.warning("no browser could be opened; run `seqocr app --no-browser`, and open its link")


def start(folder: Path | None, open_browser: bool) -> None:
    """A link is printed only on request, since a desktop keeps a program's output in its logs."""
    supply_streams()
    folder = (folder or usual_folder()).resolve()
    with first_or_link(folder) as found:
        if isinstance(found, str):
            return _show(found) if open_browser else print(found)
        listener, access = found
        log.info("your books are in %s; Quit on the page, or Ctrl-C, stops seqocr", folder)
        if open_browser:
            threading.Thread(target=_show, args=[access.launch_link()], daemon=True).start()
        else:
            print(access.link(), flush=True)
        return _serve(Shelf(folder), listener, access)
