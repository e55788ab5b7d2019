"""Made-up readings, with which a project is filled without a model."""

from seqocr.projects.lines import Seen
from seqocr.transcript import Alternative, Character, Line, Word


def reading(text, confidence=1.0, top=0, left=0, region=""):
    """Urdu's way round, with 30 pixels for each word."""
    right, bottom = left + 30 * len(text.split()), top + 20
    box = left, top, right, bottom
    boxes = ((right - 30 * (n + 1), top, right - 30 * n, bottom) for n in range(len(text)))
    words = tuple(Word(word, own, confidence) for word, own in zip(text.split(), boxes, strict=False))
    characters = tuple(Character(char, box, confidence) for char in text)
    outline = {
        "polygon": ((left, top), (right, top), (right, bottom), (left, bottom)),
        "baseline": ((left, top + 14), (right, top + 14)),
    }
    others = (Alternative(text, 1.0),)
    return Line(text, box, confidence, "rtl", words, characters, others, script="urdu", region=region, **outline)


def texts(project, page=1):
    return [line.text for line in project.lines.of_page(page)]


def seen(project, page=1):
    return Seen(project.page(page).version, {line.id: line.version for line in project.lines.of_page(page)})
