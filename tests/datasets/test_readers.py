import codecs
import csv
import io
import unicodedata

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from seqocr.core.problems import Problems
from seqocr.datasets.characters import class_folder, read_characters
from seqocr.datasets.readers import read_dataset
from seqocr.datasets.sample import Sample, hold_out, shared_images, without_shared_images
from seqocr.errors import DataError
from seqocr.formats.drafts import save_crops

TEXT = "سال 1947 ميں"
EXPECTED = [("a.png", "سال، 007"), ("b c.png", "NA")]


def touch(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(name)


def read(path, encoding=None):
    problems = Problems()
    samples = read_dataset([path], problems, encoding)
    return [(sample.image.name, sample.text) for sample in samples], problems.counts()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
@pytest.mark.parametrize("ending", ["", "\r\n", "  \n\n"])
def test_labels_as_editors_save_them(encoding, ending, tmp_path):
    touch(tmp_path, "a.png")
    (tmp_path / "a.gt.txt").write_bytes((TEXT + ending).encode(encoding))
    assert read(tmp_path) == ([("a.png", TEXT)], {})


@pytest.mark.parametrize("encoding", ["windows-1256", "utf-16-le", "utf-16-be"])
def test_an_encoding_that_a_file_does_not_state_is_named_with_its_option(encoding, tmp_path):
    touch(tmp_path, "a.png", "b.png")
    (tmp_path / "a.gt.txt").write_bytes(TEXT.encode(encoding))
    with pytest.raises(DataError, match=r"a\.gt\.txt.*--encoding windows-1256"):
        read(tmp_path)
    (tmp_path / "b.gt.txt").write_bytes(codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"))
    assert read(tmp_path, encoding) == ([("a.png", TEXT), ("b.png", TEXT)], {})


def test_each_image_gets_its_own_label(tmp_path):
    touch(tmp_path, "a.001.png", "a.002.png", "x.bin.png", "y.nrm.png", "کتاب 1/ⴰ.JPG")
    touch(tmp_path, "._a.001.png", ".DS_Store", "Thumbs.db", "__MACOSX/z.png")
    for stem, text in {"a.001": "1", "a.002": "2", "x": "3", "y": "4", "کتاب 1/ⴰ": "5"}.items():
        (tmp_path / f"{stem}.gt.txt").write_text(text)
    expected = [("a.001.png", "1"), ("a.002.png", "2"), ("x.bin.png", "3"), ("y.nrm.png", "4"), ("ⴰ.JPG", "5")]
    assert read(tmp_path) == (expected, {})


def test_incomplete_pairs_are_counted_and_named_once(tmp_path, caplog):
    touch(tmp_path, "good.png", "good.gt.txt", "bare.png", "lost.gt.txt", "void.png")
    (tmp_path / "void.gt.txt").write_text("\u200f \n", "utf-8")
    assert read(tmp_path)[1] == {"without a label": 1, "without an image": 1, "with an empty label": 1}
    assert [sum(name in message for message in caplog.messages) for name in ("bare", "lost", "void")] == [1, 1, 1]
    (tmp_path / "good.png").unlink()
    with pytest.raises(DataError, match="no usable samples"):
        read(tmp_path)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("m.csv", "image,text\nin/a.png,سال، 007\nin/b c.png,NA\n"),
        ("m.csv", "in/a.png;سال، 007\r\n;\r\n\r\nin/b c.png;NA"),
        ("m.csv", "sep=;\nMy lines, 2026;;\nID;TEXT;File Name\n1;سال، 007;in\\a.png\n2;NA;in\\b c.png\n"),
        ("m.csv", '"image", "text"\n"in/a.png", "سال، 007"\n"in/b c.png", "NA"\n'),
        ("m.csv", "Image\tText\nin/a.png\tسال، 007\nin/b c.png\tNA\n"),
        ("m.tsv", '"in/a.png"\t"سال، 007"\n"in/b c.png"\t"NA"\n'),
        ("gt.txt", "in/a.png\tسال، 007\nin/b c.png   NA\n"),
    ],
)
def test_manifests_as_spreadsheets_save_them(name, content, tmp_path):
    touch(tmp_path, "in/a.png", "in/b c.png")
    (tmp_path / name).write_bytes(content.encode())
    assert read(tmp_path / name) == (EXPECTED, {})


def test_a_list_keeps_its_quotes_and_commas(tmp_path):
    touch(tmp_path, "a.png", "b.png", "c.png")
    (tmp_path / "gt.txt").write_text('a.png\t"open, never closed\nb.png\t"whole"\nc.png\t007\n')
    assert read(tmp_path)[0] == [("a.png", '"open, never closed'), ("b.png", '"whole"'), ("c.png", "007")]


