"""The protocol of Oujaoura et al., once for each of 17 fonts: python benchmarks/oujaoura.py

They train on 33 reference letters, and test on 165. The table is in docs/papers.md.
"""

import time
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np
from common import SETS, hardware
from PIL import Image, ImageDraw, ImageFont

from seqocr.core.imaging.character import normalise_character
from seqocr.core.text.scripts import TIFINAGH
from seqocr.datasets.characters import CharacterSet
from seqocr.datasets.sample import Sample
from seqocr.recognition.characters.model import Glyphs, load_scorer
from seqocr.training.chars.train import fit_system
from seqocr.training.config import CharacterConfig

FONTS = sorted((SETS / "fonts" / "tifinagh").glob("*.?tf"))
DPI = 300
REFERENCE_POINTS = 18
TEST_POINTS = (10, 12, 14, 20, 28)


def printed(letter, font):
    """In black and white, as the paper's letters are."""
    image = Image.new("L", (4 * font.size, 3 * font.size), 255)
    ImageDraw.Draw(image).text((font.size, font.size), letter, 0, font)
    return normalise_character(np.asarray(image.point(lambda shade: 255 * (shade > 127))))


def alphabets(path, sizes):
    fonts = [ImageFont.truetype(path, round(points * DPI / 72)) for points in sizes]
    letters = [(letter, font) for font in fonts for letter in TIFINAGH.letters]
    return CharacterSet([Sample(path, letter) for letter, _ in letters], Glyphs([printed(*item) for item in letters]))


def readings(node, model, letters):
    scores = load_scorer(node, model.members)(letters.glyphs)
    return np.array(model.manifest["classes"])[scores.argmax(axis=1)]


def main():
    tests = {font: alphabets(font, TEST_POINTS) for font in FONTS}
    accuracies, confusions, seconds = defaultdict(list), Counter(), []
    for font, test in tests.items():
        started = time.monotonic()
        references = alphabets(font, [REFERENCE_POINTS])
        model = fit_system(references, None, CharacterConfig(system="oujaoura"), Path(), started)
        vote = model.manifest["system"]
        found = readings(vote, model, test)
        seconds.append(time.monotonic() - started)
        accuracies["the vote"].append(np.mean(found == test.texts))
        print(f"{font.stem}: {accuracies['the vote'][-1]:.2%}")
        confusions.update(pair for pair in zip(test.texts, found.tolist(), strict=True) if pair[0] != pair[1])
        for member in vote["members"]:
            name = f"{member['features'][0]}/{member['classifier']}"
            accuracies[name].append(np.mean(readings(member, model, test) == test.texts))
        others = [letters for other, letters in tests.items() if other != font]
        accuracies["the vote, on the other fonts"] += [np.mean(readings(vote, model, o) == o.texts) for o in others]
    print(f"{hardware()}; {sum(map(len, tests.values()))} letters; {np.median(seconds):.1f} s to train and test a font")
    for name, found in accuracies.items():
        print(f"{name}: {np.mean(found):.2%}")
    print("the vote's commonest errors:", confusions.most_common(8))


if __name__ == "__main__":
    main()
