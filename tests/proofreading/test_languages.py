"""Every phrase of the page, and every message that it can be sent, is in each catalogue."""

import ast
import json
import re

import pytest

from seqocr.proofreading.problems import Problem
from tests.proofreading.phrases import STATIC, phrases

LANGUAGES = json.loads((STATIC / "languages/index.json").read_text("utf-8"))
SOURCES = [STATIC.parent / f"{name}.py" for name in ("layout", "exports", "scans", "mending", "teaching", "workers")]
SOURCES += [STATIC.parents[1] / f"projects/{name}.py" for name in ("lines", "outlines", "lessons")]


def catalogue(language):
    return json.loads((STATIC / f"languages/{language}.json").read_text("utf-8"))


def places(text):
    return set(re.findall(r"{\w+}", text))


@pytest.mark.parametrize("language", LANGUAGES)
def test_each_phrase_is_translated_with_its_places(language):
    own = catalogue(language)["phrases"]
    assert own.keys() == set(phrases())
    for english, entry in own.items():
        forms = [entry] if isinstance(entry, str) else [entry["other"], *entry.values()]
        assert all(places(form) == places(english) for form in forms), english


@pytest.mark.parametrize("language", LANGUAGES)
def test_each_code_is_translated(language):
    english, own = (catalogue(name)["messages"] for name in ("en", language))
    assert own.keys() == english.keys()
    assert all(places(own[code]) <= places(english[code]) for code in own)


def test_each_message_of_the_server_has_a_code():
    raised = (
        node.exc for path in SOURCES for node in ast.walk(ast.parse(path.read_bytes())) if isinstance(node, ast.Raise)
    )
    for call in raised:
        for text in call.args[:1] if isinstance(call, ast.Call) else ():
            if isinstance(text, ast.Constant | ast.JoinedStr) and getattr(text, "value", True):
                message = "".join(
                    part.value if isinstance(part, ast.Constant) else "{}" for part in getattr(text, "values", [text])
                )
                assert Problem.of(message).code, message
