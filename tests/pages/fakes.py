"""Stand-ins for the stages around the one under test."""

import numpy as np

from seqocr.core.geometry.shapes import LineShape
from seqocr.pages.found import Detection, FoundLine, Thresholds
from seqocr.recognition.lines.assemble import assemble_line

SCRIPTS = ("urdu", "tifinagh", "latin")


def found(left, right, y, height=20, script="urdu", name="", **certainty):
    """A level line whose ink runs from `left` to `right`."""
    centre = np.array([(left - 0.2 * height, y), (right + 0.2 * height, y)])
    return FoundLine(LineShape(centre, height, script, name), **certainty)


class FakeFinder:
    """Sees those of its lines that are 5 to 120 pixels high at the given scale."""

    thresholds = Thresholds()

    def __init__(self, lines):
        self.lines, self.pixels_seen = lines, 0

    def detect(self, picture, scale, turns=0):
        self.pixels_seen += picture.size * scale**2
        return Detection([line for line in self.lines if 5 < line.shape.height * scale < 120])


class FakeRecogniser:
    """Reads any picture as `text`."""

    def __init__(self, name, scripts, text, confidence=0.99, language="und"):
        self.name, self.scripts, self.direction = name, scripts, "rtl" if "urdu" in scripts else "ltr"
        self.language = language
        self._line = assemble_line(text, [((0, 0, 9, 9), confidence)] * len(text), self.direction)

    def read_all(self, images, detail):
        return (self._line for _ in images)
