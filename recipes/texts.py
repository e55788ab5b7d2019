"""Write the word streams that recipes/arabic.yaml names into data/text.

It needs `pip install wordfreq`, and Debian's unicode-cldr-core. Words are drawn by their frequency, so the streams have
each language's spelling but not its grammar.
"""

import random
import re
from pathlib import Path
from xml.etree import ElementTree

import wordfreq

FOLDER = Path("data/text")
ANNOTATIONS = Path("/usr/share/unicode/cldr/common/annotations")
ARABIC_SCRIPT = re.compile(r"[\u0621-\u064a\u066e-\u06d3\u06fd\u06fe]+")
WORDS_A_LINE = 12


def frequent_words(language: str, count: int, rng: random.Random) -> list[str]:
    shares = {
        word: share for word, share in wordfreq.get_frequency_dict(language).items() if ARABIC_SCRIPT.fullmatch(word)
    }
    return rng.choices(list(shares), list(shares.values()), k=count)


def keywords(language: str, rng: random.Random) -> list[str]:
    """The words of Unicode's names for emoji, for languages that wordfreq lacks."""
    phrases = [element.text or "" for element in ElementTree.parse(ANNOTATIONS / f"{language}.xml").iter("annotation")]
    rng.shuffle(phrases)
    return ARABIC_SCRIPT.findall(" ".join(phrases))


def main() -> None:
    rng = random.Random(0)
    streams = {
        "arabic": frequent_words("ar", 1_200_000, rng),
        "persian": frequent_words("fa", 40_000, rng),
        "sindhi": keywords("sd", rng),
        "pashto": keywords("ps", rng),
        "arabic-val": frequent_words("ar", 12_000, rng),
    }
    FOLDER.mkdir(exist_ok=True)
    for name, words in streams.items():
        lines = (" ".join(words[start : start + WORDS_A_LINE]) for start in range(0, len(words), WORDS_A_LINE))
        (FOLDER / f"{name}.txt").write_text("\n".join(lines) + "\n", "utf-8")


if __name__ == "__main__":
    main()
