"""Model files whose zip is sound but whose contents are not, as fuzzing found them."""

import io
import json
import zipfile
from functools import reduce
from operator import getitem

import numpy as np
import pytest

import seqocr
from tests.support import FIXTURES

LINES = FIXTURES / "format-1" / "best.seqocr"
CHARACTERS = FIXTURES / "format-1-characters" / "cnn" / "best.seqocr"


def refused(source, member, change, path):
    with zipfile.ZipFile(source) as sound, zipfile.ZipFile(path, "w") as spoilt:
        for name in sound.namelist():
            spoilt.writestr(name, change(sound.read(name)) if name == member else sound.read(name))
    with pytest.raises(seqocr.ModelError) as error:
        seqocr.load(path, decoder="beam" if source == LINES else None)
    return str(error.value)


@pytest.mark.parametrize(
    ("source", "field", "value"),
    [
        (LINES, "kind", "two\nlines"),
        (LINES, "card", 0),
        (LINES, "spec.alphabet", "x"),
        (LINES, "spec.alphabet", float("nan")),
        (LINES, "spec.direction", ""),
        (LINES, "spec.network", 10**9),
        (LINES, "spec.image.input", 1),
        (LINES, "spec.image.height", 40),
        (LINES, "decoding.weight", [1]),
        (LINES, "decoding.bonus", 1e308),
        (CHARACTERS, "classes", True),
        (CHARACTERS, "classes", [-1]),
        (CHARACTERS, "classes", [""]),
        (CHARACTERS, "system.size", 10**9),
    ],
)
def test_a_wrong_field_gets_one_line_on_loading(source, field, value, tmp_path):
    def change(content):
        manifest = json.loads(content)
        *parents, name = field.split(".")
        reduce(getitem, parents, manifest)[name] = value
        return json.dumps(manifest)

    message = refused(source, "model.json", change, tmp_path / "bad.seqocr")
    assert "bad.seqocr: damaged" in message and "\n" not in message


def test_a_language_model_whose_arrays_disagree(tmp_path):
    def change(content):
        arrays, stream = dict(np.load(io.BytesIO(content))), io.BytesIO()
        np.savez(stream, **{**arrays, "scores": arrays["scores"][:, :-1]})
        return stream.getvalue()

    assert "damaged" in refused(LINES, "language.npz", change, tmp_path / "bad.seqocr")
