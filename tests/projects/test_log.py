"""The log, against a plain model: a list of steps, each a dictionary, laid over one another."""

import random
from contextlib import closing
from dataclasses import dataclass
from io import BytesIO
from itertools import count, pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from seqocr.core.modelfile import BEST_MODEL
from seqocr.projects.log import EditorRequest
from seqocr.projects.places import places_between
from seqocr.projects.project import Project
from seqocr.projects.records import successor
from seqocr.projects.structure import StoredRegion
from seqocr.proofreading.mending import Sought, replace_all
from seqocr.transcript import Page, Transcript
from tests.projects.drafts import reading, seen, texts

WORDS = ["ایک", "دو", "تین", "چار", "پانچ", "چھ", "سات"]


def new_project(folder):
    """Pages 1 and 2 of one document and page 3 of another, each with three lines."""
    project = Project.open_or_create(folder)
    project.database.run("PRAGMA synchronous = OFF")
    project.add("a", BytesIO(b"a"), ".png", 2)
    project.add("b", BytesIO(b"b"), ".png", 1)
    for page in (1, 2, 3):
        lines = tuple(reading(f"{WORDS[page]} {WORDS[row]}", 0.5, 40 * row) for row in range(3))
        project.store_reading(project.page(page), Transcript(None, lines, (Page(1, 999, 999, "urdu"),)))
    return project


@pytest.fixture
def project(tmp_path):
    with closing(new_project(tmp_path)) as project:
        yield project


@dataclass
class Step:
    editor: str | None  # None once anyone may undo it
    name: str
    values: dict
    is_done: bool = True


