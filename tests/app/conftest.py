import sys
from contextlib import closing

import pytest

from seqocr.projects.project import Project
from tests.app.starting import User
from tests.proofreading.browsing import browser as browser
from tests.proofreading.browsing import context as context


@pytest.fixture(scope="module")
def new_user(tmp_path_factory):
    if sys.platform != "linux":
        pytest.skip("needs Linux, where the environment says which folders are the user's")
    users = []

    def make(*books):
        users.append(User(tmp_path_factory.mktemp("home")))
        for name in books:
            with closing(Project.open_or_create(users[-1].books / name)):
                pass
        return users[-1]

    yield make
    for user in users:
        user.end()
