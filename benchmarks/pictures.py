"""Covers, signs and screens, and pictures without text: python benchmarks/pictures.py [PART...]"""

import json
import os
import unicodedata
from pathlib import Path

import numpy as np
import skimage
from common import SETS, run_parts

import seqocr
from seqocr.core.text.normalise import fold_look_alikes

MODELS = os.environ.get("MODELS", "").split() or None
UNICODE_NAMES = {"urdu": "ARABIC", "tifinagh": "TIFINAGH"}
# The finder's training saw none of these. They need Debian's opencv-doc and openclipart-png.
WITHOUT_TEXT = {
    Path(skimage.data_dir): "brick camera cell chelsea chessboard_RGB coffee coins color grass gravel horse "
    "hubble_deep_field ihc microaneurysms moon phantom retina",
    Path("/usr/share/doc/opencv-doc/examples/data"): "aero1 aero3 aloeL apple baboon basketball1 building butterfly "
    "chicky_512 detect_blob fruits home leuvenA leuvenB orange pca_test1 pic3 rubberwhale1 smarties squirrel_cls "
    "starry_night stuff",
    Path("/usr/share/openclipart/png/buildings"): "capitello_modanatura_mo_01 carnegie_library_building_01 "
    "ch_teau-fort_01 church_building_01_01 city_horizon_jon_phillip_01 eiffel_tower_michael_ja_r "
    "factory_gabrielle_nowick_ house_gabrielle_nowicki_ lighthouse_matthew_gates_ us_capitol_building_ink_01 wall",
}


def letters(text, script):
    folded = fold_look_alikes(text).translate(str.maketrans("ۃۓ", "ہے"))
    return [char for char in folded if char.isalpha() and unicodedata.name(char).startswith(UNICODE_NAMES[script])]


def errors_at_best_place(line, reading):
    """The edit distance from the line to the part of the reading that is most like it."""
    costs = [0] * (len(reading) + 1)
    for number, wanted in enumerate(line, start=1):
        following = [number]
        for place, found in enumerate(reading):
            following.append(min(following[-1] + 1, costs[place + 1] + 1, costs[place] + (wanted != found)))
        costs = following
    return min(costs)


def labelled():
    """Means over pictures: the letters missed, and, where the labels are complete, the letters read beyond them."""
    reader, labels = seqocr.load(MODELS), json.loads((SETS / "pictures" / "labels.json").read_text("utf-8"))
    for script in UNICODE_NAMES:
        missed, junk = [], []
        for name, label in labels.items():
            if label["script"] != script:
                continue
            reading = letters(reader.read(SETS / "pictures" / name).text, script)
            lines = [letters(line, script) for line in label["lines"]]
            total = sum(map(len, lines))
            missed.append(sum(errors_at_best_place(line, reading) for line in lines) / total)
            if label["complete"]:
                junk.append(np.clip(len(reading) / total - 1, 0, 1))
        print(f"{len(missed)} {script} pictures: {np.mean(missed):.1%} missed, {np.mean(junk):.1%} junk")


def without_text():
    reader = seqocr.load(MODELS)
    paths = [next(folder.glob(f"{stem}.*g")) for folder, stems in WITHOUT_TEXT.items() for stem in stems.split()]
    read = {path.name: text for path in paths if (text := reader.read(path).text)}
    print(f"{len(read)} of {len(paths)} pictures without text give some: {read}")


if __name__ == "__main__":
    run_parts(labelled, without_text)
