"""Stand-ins for the stages around the one under test."""

import numpy as np

from seqocr.core.geometry.shapes import LineShape
from seqocr.pages.found import Detection, FoundLine, Thresholds
from seqocr.recognition.lines.assemble import assemble_line

SCRIPTS = ("urdu", "tifinagh", "latin")


def found(left, right, y, height=20, script="urdu", name="", **certainty):
    """A level line whose ink runs from `left` to `right`."""
    centre = np.array([(left - 0.2 * height, y), (right + 0.2 * height, y)])
    scripts = certainty.pop("scripts", {other: float(other == script) for other in SCRIPTS})
    return FoundLine(LineShape(centre, height, script, name), scripts=scripts, **certainty)


class FakeFinder:
    """Sees those of its lines that are 5 to 120 pixels high at the given scale."""

    thresholds = Thresholds()

    def __init__(self, lines):
        self.lines, self.pixels_seen = lines, 0

    def detect(self, picture, scale, turns=0):
        self.pixels_seen += picture.size * scale**2
        return Detection([line for line in self.lines if 5 < line.shape.height * scale < 120])


class FakeRecogniser:
    """Reads any picture as `text`, or as `within_script` when it is held to a script."""

    def __init__(self, name, scripts, text, confidence=0.99, within_script=None, language="und"):
        self.language = language
        self.name, self.scripts, self.direction = name, scripts, "rtl" if "urdu" in scripts else "ltr"
        self._text, self._confidence, self._within_script, self.calls = text, confidence, within_script, 0

    def read(self, grey, polarity="auto", alternatives=0, script=None):
        self.calls += 1
        text = self._within_script if script else self._text
        return text and assemble_line(text, [((0, 0, 9, 9), self._confidence)] * len(text), self.direction)

    def read_all(self, images, alternatives=0):
        return (self.read(*image) for image in images)
