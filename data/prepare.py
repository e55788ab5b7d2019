"""Lay a public set out in data/sets, from the folder into which you unpacked it: python data/prepare.py SET FOLDER

The sets are urdu-lines, urdu-hand, urdu-news, tifinagh-chars and chars74k. data/README.md says where to get them.
"""

import csv
import shutil
import string
import sys
from pathlib import Path

from PIL import Image, ImageOps

from seqocr.core.files import read_text
from seqocr.core.problems import Problems
from seqocr.datasets.characters import read_characters

SETS = Path(__file__).parent / "sets"
VALIDATION_BOOKS = {"032", "045", "049", "100", "120", "139"}
CHARS74K_CLASSES = string.digits + string.ascii_uppercase + string.ascii_lowercase
PICTURES = (".png", ".jpg", ".jpeg")


def pictures_in(folder):
    return sorted(path for path in folder.rglob("*") if path.suffix.lower() in PICTURES)


def found(paths, what):
    """The paths, of which there must be some."""
    return list(paths) or sys.exit(f"found no {what}; give the folder into which the set was unpacked")


def listed(listing, pictures):
    """Each picture and its text. A list's paths may begin at any folder, so pictures are found by name."""
    by_name = {path.name: path for path in pictures}
    for row in filter(None, read_text(listing).splitlines()):
        name, text = row.split(maxsplit=1) if "\t" not in row else row.split("\t", 1)
        if picture := by_name.get(Path(name.replace("\\", "/")).name):
            yield picture, text.strip()
        else:
            print(f"{listing}: there is no picture {name}", file=sys.stderr)


def placed(path):
    path.parent.mkdir(parents=True, exist_ok=True)
    return path


def urdu_lines(source, target):
    """UTRSet-Real has a gt.txt in each of train and test. A picture's name begins with its book's number."""
    for split in ("train", "test"):
        listing = found((path for path in source.rglob("gt.txt") if path.parent.name == split), f"{split}/gt.txt")[0]
        for picture, text in listed(listing, pictures_in(listing.parent)):
            book = picture.stem.partition("_")[0]
            own = "val" if split == "train" and book in VALIDATION_BOOKS else split
            copy = placed(target / own / book / picture.name)
            if own == "train":
                image = Image.open(picture).convert("L")
                image.thumbnail((image.width, 80))
                image.save(copy, quality=90)
            else:
                shutil.copy(picture, copy)
            copy.with_suffix(".gt.txt").write_text(text + "\n", "utf-8")


def urdu_hand(source, target):
    """The copy of NUST-UHWR has train.txt, val.txt and test.txt."""
    pictures = pictures_in(source)
    for split in ("train", "val", "test"):
        rows = []
        for picture, text in listed(found(source.glob(f"{split}.txt"), f"{split}.txt")[0], pictures):
            shutil.copy(picture, placed(target / split / "images" / picture.name))
            rows.append(f"images/{picture.name}\t{text}\n")
        placed(target / split / "gt.txt").write_text("".join(rows), "utf-8")


def urdu_news(source, target):
    """Give the repository's dataset folder. Of several pictures with one number, the smallest is the one as printed."""
    pictures = sorted(pictures_in(source), key=lambda path: -Image.open(path).width)
    by_number = {path.stem.strip(): path for path in pictures}
    for label in found(source.glob("test-gt/*.txt"), "test-gt folder"):
        if (number := label.stem.strip()) in by_number and int(number) % 8 == 0:
            Image.open(by_number[number]).save(placed(target / f"{number}.png"))
            (target / f"{number}.gt.txt").write_text(read_text(label), "utf-8")


def write_manifest(path, rows):
    with placed(path).open("w", encoding="utf-8", newline="") as stream:
        csv.writer(stream).writerows([("image", "text", "group"), *rows])


def tifinagh_chars(source, target):
    """AMHCD has a folder for each letter. It does not name its writers, so there is no split by writer."""
    shutil.copytree(found(source.rglob("yab"), "folder yab")[0].parent, target / "images")
    samples = read_characters([target / "images"], Problems())
    unique = {sample.image.read_bytes(): sample for sample in samples}.values()
    write_manifest(target / "all.csv", [(one.image.relative_to(target).as_posix(), one.text, "") for one in unique])


def chars74k(source, target):
    """EnglishHnd.tgz and EnglishImg.tgz, unpacked into one folder."""
    for name, folder, size in (("hand", "Hnd/Img", (200, 150)), ("scene", "GoodImg/Bmp", (64, 64))):
        rows = []
        for picture in found(sorted(source.glob(f"**/{folder}/Sample*/*.png")), folder):
            copy = Path(name, picture.parent.name, picture.name)
            ImageOps.grayscale(Image.open(picture)).resize(size).save(placed(target / copy))
            writer = picture.stem.partition("-")[2] if name == "hand" else ""
            rows.append((copy.as_posix(), CHARS74K_CLASSES[int(picture.parent.name[-3:]) - 1], writer))
        write_manifest(target / f"{name}.csv", rows)


STEPS = {step.__name__.replace("_", "-"): step for step in (urdu_lines, urdu_hand, urdu_news, tifinagh_chars, chars74k)}

if __name__ == "__main__":
    if len(sys.argv) != 3 or sys.argv[1] not in STEPS:
        sys.exit(__doc__)
    if (folder := SETS / sys.argv[1]).exists():
        sys.exit(f"{folder}: is there already; move it away first")
    STEPS[sys.argv[1]](Path(sys.argv[2]), folder)
    print(folder)
