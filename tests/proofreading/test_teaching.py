"""Teaching, and with a stand-in for training, the steps around it."""

import random
import shutil
import threading
from dataclasses import replace

import pytest
from PIL import Image

from seqocr.core.modelfile import BEST_MODEL, locate
from seqocr.proofreading import teaching
from tests.pages.compose import PATHS, TIFINAGH, page_of
from tests.proofreading.serving import add, encoded, eventually, save, served, settled, texts
from tests.support import FIXTURES, cer, label_of, printed


@pytest.fixture(scope="module")
def book(client):
    """A page of thirteen Urdu lines, of which the first eleven are checked, and a checked Tifinagh line."""
    page = add(client, "urdu.png", encoded(page_of((PATHS[:5] * 3)[:13], pitch=90)))
    for number, line in enumerate(page["lines"][:11]):
        save(client, line, f"{line['text']} {number}")
    save(client, add(client, "tifinagh.png", encoded(page_of(TIFINAGH[:1])))["lines"][0])
    return settled(client, page["id"])


def hands_over(model, taught_labels):
    """In place of training: it notes its labels, and gives a shipped model."""

    class Training:
        def __init__(self, data, base, run, config):
            taught_labels.extend(path.read_text("utf-8").strip() for path in data.glob("*.gt.txt"))
            run.mkdir(parents=True)
            shutil.copy(locate(model), run / BEST_MODEL)

        def wait(self):
            return None

        stop = wait

    return Training


def course(client, model="urdu"):
    return next(entry for entry in client.get("/api/teaching").json()["courses"] if entry["model"] == model)


def finished(client, model="urdu"):
    eventually(lambda: not client.get("/api/project").json()["teaching"])
    return course(client, model)["lesson"]


def teach(client, model="urdu"):
    return client.post("/api/lessons", json={"model": model})


def test_each_model_has_the_lines_of_its_script(client, book):
    assert [course(client, model)["checked_lines"] for model in ("urdu", "tifinagh")] == [11, 1]
    assert "at least 10" in teach(client, "tifinagh").json()["detail"]
    assert teach(client, "../other").status_code == 422


def test_a_line_teaches_the_model_of_its_page_unless_its_words_are_clearly_of_another_language(tmp_path):
    urdu = {"مولانا عبد الباری رحمتہ اللہ علیہ": "urdu", "وقد قرأه كثير من الطلاب في السنة الماضية": "arabic"}
    arabic = {"كتاب جديد": "arabic", "اچھے لڑکے": "urdu"}
    pages = (encoded(page_of(PATHS[:2])), urdu), ((FIXTURES / "scripts/arabic.png").read_bytes(), arabic)
    with served(tmp_path / "project") as client:
        for scan, labels in pages:
            for line, label in zip(add(client, "page.png", scan)["lines"], labels, strict=True):
                save(client, line, label)
        courses = client.workspace.teacher.checked_lines()
    assert {line.text: model for model, lines in courses.items() for line in lines} == urdu | arabic


def test_without_the_extra_it_says_how_to_install_it(client, book, monkeypatch):
    monkeypatch.setattr(teaching, "find_spec", lambda name: None)
    assert client.get("/api/teaching").json()["install"] == 'pip install ".[train]"'
    assert 'pip install ".[train]"' in teach(client).json()["detail"]


def test_a_model_that_is_worse_on_the_held_out_lines_is_not_offered(client, book, monkeypatch):
    taught = []
    monkeypatch.setattr(teaching, "Training", hands_over("tifinagh", taught))
    assert teach(client).status_code == 202
    lesson = finished(client)
    held = {line.text for line in client.workspace.project.search.checked() if line.role == "held"}
    assert (len(taught), len(held)) == (lesson["taught_lines"], lesson["held_lines"]) == (9, 2)
    assert sorted([*taught, *held]) == sorted(texts(book)[:11])
    assert 0 < lesson["cer_before"] < 0.25 < lesson["cer_after"]
    assert not course(client)["is_better"]
    assert client.post(f"/api/lessons/{lesson['id']}/adopt").status_code == 409