class Model:
    """Its keys are pairs, such as ("checked", 4). A page stands in a slot, and slots keep their order for ever."""

    def __init__(self):
        self.first = {("name", 1): "a", ("name", 2): "b", ("terms", 0): [], ("title", 0): ""}
        self.steps, self.undone, self.slots, self.typed = [], [], [1, 2, 3], set()
        self.pages, self.documents = [], [1, 2]
        for page in (1, 2, 3):
            lines = {3 * page - 2 + row: f"{WORDS[page]} {WORDS[row]}" for row in range(3)}
            self.new_page(page, 1 + page // 3, page, lines, is_removed=False)

    def new_page(self, page, document, slot, lines, is_removed=True):
        self.pages.append(page)
        self.first |= {("slot", page): (document, slot), ("removed", page): is_removed}
        self.first |= {("regions", page): [("paragraph", list(lines))]} | {("read", id): lines[id] for id in lines}

    def new_slot(self, slot, before):
        self.slots.insert(self.slots.index(self.now()["slot", before][1]) if before else len(self.slots), slot)
        return slot

    def now(self):
        values = dict(self.first)
        for step in self.steps:
            values.update(step.values if step.is_done else {})
        return values

    def do(self, editor, name, values):
        now = self.now()
        if new := {key: value for key, value in values.items() if (now.get(key) or None) != (value or None)}:
            self.undone = [step for step in self.undone if step.editor not in (editor, None)]
            self.steps.append(Step(editor, name, new))

    def undo(self, editor, name=None):
        wanted = (s for s in reversed(self.steps) if (s.name == name if name else s.editor in (editor, None)))
        if step := next((step for step in wanted if step.is_done), None):
            step.is_done, step.editor = False, editor
            self.undone.append(step)

    def redo(self, editor):
        if step := next((step for step in reversed(self.undone) if step.editor in (editor, None)), None):
            step.is_done, step.editor = True, editor
            self.undone = [other for other in self.undone if other is not step]

    def order(self, now, document):
        own = [page for page in self.pages if now["slot", page][0] == document and not now["removed", page]]
        return sorted(own, key=lambda page: self.slots.index(now["slot", page][1]))

    def view(self):
        now = self.now()

        def line(id):
            return id, text_of(now, id), bool(now.get(("checked", id))), now.get(("accepted", id), ())

        def page(id):
            return id, now.get(("turn", id), 0), [(kind, list(map(line, ids))) for kind, ids in now["regions", id]]

        books = [
            (now["name", id], list(map(page, self.order(now, id)))) for id in (1, 2) if not now.get(("hidden", id))
        ]
        return books, now["terms", 0], now["title", 0]


def text_of(now, line):
    return now.get(("typed", line)) or now["read", line]


def view_of(project):
    def page(stored):
        lines = {
            line.id: (line.id, line.text, line.checked, line.accepted) for line in project.lines.of_page(stored.id)
        }
        regions = project.lines.regions(stored.id)
        assert list(lines) == [id for region in regions for id in region.lines]
        return stored.id, stored.turn, [(region.kind, [lines[id] for id in region.lines]) for region in regions]

    books = [(entry.name, list(map(page, project.pages_of(entry.id)))) for entry in project.documents()]
    return books, project.setting("terms") or [], project.book(None).title


class Editing:
    """Each action gives what to do to the project, and a function for the values that the model then expects."""

    def __init__(self, project, model, rng):
        self.project, self.model, self.rng, self.now = project, model, rng, model.now()
        self.document = rng.choice([1, 2])
        self.page = rng.choice(model.pages)
        self.regions = self.now["regions", self.page]
        self.lines = [id for _, ids in self.regions for id in ids]
        self.line = rng.choice(self.lines or [None])

    def words(self):
        return " ".join(self.rng.choices(WORDS, k=3))

    def written(self, line, text, checked, accepted):
        is_own = checked or accepted or text != self.now["read", line]
        if text != text_of(self.now, line):
            self.model.typed.add((line, text))
        return {("typed", line): text if is_own else None, ("checked", line): checked, ("accepted", line): accepted}

    def marks(self, line):
        return bool(self.now.get(("checked", line))), self.now.get(("accepted", line), ())

    def save(self):
        line, version = self.line, self.project.lines.get(self.line).version
        old, (was_checked, accepted) = text_of(self.now, line), self.marks(line)
        text, checked = self.rng.choice([self.words(), old, self.now["read", line]]), self.rng.random() < 0.3
        values = {} if (text, checked) == (old, was_checked) else self.written(line, text, checked, accepted)
        return lambda: self.project.lines.save(line, version, text, checked), lambda: values

    def accept(self):
        checked, accepted = self.marks(self.line)
        word = self.rng.randrange(2)
        values = self.written(self.line, text_of(self.now, self.line), checked, tuple(sorted({*accepted, word})))
        return lambda: self.project.lines.accept_word(self.line, word), lambda: values

    def replace(self):
        find, new = self.rng.sample(WORDS, 2)
        values = {}
        for _, pages in self.model.view()[0]:
            for line, text, checked, accepted in (x for _, _, regions in pages for _, own in regions for x in own):
                if find in text.split():
                    changed = " ".join(new if word == find else word for word in text.split())
                    values |= self.written(line, changed, checked, accepted)
        return lambda: replace_all(self.project, Sought(find), new, []), lambda: values

    def arranged(self, regions, lines=None):
        regions = [(kind, ids) for kind, ids in regions if ids]
        stored = [StoredRegion(f"r{number}", kind, tuple(ids)) for number, (kind, ids) in enumerate(regions)]
        order, before = lines or [id for _, ids in regions for id in ids], seen(self.project, self.page)
        if regions == self.regions:
            return lambda: None, dict
        return lambda: self.project.lines.arrange(self.page, before, order, stored), lambda: {
            ("regions", self.page): regions
        }

    def regroup(self):
        order, cut = self.rng.sample(self.lines, len(self.lines)), self.rng.randrange(len(self.lines))
        return self.arranged([(self.rng.choice(["heading", "verse"]), order[:cut]), ("paragraph", order[cut:])])

    def delete(self):
        return self.arranged([(kind, [id for id in ids if id != self.line]) for kind, ids in self.regions])

    def split(self):
        """Into two lines that keep its words."""
        old = self.project.lines.get(self.line)
        parts = [old.text.split()[0], old.text.split()[-1]]
        halves = [successor(reading(part, top=old.reading.box[1]), part, [old], True) for part in parts]
        first = 1 + max(id for what, id in self.now if what == "read")
        new = [first, first + 1]
        for id, part in zip(new, parts, strict=True):
            self.model.first |= {("read", id): part, ("checked", id): old.checked}
            self.model.first |= {("typed", id): part if old.checked else None}

        def spliced(ids, heirs):
            return [one for id in ids for one in (heirs if id == self.line else [id])]

        return self.arranged([(kind, spliced(ids, new)) for kind, ids in self.regions], spliced(self.lines, halves))

    def move(self):
        order = self.model.order(self.now, self.document)
        before = self.rng.choice([*order, None])
        stays = self.page in order and before in (self.page, [*order, None][order.index(self.page) + 1])
        values = {} if stays else {("slot", self.page): (self.document, self.model.new_slot(object(), before))}
        return lambda: self.project.move_page(self.page, self.document, before), lambda: values

    def add(self):
        page, before = len(self.model.pages) + 1, self.rng.choice([*self.model.order(self.now, self.document), None])
        line, text = 1 + max(id for what, id in self.now if what == "read"), self.words()
        self.model.new_page(page, self.document, self.model.new_slot(object(), before), {line: text})

        def read():
            result = Transcript(None, (reading(text),), (Page(1, 999, 999, "urdu"),))
            self.project.store_reading(self.project.page(page), result)
            return {("removed", page): False}

        return lambda: self.project.insert_pages(self.document, "c", "c.png", 1, before), read

    def turn(self):
        values = {("turn", self.page): (self.now.get(("turn", self.page), 0) + 1) % 4}
        return lambda: self.project.turn_page(self.page, 1), lambda: values

    def remove(self):
        is_removed = self.rng.random() < 0.4
        return lambda: self.project.set_page_removed(self.page, is_removed), lambda: {
            ("removed", self.page): is_removed
        }

    def hide(self):
        is_hidden = self.rng.random() < 0.3
        values = {("hidden", self.document): is_hidden}
        if not is_hidden and not self.model.order(self.now, self.document):
            values |= {("removed", id): False for id in self.model.pages if self.now["slot", id][0] == self.document}
        return lambda: self.project.set_removed(self.document, is_hidden), lambda: values

    def describe(self):
        text = self.words()
        return self.rng.choice(
            [
                (lambda: self.project.rename(self.document, text), lambda: {("name", self.document): text}),
                (lambda: self.project.set_terms([text]), lambda: {("terms", 0): [text]}),
                (lambda: self.project.describe_book(None, title=text), lambda: {("title", 0): text}),
            ]
        )


ON_A_LINE = {"save": 30, "accept": 3, "regroup": 4, "delete": 3, "split": 2}
ELSEWHERE = {"replace": 3, "move": 5, "add": 0.5, "turn": 2, "remove": 3, "hide": 1, "describe": 2}
REVERSING = {"undo": 22, "redo": 12, "undo one": 5, "repeat": 4, "restart": 0.5}


def without_empty_books(view):
    return [book for book in view[0] if book[1]], *view[1:]


def within_reach(project, page):
    """The texts that the page shows: in the history of its lines, and of those that it lists as deleted."""
    present = project.lines.of_page(page)
    shown = [*present, *project.lines.deleted(page, present)]
    return {text for line in shown for text, _ in project.lines.history(line.id)}


def is_within(text, longer):
    letters = iter(longer)
    return all(letter in letters for letter in text)


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 8))])
def test_two_editors_at_random(tmp_path, seed):
    rng, model, names, sent = random.Random(seed), Model(), map(str, count()), []
    project = new_project(tmp_path)
    project.database.run("UPDATE operations SET editor = NULL")  # the first pages stay
    first = view_of(project)
    weights = ON_A_LINE | ELSEWHERE | REVERSING

    def send(request, work):
        with project.log.answering(request):
            work()

    for action in rng.choices(list(weights), list(weights.values()), k=500):
        for editor in "AB":
            project.log.to_undo(editor)  # as a page does when it opens
        request = EditorRequest(editor := rng.choice("AB"), next(names))
        if action == "restart":
            project.close()
            project, sent = Project(tmp_path), []
            project.database.run("PRAGMA synchronous = OFF")
            for step in model.steps:
                step.editor = None
        elif action == "repeat" and sent:
            send(*rng.choice(sent))
        elif action in ("undo", "undo one"):
            name = rng.choice(model.steps).name if action == "undo one" and model.steps else None
            sent.append((request, lambda name=name, project=project: project.undo(name)))
            send(*sent[-1])
            model.undo(editor, name)
        elif action == "redo":
            sent.append((request, project.redo))
            send(*sent[-1])
            model.redo(editor)
        elif ((editing := Editing(project, model, rng)).line and action in ON_A_LINE) or action in ELSEWHERE:
            work, expected = getattr(editing, action)()
            sent.append((request, work))
            send(request, work)
            model.do(editor, request.name, expected())
        assert view_of(project) == without_empty_books(model.view()), action

    while editors := [editor for editor in "AB" if project.log.to_undo(editor)]:
        send(EditorRequest(rng.choice(editors)), project.undo)
    assert view_of(project) == first
    reachable = {page: within_reach(project, page) for page in model.pages}
    for line, text in model.typed:  # one that was only added to is kept as it then became
        assert any(is_within(text, kept) for kept in reachable[project.lines.get(line).page])
    project.close()


