"""A project served in this process, and the steps that tests take in it."""

import asyncio
import io
import threading
import time
from contextlib import contextmanager

import httpx

from seqocr.proofreading.access import Access
from seqocr.proofreading.app import create_app
from seqocr.proofreading.listening import Server, listen
from seqocr.proofreading.workspace import open_workspace

TOKEN = "the-token"


@contextmanager
def served(folder, models=None, train_config=None):
    """A client with the token, whose `workspace` is the server's."""
    with listen("127.0.0.1", 0) as listener, open_workspace(folder, models, 1, train_config) as workspace:
        port = listener.getsockname()[1]
        server = Server(create_app(workspace, Access.of(TOKEN, "127.0.0.1", port, [])), listener)
        thread = threading.Thread(target=server.answer)
        thread.start()
        options = {"headers": {"Authorization": f"Bearer {TOKEN}"}, "timeout": 120, "trust_env": False}
        try:
            with httpx.Client(base_url=f"http://127.0.0.1:{port}", **options) as client:
                client.workspace, client.app = workspace, server.config.app
                yield client
        finally:
            server.stop()
            thread.join()


@contextmanager
def slowed(client, seconds=0.3):
    """Each call waits before the server takes it, and again before its answer."""
    client.get("/api/terms")  # the first request builds the stack
    app = client.app
    quick = app.middleware_stack

    async def slow(scope, receive, send):
        async def send_late(message):
            await asyncio.sleep(seconds / 2 * (message["type"] == "http.response.start"))
            await send(message)

        is_call = scope["path"].startswith("/api")
        await asyncio.sleep(seconds / 2 * is_call)
        await quick(scope, receive, send_late if is_call else send)

    app.middleware_stack = slow
    try:
        yield
    finally:
        app.middleware_stack = quick


def encoded(*pages, format="PNG"):
    stream = io.BytesIO()
    more = {"save_all": True, "append_images": pages[1:]} if len(pages) > 1 else {}
    pages[0].save(stream, format, **more, **({"resolution": 300} if format == "PDF" else {}))
    return stream.getvalue()


def eventually(ask, seconds=120):
    """The first answer that is not empty."""
    deadline = time.monotonic() + seconds
    while not (answer := ask()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return answer


def settled(client, page_id):
    def ask():
        page = client.get(f"/api/pages/{page_id}").json()
        return page["state"] in ("ready", "failed") and page

    return eventually(ask)


def add(client, name, content):
    """A new document's first page, once it is read."""
    answer = client.post("/api/documents", files={"file": (name, content)})
    assert answer.status_code == 201, answer.text
    return settled(client, answer.json()["first_page"])


def save(client, line, text=None, checked=True):
    body = {"version": line["version"], "text": line["text"] if text is None else text, "checked": checked}
    return client.put(f"/api/lines/{line['id']}", json=body)


def seen(page):
    return {"seen": {"version": page["version"], "lines": {line["id"]: line["version"] for line in page["lines"]}}}


def texts(page):
    return [line["text"] for line in page["lines"]]