def test_a_lesson_can_be_stopped_and_only_one_runs(client, book, monkeypatch):
    started = threading.Event()

    class Training(teaching.Training):
        def __init__(self, *arguments):
            super().__init__(*arguments)
            started.set()

    monkeypatch.setattr(teaching, "Training", Training)
    teach(client)
    assert started.wait(60)
    assert teach(client).status_code == 409
    client.post("/api/lessons/stop")
    assert finished(client)["state"] == "stopped"


def test_a_better_model_reads_the_drafts_again_and_nothing_else(client, book, monkeypatch):
    project = client.workspace.project
    monkeypatch.setattr(teaching, "Training", hands_over("urdu", []))
    teach(client)
    lesson = finished(client)
    assert lesson["cer_after"] == lesson["cer_before"]
    assert not course(client)["is_better"]
    project.lessons.record(lesson["id"], cer_before=1)
    typed, draft = book["lines"][11:]
    save(client, typed, "لکھا ہوا", checked=False)
    project.lines.replace_drafts(
        book["id"], {draft["id"]: replace(project.lines.get(draft["id"]).reading, text="پرانا")}
    )

    assert client.post(f"/api/lessons/{lesson['id']}/adopt").status_code == 204
    *kept, read_again = texts(settled(client, book["id"]))
    assert kept == [*texts(book)[:11], "لکھا ہوا"]
    assert cer(label_of(PATHS[2]), read_again) < 0.1
    answer = client.post("/api/read", files={"file": ("line.png", PATHS[0].read_bytes())}).json()
    assert answer["pages"][0]["model"] == f"urdu-taught-{lesson['id']}"
    assert client.get(f"/api/lines/{draft['id']}/history").json()[1] == {"text": "پرانا", "saved": None}

    client.post("/api/undo")
    assert (texts(settled(client, book["id"]))[-1], course(client)["is_taught"]) == ("پرانا", False)
    client.post("/api/redo")
    assert (texts(settled(client, book["id"]))[-1], course(client)["is_taught"]) == (read_again, True)


@pytest.mark.parametrize("name", ["urdu", "tifinagh"])
def test_a_second_reading_with_the_same_model_changes_nothing(client, name):
    page = add(client, f"{name}.png", (FIXTURES / f"typeset/{name}.png").read_bytes())
    client.workspace.project.set_state(page["id"], "stale")
    assert texts(settled(client, page["id"])) == texts(page)


def test_a_project_remembers_its_models_and_ends_a_lesson_that_was_cut_off(tmp_path):
    with served(tmp_path / "project", ["urdu-open"]) as client:
        client.workspace.project.database.insert("lessons", model="urdu-open", taught_lines=8, held_lines=2)
    with served(tmp_path / "project") as client:
        first, *others = client.get("/api/teaching").json()["courses"]
    assert (first["model"], first["lesson"]["state"]) == ("urdu-open", "stopped")
    assert [course["model"] for course in others] == ["tifinagh", "arabic"]


@pytest.mark.slow
def test_teaching_lowers_the_error_on_lines_that_it_did_not_see(tmp_path):
    """This book's printer has a sort of his own for ⵙ."""
    rng = random.Random(0)
    labels = [" ".join("".join(rng.sample("ⴰⵉⵜⵎⴷⵔⵙⵙ", 5)) for _ in range(3)) for _ in range(26)]
    lines = [printed(label.replace("ⵙ", "Ж"), 32) for label in labels]
    sheet = Image.new("L", (520, 70 * 20 + 80), 255)
    for number, line in enumerate(lines[:20]):
        sheet.paste(line, (30, 40 + 70 * number))
    config = tmp_path / "quick.yaml"
    config.write_text("{steps: 50, batch_size: 8, workers: 0, quantise: false, replay: 0, learning_rate: 0.003}")

    def error(client):
        answers = (client.post("/api/read", files={"file": ("a.png", encoded(line))}).json() for line in lines[20:])
        return cer("".join(labels[20:]), "".join(answer["text"] for answer in answers))

    with served(tmp_path / "project", ["tifinagh"], config) as client:
        for line, label in zip(add(client, "page.png", encoded(sheet))["lines"], labels[:20], strict=True):
            save(client, line, label)
        before = error(client)
        teach(client, "tifinagh")
        lesson = finished(client, "tifinagh")
        assert client.post(f"/api/lessons/{lesson['id']}/adopt").status_code == 204
        assert before > 0.1 and error(client) < before / 3
