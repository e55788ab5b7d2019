"""What a user does with the installers, who never sees a terminal. `.ci/wine` runs each step, from outside Wine."""

import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import httpx
import psutil
from guide import eventually, export, proofread

PROFILE = Path(os.environ["WINEPREFIX"], "drive_c/users", os.environ["USER"])
PROGRAM = PROFILE / "AppData/Local/Programs/seqocr"
STATE = PROFILE / "AppData/Local/seqocr"
SHORTCUT = PROFILE / "AppData/Roaming/Microsoft/Windows/Start Menu/Programs/seqocr.lnk"
BOOKS = PROFILE / "Documents/seqocr"
ENTRY = r"HKCU\Software\Microsoft\Windows\CurrentVersion\Uninstall\seqocr"
LINK = Path("link").resolve()


def wine(*command, check=True):
    silent = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    return subprocess.run(["wine", *command], check=check, **silent).returncode


def processes():
    """The installed program's. The user's name is this run's alone."""
    program = f"\\{PROFILE.name}\\AppData\\Local\\Programs\\seqocr\\python\\"
    return [each for each in psutil.process_iter(["cmdline"]) if program in "".join(each.info["cmdline"] or [])]


def passed(what):
    print(f"{what}: ok", flush=True)


@contextmanager
def following(link):
    with httpx.Client(base_url=link.partition("/?")[0], timeout=300, trust_env=False) as client:
        client.get(link, follow_redirects=True).raise_for_status()
        yield client


def start():
    """The start page, at the link that Windows' browser is given when seqocr is chosen in the Start menu."""
    browser = LINK.with_name("browser")
    browser.write_text(f'#!/bin/sh\necho "$1" > "{LINK}"\n')
    browser.chmod(0o755)
    wine("reg", "add", r"HKCU\Software\Wine\WineBrowser", "/v", "Browsers", "/d", browser, "/f")
    LINK.write_text("")
    wine("start", "/unix", SHORTCUT)
    return following(eventually(LINK.read_text).strip())


def open_book(page):
    [book] = page.get("/api/shelf").json()["books"]
    return following(page.post(f"/api/books/{book['id']}/open").raise_for_status().json()["link"])


def quit(page):
    page.post("/api/quit").raise_for_status()
    eventually(lambda: not processes())
    assert (errors := (STATE / "errors.log").read_text("utf-8")).count("Traceback") == 0, errors
    passed("quit")


def install(installer):
    wine(installer, "/S")
    wine("reg", "query", ENTRY)
    passed("install")
    with start() as page:
        assert page.get("/api/shelf").json()["teaching"] == "installer"
        with following(page.post("/api/books", json={"name": "دیوان ⴰⴷⵍⵉⵙ"}).json()["link"]) as book:
            proofread(book)
            export(book)
        first, *others = sorted(processes(), key=psutil.Process.create_time)
        assert len(others) >= 2 and all("pythonw.exe" in " ".join(each.cmdline()) for each in (first, *others))
        passed("read, proofread and export with no console")
        with start() as again:
            assert again.base_url == page.base_url and again.get("/api/shelf").json()["books"][0]["is_open"]
        passed("second start")
        assert wine(installer, "/S", check=False) == 2
        passed("no installing over a running program")
    first.kill()
    eventually(lambda: not processes())
    assert list(STATE.glob("*.json"))
    with start() as page, open_book(page) as book:
        export(book)
        passed("start after a crash")
        quit(page)


def add_teaching(installer):
    wine(installer, "/S")
    with start() as page, open_book(page) as book:
        assert page.get("/api/shelf").json()["teaching"] == "ready"
        book.post("/api/lessons", json={"model": "urdu"}).raise_for_status()
        [log] = eventually(lambda: list(BOOKS.glob("*/models/*/train.log")))
        eventually(lambda: b" loss " in log.read_bytes() or not book.get("/api/project").json()["teaching"])
        assert b" loss " in log.read_bytes(), log.read_text("utf-8")
        passed("the first step of a lesson with no console")  # guide.py gives a short one to its end
        quit(page)


def uninstall():
    def books():
        return {path: path.read_bytes() for path in BOOKS.rglob("*") if path.is_file()}

    before = books()
    wine(PROGRAM / "uninstall.exe", "/S")
    eventually(lambda: wine("reg", "query", ENTRY, check=False))
    assert not any(path.exists() for path in (PROGRAM, STATE, SHORTCUT))
    assert before and books() == before
    passed("uninstall, which left the book as it was")


if __name__ == "__main__":
    {step.__name__: step for step in (install, add_teaching, uninstall)}[sys.argv[1]](*sys.argv[2:])
