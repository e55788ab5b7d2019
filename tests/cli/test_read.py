import json
import os
import shutil
import subprocess
import sys

from PIL import Image

from seqocr.cli import expand_patterns
from tests.support import URDU_LINES, assert_one_line, run_process

YEAR, LIBRARY = URDU_LINES / "year.png", URDU_LINES / "library.png"


def records(outcome):
    return [json.loads(line) for line in outcome.out.splitlines()]


def test_jsonl_fields_and_the_path_as_given(cli, urdu, monkeypatch):
    monkeypatch.chdir(URDU_LINES)
    (record,) = records(cli("read", "./year.png", "-m", "urdu", "-f", "jsonl", "--n-best", 2))
    (line,) = record["lines"]
    assert (record["source"], record["text"]) == ("./year.png", urdu.read(YEAR).text)
    assert 0.5 < record["confidence"] <= 1 and line["alternatives"][0]["text"] == line["text"]
    assert all({"text", "box", "confidence"} <= set(part) for part in (line, *line["words"], *line["characters"]))


def test_a_line_reads_the_same_alone_or_among_others(cli):
    together = records(cli("read", URDU_LINES, URDU_LINES, "-m", "urdu", "-f", "jsonl", "-j", 2))
    assert len(together) == 16
    assert [record for record in together if record["source"] == str(YEAR)] == 2 * records(
        cli("read", YEAR, "-m", "urdu", "-f", "jsonl")
    )


def test_bad_files_are_named_and_the_rest_read(cli, tmp_path):
    shutil.copy(YEAR, tmp_path / "صفحہ 2.JPG")
    shutil.copy(YEAR, tmp_path / "صفحہ 10.png")
    for name, content in {
        "empty.png": b"",
        "cut.png": YEAR.read_bytes()[:500],
        "._x.png": b"",
        "Thumbs.db": b"",
    }.items():
        (tmp_path / name).write_bytes(content)
    outcome = cli("read", tmp_path, tmp_path / "absent.png", "-m", "urdu", "-f", "jsonl")
    assert outcome.status == 1
    assert [os.path.basename(record["source"]) for record in records(outcome)] == ["صفحہ 2.JPG", "صفحہ 10.png"]
    assert [os.path.basename(line.split(": ")[1]) for line in outcome.err.splitlines()[:3]] == [
        "cut.png",
        "empty.png",
        "absent.png",
    ]
    assert outcome.err.splitlines()[3:] == [
        "in all: 5 files, 2 pages read, 2 lines; 3 files failed in whole or in part"
    ]


def test_every_page_of_a_tiff(cli, urdu, tmp_path):
    Image.open(YEAR).save(tmp_path / "two.tif", save_all=True, append_images=[Image.open(LIBRARY)])
    (record,) = records(cli("read", tmp_path / "two.tif", "-m", "urdu", "-f", "jsonl"))
    assert [(line["page"], line["text"]) for line in record["lines"]] == [
        (1, urdu.read(YEAR).text),
        (2, urdu.read(LIBRARY).text),
    ]


def test_an_output_folder_loses_nothing(cli, urdu, tmp_path):
    for name, image in {"a/x.png": YEAR, "b/x.png": LIBRARY, "b/x.tif": YEAR}.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        shutil.copy(image, tmp_path / name)
    out = tmp_path / "out"
    command = ["read", tmp_path / "a", tmp_path / "b", "-m", "urdu", "-o", out]
    cli(*command, "--shard", "1/3")
    assert list(out.rglob("*.txt")) == [out / "a" / "x.txt"]
    (out / "a" / "x.txt").write_text("corrected")
    assert_one_line(cli(*command), "--resume", "--overwrite")
    cli(*command, "--resume")
    texts = [(out / name).read_text("utf-8").strip() for name in ("a/x.txt", "b/x.png.txt", "b/x.tif.txt")]
    assert texts == ["corrected", urdu.read(LIBRARY).text, urdu.read(YEAR).text]


def test_an_output_file(cli, lines, tmp_path):
    out = tmp_path / "all.jsonl"
    cli("read", YEAR, "-m", "urdu", "-o", out)
    assert_one_line(cli("read", "absent.png", "-m", "urdu", "-o", out, "--overwrite"), "absent.png")
    assert json.loads(out.read_text("utf-8"))["source"] == str(YEAR)
    assert_one_line(cli("read", lines, "-m", "urdu", "-o", lines / "year.png"), "also an input")
    assert_one_line(cli("read", YEAR, "-m", "urdu", "-o", out / "x.txt"), "cannot write")


def test_output_is_utf_8_in_any_locale(urdu):
    done = run_process("read", YEAR, "-m", "urdu", env={**os.environ, "PYTHONIOENCODING": "ascii", "LC_ALL": "C"})
    assert (done.stdout.decode().strip(), done.stderr) == (urdu.read(YEAR).text, b"")


def test_a_pipe_closed_early():
    command = [sys.executable, "-m", "seqocr", "read", URDU_LINES, URDU_LINES, "-m", "urdu"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert process.stderr.read() == b""


def test_an_unknown_model_lists_the_shipped_ones(cli):
    assert_one_line(cli("read", YEAR, "-m", "urdo"), "urdo", "urdu-open")


def test_a_missing_extra_names_its_install_command():
    program = "import sys; sys.modules['torch'] = None; from seqocr.cli import main; main(['train', 'x'])"
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stderr.count("\n") == 1 and 'pip install ".[train]"' in done.stderr


def test_patterns_are_expanded_as_by_a_shell_but_real_names_and_outputs_stay(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("scan[1].png", "scan1.png", "scan2.png", "out1.txt"):
        (tmp_path / name).touch()
    given = ["read", "scan[1].png", "scan?.png", "none*.png", "-o", "out[1].txt"]
    assert expand_patterns(given) == ["read", "scan[1].png", "scan1.png", "scan2.png", "none*.png", "-o", "out[1].txt"]


def test_a_missing_windows_runtime_gets_one_line(cli, monkeypatch):
    def unloadable(*_):
        raise ImportError("DLL load failed while importing onnxruntime_pybind11_state", name="onnxruntime")

    monkeypatch.setattr("seqocr.jobs.pages.working_models", unloadable)
    assert_one_line(cli("read", "page.png"), "onnxruntime", "Visual C++")