def test_a_deleted_line_comes_back_in_its_place_and_kind_after_later_work(project):
    regions = [
        StoredRegion("a", "paragraph", (1,)),
        StoredRegion("b", "heading", (2,)),
        StoredRegion("c", "verse", (3,)),
    ]
    project.lines.arrange(1, seen(project), [1, 2, 3], regions)
    project.lines.arrange(1, seen(project), [1, 3])
    project.lines.arrange(1, seen(project), [3])
    assert [line.id for line in project.lines.deleted(1, project.lines.of_page(1))] == [1, 2]
    for line in (2, 1, 1):
        project.lines.restore(line)
    assert project.lines.regions(1) == regions


def test_a_line_that_was_split_is_not_listed_as_deleted(project):
    old = project.lines.save(1, 0, "لکھا ہوا", False)
    halves = [successor(reading(word, left=30 * n), word, [old]) for n, word in enumerate(old.text.split())]
    project.lines.arrange(1, seen(project), [*halves, 2, 3])
    assert project.lines.deleted(1, project.lines.of_page(1)) == []


def test_an_accepted_word_stays_accepted_in_a_reshaped_line(project):
    project.lines.accept_word(1, 1)
    old = project.lines.get(1)
    heir = successor(reading(f"نیا {old.text}", 0.5), old.text, [old])
    assert (heir.text, heir.accepted) == (old.text, (2,))


