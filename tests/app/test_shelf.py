"""The start page's routes: who may call them, and what they say of bad input."""

import os
import shutil
from contextlib import closing
from pathlib import PureWindowsPath

import httpx
import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seqocr.app.errors import Refusal
from seqocr.app.shelf import folder_name
from seqocr.projects.project import DATABASE, Project
from tests.app.starting import descendants, following
from tests.proofreading.serving import eventually, served

NOT_UNICODE = os.fsdecode(b"caf\xe9")


@pytest.fixture(scope="module")
def user(new_user):
    user = new_user("Café", "damaged", "moved", "busy", "modelless", "crashing", "renamed")
    (user.books / "renamed").rename(user.books / NOT_UNICODE)
    (user.books / "notes.txt").touch()
    (user.books / "scans").mkdir()
    (user.books / "scans/1.png").touch()
    user.process = user.start()
    return user


@pytest.fixture(scope="module")
def page(user):
    with following(user.next_link()) as page:
        yield page


def books(page):
    return {book["name"]: book for book in page.get("/api/shelf").json()["books"]}


def opening(page, name):
    return page.post(f"/api/books/{books(page)[name]['id']}/open")


def test_only_projects_are_listed_and_the_latest_is_first(user, page):
    os.utime(user.books / "Café" / DATABASE, (2**32, 2**32))
    names = list(books(page))
    assert names[0] == "Café" and "caf?" in names and not {"scans", "notes.txt"} & set(names)


def test_nothing_is_done_without_the_token_or_for_another_site(user, page):
    id = books(page)["Café"]["id"]
    calls = [("GET", path) for path in ("/", "/api/shelf", "/app/start.js", "/static/languages/ur.json")]
    calls += [("POST", f"/api/{path}") for path in ("books", "links", "quit", f"books/{id}/open", f"books/{id}/close")]
    for method, path in calls:
        assert httpx.request(method, page.base_url.join(path), trust_env=False).status_code == 401, path
        for headers in ({"Origin": "http://127.0.0.1"}, {"Origin": "null"}, {"Host": "books.example"}):
            assert page.request(method, path, headers=headers).status_code == 403, (path, headers)
    assert page.post("/api/quit", headers={"Sec-Fetch-Site": "same-site"}).status_code == 403
    assert not books(page)["Café"]["is_open"]


@pytest.mark.slow
def test_a_book_has_a_token_of_its_own_and_all_listen_on_loopback(user, page):
    link = opening(page, "caf?").json()["link"]
    assert page.get(link.partition("?")[0]).status_code == 401
    processes = [psutil.Process(user.process.pid), *descendants(user.process)]
    sockets = [each for process in processes for each in process.net_connections() if each.status == "LISTEN"]
    assert [each.laddr.ip for each in sockets] == ["127.0.0.1"] * 2
    with following(link) as book:
        page.post(f"/api/books/{books(page)['caf?']['id']}/close").raise_for_status()
        with pytest.raises(httpx.TransportError):
            book.get("/")
    assert not books(page)["caf?"]["is_open"]


@pytest.mark.parametrize(
    ("name", "code"),
    [
        *((name, "bad_name") for name in (" ", "..", "../out", "a\\b", "Why?", "vol.", ".x", "NUL", "com1.x", "a\0")),
        ("ⴰ" * 61, "long_name"),
        *((name, "name_taken") for name in ("Café", "CAFE\u0301 ", "scans", "notes.txt")),
    ],
)
def test_a_name_is_refused_with_a_code(user, page, name, code):
    before = set(user.books.parent.glob("**/"))
    assert page.post("/api/books", json={"name": name}).json()["code"] == code
    assert set(user.books.parent.glob("**/")) == before


@given(st.text() | st.text("ConUL1 ./\\:\u0301ک"))
def test_an_accepted_name_is_one_folder_on_any_system(typed):
    try:
        name = folder_name(typed)
    except Refusal:
        return
    path = PureWindowsPath("books", name)
    assert path.parts == ("books", name) and name == name.strip(". ") and len(name.encode()) <= 255
    assert folder_name(name) == name


@pytest.mark.slow
def test_a_book_that_cannot_be_opened_says_why(user, page):
    (user.books / "damaged" / DATABASE).write_text("Not a database. " * 100)
    answer = opening(page, "damaged").json()
    assert answer["code"] == "unreadable" and DATABASE in answer["detail"]

    with closing(Project(user.books / "modelless")) as project:
        project.remember("models", [str(user.home / "lost.seqocr")])
    assert opening(page, "modelless").json()["code"] == "no_model"

    with served(user.books / "busy"):
        assert opening(page, "busy").json()["code"] == "in_use"

    id = books(page)["moved"]["id"]
    shutil.move(user.books / "moved", user.home)
    assert page.post(f"/api/books/{id}/open").json()["code"] == "gone"
    assert not (user.books / "moved").exists()


@pytest.mark.slow
def test_a_book_that_crashed_opens_again(user, page):
    port = httpx.URL(opening(page, "crashing").json()["link"]).port
    [server] = [one for one in descendants(user.process) if any(c.laddr.port == port for c in one.net_connections())]
    server.kill()
    assert eventually(lambda: not books(page)["crashing"]["is_open"])
    with following(opening(page, "crashing").json()["link"]):
        assert books(page)["crashing"]["is_open"]


def test_a_file_in_place_of_the_folder_is_a_code(user, page):
    aside = user.books.rename(user.home / "aside")
    user.books.touch()
    answers = [page.get("/api/shelf"), page.post("/api/books", json={"name": "new"})]
    user.books.unlink()
    aside.rename(user.books)
    assert [answer.json()["code"] for answer in answers] == ["disk", "disk"]
