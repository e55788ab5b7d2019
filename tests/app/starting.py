"""`seqocr app` as a process, for a user whose home is a temporary folder and whose browser only notes its link."""

import os
import subprocess
import sys
from contextlib import contextmanager

import httpx
import psutil

from tests.proofreading.serving import eventually
from tests.support import ROOT

BROWSER = "import sys; print(sys.argv[2], file=open(sys.argv[1], 'a'))"


class User:
    def __init__(self, home):
        self.home = home
        self.books = home / "کتابیں" / "seqocr"
        self.state = home / ".local/state/seqocr"
        self._links = home / "links"
        self._links.touch()
        self._followed = 0
        self._started = []
        (home / ".config").mkdir()
        (home / ".config/user-dirs.dirs").write_text('XDG_DOCUMENTS_DIR="$HOME/کتابیں"\n', "utf-8")
        self.environment = {name: value for name, value in os.environ.items() if not name.startswith("XDG_")}
        browser = f'"{sys.executable}" -c "{BROWSER}" "{self._links}" %s'
        self.environment |= {"HOME": str(home), "BROWSER": browser, "PYTHONPATH": str(ROOT)}

    def start(self, *options, program=("-m", "seqocr")):
        command = [sys.executable, *program, "app", *options]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        self._started.append(subprocess.Popen(command, env=self.environment, text=True, **pipes))
        return self._started[-1]

    def next_link(self):
        """The next that the browser is given."""
        link = eventually(lambda: self._links.read_text().splitlines()[self._followed :])[0]
        self._followed += 1
        return link

    def end(self):
        for process in self._started:
            process.kill()
            process.communicate()


@contextmanager
def following(link):
    """A browser that has followed the link, and holds its cookie."""
    with httpx.Client(base_url=link.partition("/?")[0], timeout=120, trust_env=False) as client:
        client.get(link, follow_redirects=True).raise_for_status()
        yield client


def descendants(process):
    return psutil.Process(process.pid).children(recursive=True)


def have_ended(processes):
    def has_ended(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return all(map(has_ended, processes))
