"""The languages that seqocr reads or can tell from its own, and the guess at a text's language."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cache, lru_cache

from seqocr.core.text.normalise import fold_look_alikes
from seqocr.core.text.scripts import ARABIC_DIGITS, ASCII_DIGITS, LATIN, TIFINAGH, URDU, Script, main_script
from seqocr.errors import ConfigError

UNDETERMINED = "und"

_FEWEST_TELLING_WORDS = 2
_OTHER_BERBER = ("ber", "tzm", "shi", "rif", "kab", "tmh", "taq", "thv", "ttq")  # read as Tamazight is
_TAG = re.compile(r"[a-z]{2,3}(-[a-z0-9]{2,8})*", re.IGNORECASE)
_WORD = re.compile(r"[^\W\d_]+")


@dataclass(frozen=True)
class Language:
    """`script` has the letters and signs as this language uses them, under the name of the script as a whole."""

    tag: str  # of BCP 47
    name: str
    script: Script
    common_words: str = ""
    telltale: str = ""  # a pattern that words of the script's other languages seldom have
    is_read: bool = True  # whether a shipped model is meant for it
    beside: tuple[str, ...] = ()  # the tags of languages in other scripts that its pages often have


_ARABIC_SIGNS = replace(
    URDU,
    letters=tuple("اأإآبتثجحخدذرزسشصضطظعغفقكلمنهةوؤيىئء"),
    digit_sets=(ARABIC_DIGITS,) * 3 + (ASCII_DIGITS,) * 2,
    stops=(*"..،،،؟!:؛", " .", " .", " ،", " ،", " ،", " :", " ؛", " ؟", " !", "...", " ...", " -", " -", " /"),
    enclosures=("()", "()", "()", "[]", "«»", "«»", '""', "”“"),
    marks="\u064e\u064f\u0650\u0651\u0651\u0651\u064b\u064c\u064d\u0652",
    honorifics="",
    language="ar-SA",
    office_font="Traditional Arabic",
)
# A script's first language is the one that a text is taken for when nothing else tells.
LANGUAGES = (
    Language(
        "ur",
        "Urdu",
        URDU,
        "کے کی کا کو میں ہے ہیں اور سے نے کہ اس پر یہ وہ بھی نہیں تھا تھی تھے ایک کر کیا ہو ہی تو جو لیے ان ہم جس گیا "
        "رہا ہوا ہوں اپنے اپنی ساتھ کرنے آپ لیکن مگر کوئی کچھ جب تک گا گی دیا نہ مین ہین نہین "
        "علی بن بعد غیر کل",  # these are Arabic too, and so must not speak for it alone
        "[ےںٹڈڑ]|[بپتجچدکگ]ھ",
    ),
    Language(
        "ar",
        "Arabic",
        _ARABIC_SIGNS,
        "في من على إلى أن عن التي الذي هذا هذه ذلك مع كان لا ما لم قد هو هي بين كل بعد ثم كما إذا أو قال بن فيها فيه "
        "وفي وقد ولا به له عند حتى تلك وهو أي ومن لكن غير "
        "كانت يكون منها منه عليها لها بها بهذا وكان وهي ولم وما وأن أنه هناك حيث خلال أيضا يمكن ليس",
        "^[وب]?ال...|^لل..|ة$|[أإ]",
    ),
    Language(
        "fa",
        "Persian",
        _ARABIC_SIGNS,
        "از است را این که به در با برای آن می شود شده بود یک خود کرد های نیز هم بر اند کند دارد باشد شد ها نیست هر "
        "کنند کرده نمی شما چه باید اما",
        is_read=False,
    ),
    Language(
        "sd",
        "Sindhi",
        _ARABIC_SIGNS,
        "جي جو جا آهي آهن کي تي سان به هن ته نه هو مان لاءِ ان",
        "[ٻڀٿٽٺڄڃڇڌڏڊڍڙڦڪڳڱڻ۽۾]",
        is_read=False,
    ),
    Language(
        "ps",
        "Pashto",
        _ARABIC_SIGNS,
        "د په او چې له دی ته دې سره کې هم دا يې یو هغه نه به",
        "[ټځڅډړږښګڼېۍ]",
        is_read=False,
    ),
    Language("zgh", "Tamazight", TIFINAGH, beside=("ar",)),
    Language(f"{UNDETERMINED}-Latn", "a language in Latin letters", LATIN),
    Language(
        "fr",
        "French",
        LATIN,
        "le la les de des du un une et est en que qui dans pour au aux sur par pas ce cette il elle avec se ne à sont",
        "[éèêçùœ]",
    ),
    Language("en", "English", LATIN, "the of and to in is that for was with as it by be this are from at not or his"),
)


def language_tagged(tag: str) -> Language | None:
    """The row for a tag, whatever region or script follows its first part."""
    primary = tag.partition("-")[0].lower()
    primary = "zgh" if primary in _OTHER_BERBER else primary
    return next((language for language in LANGUAGES if language.tag.partition("-")[0] == primary), None)


def checked_tag(tag: str) -> str:
    """A BCP 47 tag, from one or from a language's English name."""
    named = next((language.tag for language in LANGUAGES if language.name.lower() == tag.lower()), tag)
    primary, *rest = named.replace("_", "-").split("-")
    spelt = "-".join([primary.lower(), *rest])
    if not _TAG.fullmatch(spelt):
        raise ConfigError(f"language {tag!r} is not a BCP 47 tag; write it as ur, ar, zgh or fr")
    return spelt


def languages_of(script: str) -> list[Language]:
    """Those that are written in the script of this name, the usual one first."""
    return [language for language in LANGUAGES if language.script.name == script]


@cache
def _common_words(tag: str) -> frozenset[str]:
    return frozenset(fold_look_alikes(next(row for row in LANGUAGES if row.tag == tag).common_words).split())


@lru_cache(maxsize=20_000)
def _tags_of(word: str) -> list[str]:
    folded = fold_look_alikes(word)
    common = [language.tag for language in LANGUAGES if folded in _common_words(language.tag)]
    return common or [row.tag for row in LANGUAGES if row.telltale and re.search(row.telltale, word)]


def language_evidence(text: str) -> Counter[str]:
    """By tag, how many of the text's words speak for a language. A word that several have is shared among them.

    Look-alike letters are merged first, since a model of one language writes the others in its own letters.
    """
    evidence: dict[str, float] = {}
    for tags in map(_tags_of, _WORD.findall(text.lower())):
        for tag in tags:
            evidence[tag] = evidence.get(tag, 0) + 1 / len(tags)
    return Counter(evidence)


def main_language(texts: Iterable[str]) -> Language:
    """The language of most of the words. A script that has no row gets an undetermined one."""
    text = " ".join(texts)
    script = main_script([text])
    evidence = language_evidence(text)
    undetermined = Language(UNDETERMINED, "an unknown language", script)
    return max(languages_of(script.name), key=lambda language: evidence[language.tag], default=undetermined)


def unread_language(texts: Iterable[str], known: Iterable[str], named: str = "") -> Language | None:
    """The language of a page, if that is none of ours and none of the `known` tags."""
    language = language_tagged(named)
    if not named:
        evidence = language_evidence(" ".join(texts))
        tag, count = max(evidence.items(), key=lambda item: item[1], default=("", 0))
        language = language_tagged(tag) if count >= _FEWEST_TELLING_WORDS else None
    return language if language and not language.is_read and language not in map(language_tagged, known) else None
