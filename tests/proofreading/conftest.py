from itertools import count

import pytest

from tests.pages.compose import PATHS, page_of
from tests.proofreading.browsing import browser as browser
from tests.proofreading.browsing import context as context
from tests.proofreading.serving import add, encoded, served

_marks = count()


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with served(tmp_path_factory.mktemp("served") / "project") as client:
        yield client


@pytest.fixture
def page(client):
    """A new document of three Urdu lines."""
    picture = page_of(PATHS[:3], pitch=90)
    picture.putpixel((next(_marks), 0), 254)  # or the project would know the file
    return add(client, "page.png", encoded(picture))