def test_a_new_model_is_undone_with_its_readings_but_not_with_a_persons_work(project):
    first = texts(project)
    lesson = {"state": "done", "taught_lines": 8, "held_lines": 2, "cer_before": 0.2, "cer_after": 0.1}
    folder = project.lessons.folder_of(id := project.database.insert("lessons", model="urdu", **lesson))
    folder.mkdir(parents=True)
    (folder / BEST_MODEL).touch()
    project.log.to_undo("B")  # who is there from the start
    with project.log.answering(EditorRequest("A")):
        project.lines.save(3, 0, "لکھا", False)
        project.undo()
    with project.log.answering(EditorRequest("B")):
        project.lessons.adopt(id)
    with project.reading(1):
        project.lines.replace_drafts(1, dict.fromkeys([1, 2, 3], reading("نیا")))
        project.set_state(1, "ready")
    with project.log.answering(EditorRequest("A")):
        project.redo()
        project.lines.save(2, 0, "نیا", True)
    assert texts(project) == ["نیا", "نیا", "لکھا"]
    with project.log.answering(EditorRequest("B")):
        project.undo()
    assert (texts(project), project.lessons.taught_models()) == ([first[0], "نیا", "لکھا"], {})
    assert {page.state for page in project.progress()} == {"ready"}


def test_a_better_reading_of_a_turned_page_replaces_only_an_untouched_one(project):
    better = Transcript(None, (reading("بہتر متن"),), (Page(1, 999, 999, "urdu"),))
    first = [texts(project, page) for page in (1, 2)]
    for page in (1, 2):
        project.turn_page(page, 1)
    project.lines.accept_word(4, 0)  # while it waits
    for page in (1, 2):
        project.store_reading(project.page(page), better)
    assert [texts(project, page) for page in (1, 2)] == [["بہتر متن"], first[1]]
    for _ in range(3):
        project.undo()
    assert (texts(project), project.page(1).turn) == (first[0], 0)


def test_requests_that_continue_one_are_undone_with_it(project):
    for request in (EditorRequest("A", "first"), EditorRequest("A", "second", "first")):
        with project.log.answering(request):
            project.insert_pages(1, "c", "c.png", 1)
    with project.log.answering(EditorRequest("A")):
        project.undo()
    assert [page.id for page in project.pages_of(1)] == [1, 2]


def test_a_book_whose_adding_was_undone_comes_back_whole_after_other_work(project):
    document = project.add("c", BytesIO(b"c"), ".pdf", 3)
    project.undo()
    project.rename(1, "another")
    assert project.documents(removed=True) == [document]
    project.set_removed(document.id, False)
    assert (project.documents()[-1], len(project.pages_of(document.id))) == (document, 3)


@given(st.lists(st.tuples(st.integers(0, 99), st.integers(1, 40)), max_size=30))
def test_there_is_always_room_between_two_places(insertions):
    places = []
    for index, wanted in insertions:
        index %= len(places) + 1
        places[index:index] = places_between(["", *places][index], [*places, None][index], wanted)
    assert len(places) == sum(wanted for _, wanted in insertions)
    assert all(low < high for low, high in pairwise(places))
