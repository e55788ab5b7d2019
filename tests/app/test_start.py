"""Starting, starting again, crashing and quitting."""

import json
import shutil
import signal
import socket
import stat
import subprocess
import sys

import httpx
import pytest

from tests.app.starting import descendants, following, have_ended
from tests.proofreading.serving import add, eventually, texts
from tests.support import ROOT

pytestmark = pytest.mark.slow

# As under Windows' pythonw. Processes that it spawns inherit the closed descriptors.
WITHOUT_CONSOLE = (
    "-c",
    "import os, sys; os.close(1); os.close(2); os.execv(sys.executable, [sys.executable, '-m', 'seqocr', 'app'])",
)


def create(client, name):
    return client.post("/api/books", json={"name": name}).raise_for_status().json()


def test_a_book_is_made_in_the_documents_and_read_and_quit_leaves_nothing_running(new_user):
    user = new_user()
    first = user.start()
    with following(user.next_link()) as page:
        link = create(page, " دیوانِ  غالب ")["link"]
        with following(link) as book:
            assert "۱۹۴۷" in " ".join(texts(add(book, "page.png", (ROOT / "data/page.png").read_bytes())))
        running = descendants(first)
        page.post("/api/quit").raise_for_status()
    out, err = first.communicate(timeout=60)
    assert first.returncode == 0 and out == "" and len(err.splitlines()) == 1 and "token" not in err
    assert eventually(lambda: have_ended(running))
    assert [path.name for path in user.books.iterdir()] == ["دیوانِ غالب"]
    assert not list(user.state.glob("*.json"))


def test_of_several_starts_at_once_one_serves_and_the_rest_show_it(new_user):
    user = new_user()
    starts = [user.start() for _ in range(3)]
    links = [user.next_link() for _ in starts]
    assert len(set(links)) == 3 and len({httpx.URL(link).port for link in links}) == 1
    assert eventually(lambda: [start.poll() for start in starts].count(0) == 2)
    for link in links:
        with following(link) as page:
            assert page.get("/api/shelf").json()["folder"] == str(user.books)
        assert httpx.get(link, trust_env=False).status_code == 401  # others can read a command line
    [record] = user.state.glob("*.json")
    assert stat.S_IMODE(record.stat().st_mode) == 0o600


def test_after_a_crash_the_stale_record_is_not_believed_and_the_book_opens_at_its_old_address(new_user):
    user = new_user()
    first = user.start()
    with following(user.next_link()) as page:
        made = create(page, "ⴰⴷⵍⵉⵙ")
    running = descendants(first)
    first.kill()
    assert eventually(lambda: have_ended(running))
    [record] = user.state.glob("*.json")
    old_port = json.loads(record.read_text())["port"]
    with socket.create_server(("127.0.0.1", old_port)) as other_program:
        user.start()
        user.start()
        links = [user.next_link(), user.next_link()]
        other_program.setblocking(False)
        with pytest.raises(BlockingIOError):
            other_program.accept()
    assert httpx.URL(links[0]).port == httpx.URL(links[1]).port != old_port
    with following(links[0]) as page:
        [book] = page.get("/api/shelf").json()["books"]
        link = page.post(f"/api/books/{book['id']}/open").json()["link"]
    assert httpx.URL(link).port == httpx.URL(made["link"]).port


def test_it_runs_without_a_console(new_user):
    user = new_user()
    first = user.start(program=WITHOUT_CONSOLE)
    with following(user.next_link()) as page, following(create(page, "book")["link"]):
        page.post("/api/quit")
    assert first.wait(60) == 0


def test_a_folder_can_be_named_and_ctrl_c_closes_its_books(new_user):
    user = new_user()
    first = user.start("--no-browser", "--folder", user.home / "elsewhere")
    with following(first.stdout.readline().strip()) as page:
        create(page, "book")
    running = descendants(first)
    for process in (first, *running):  # as a terminal does
        process.send_signal(signal.SIGINT)
    _, err = first.communicate(timeout=60)
    assert first.returncode == 0 and "Traceback" not in err and eventually(lambda: have_ended(running))
    assert (user.home / "elsewhere/book").is_dir() and not user.books.exists()


@pytest.mark.skipif(not shutil.which("gio"), reason="needs GLib's gio")
def test_the_menu_entry_starts_it_as_a_desktop_would(new_user):
    user = new_user()
    folder = user.home / 'a "b" $HOME `c` 100%u \\ کتاب'
    assert user.start("--install", "--folder", folder).wait() == 0
    (user.home / "seqocr").mkdir()
    (user.home / "seqocr/__init__.py").write_text("raise SystemExit")
    entry = user.home / ".local/share/applications/seqocr.desktop"
    assert sys.executable in entry.read_text("utf-8")
    subprocess.run(["gio", "launch", entry], env=user.environment, cwd=user.home, check=True)
    with following(user.next_link()) as page:
        shelf = page.get("/api/shelf").json()
        page.post("/api/quit")
    assert shelf["folder"] == str(folder)