@pytest.mark.parametrize("delimiter", ",\t")
def test_half_of_a_text_of_two_lines_is_not_taken_for_the_label(delimiter, tmp_path):
    touch(tmp_path, "a.png", "b.png")
    with (tmp_path / "m.csv").open("w", newline="") as stream:
        csv.writer(stream, delimiter=delimiter).writerows([("a.png", "one\ntwo"), ("b.png", "three")])
    samples, skipped = read(tmp_path / "m.csv")
    assert samples == [("b.png", "three")] and skipped["malformed"] == 1


def test_an_unquoted_comma_is_not_taken_for_the_end_of_the_text(tmp_path):
    touch(tmp_path, "a.png", "b.png")
    (tmp_path / "m.csv").write_text("image,text\na.png,one, two\nb.png,three\n")
    assert read(tmp_path / "m.csv") == ([("b.png", "three")], {"malformed": 1})


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.lists(st.text("aب0 ,;\"'=ⴰ", min_size=1).map(str.strip).filter(bool), min_size=1, max_size=3),
    st.sampled_from(",;\t"),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    st.booleans(),
)
def test_what_the_csv_module_writes_is_read_back(tmp_path, texts, delimiter, quoting, header):
    rows = [(f"{number}.png", text) for number, text in enumerate(texts)]
    touch(tmp_path, *dict(rows))
    stream = io.StringIO()
    csv.writer(stream, delimiter=delimiter, quoting=quoting).writerows([("image", "text")] * header + rows)
    (tmp_path / "m.csv").write_bytes(stream.getvalue().encode())
    assert read(tmp_path / "m.csv") == (rows, {})


def test_class_folders(tmp_path):
    classes = ["ⴳⵯ", "a", "A", "/", unicodedata.normalize("NFD", "آ")]
    touch(tmp_path, "yab/1.jpeg", *(f"{class_folder(name)}/1.png" for name in classes))
    assert {sample.text for sample in read_characters([tmp_path], Problems())} == {"ⴱ", "ⴳⵯ", "a", "A", "/", "آ"}


def test_holding_out_is_seeded_and_keeps_copies_together(tmp_path):
    samples = [Sample(tmp_path / f"{number}.{tag}.png", str(number)) for number in range(50) for tag in ("bin", "nrm")]
    train, val = hold_out(samples, 0.1, seed=1)
    assert (len(train), len(val)) == (90, 10)
    assert not {sample.text for sample in train} & {sample.text for sample in val}
    assert hold_out(samples, 0.1, seed=1)[1] == val != hold_out(samples, 0.1, seed=2)[1]


def test_many_copies_do_not_swell_the_held_out_lines(tmp_path):
    samples = [Sample(tmp_path / f"{number}.png", str(number % 500)) for number in range(25_000)]
    train, val = hold_out(samples, 0.1, seed=1)
    assert (len(train), len(val)) == (24_000, 1000)


def test_a_copied_image_is_not_scored_unless_all_are(tmp_path):
    for name, content in {"a": "same", "b": "else", "c": "same"}.items():
        (tmp_path / name).write_text(content)
    a, b, c = (Sample(tmp_path / name, "x") for name in "abc")
    assert shared_images([a], [b, c]) == [(a, c)]
    assert without_shared_images([a], [b, c], "test") == [b] and without_shared_images([a], [c], "test") == [c]


def test_the_crops_of_a_page_that_nobody_corrected_are_left_out_once_another_is(tmp_path):
    for page in "ab":
        save_crops([(np.zeros((2, 2), np.uint8), text) for text in ("one", "two")], tmp_path / page)
    assert len(read(tmp_path)[0]) == 4
    (tmp_path / "a_001.gt.txt").write_text("1")
    assert read(tmp_path) == ([("a_001.png", "1"), ("a_002.png", "two")], {"with only a machine's reading": 2})
    (tmp_path / ".b.drafts.json").unlink()
    assert len(read(tmp_path)[0]) == 4


def test_a_manifest_without_its_text_column(tmp_path):
    touch(tmp_path, "a.png")
    (tmp_path / "m.csv").write_text("image,group\na.png,1\n")
    with pytest.raises(DataError, match="which column"):
        read(tmp_path / "m.csv")


@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
def test_a_quoted_text_may_hold_a_tab(quoting, tmp_path):
    touch(tmp_path, "a.png", "b.png")
    with (tmp_path / "m.tsv").open("w", newline="") as stream:
        csv.writer(stream, delimiter="\t", quoting=quoting).writerows([("a.png", "one\ttwo"), ("b.png", "three")])
    assert read(tmp_path / "m.tsv") == ([("a.png", "one\ttwo"), ("b.png", "three")], {})
