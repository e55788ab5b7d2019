"""One spelling for one text: for scoring, for training, and for lenient scoring."""

import re
import unicodedata
from collections.abc import Callable, Mapping

# Not the honorific ligatures U+FDFA to U+FDFD, which are single signs on the page.
_PRESENTATION_FORMS = re.compile("[\ufb00-\ufb06\ufb50-\ufdf9\ufe70-\ufefc]")
# Direction controls, soft hyphen, zero-width space and word joiner. U+200C and U+200D are spelling.
_INVISIBLE = re.compile("[\x00-\x08\x0e-\x1b\x7f\xad\u061c\u200b\u200e\u200f\u202a-\u202e\u2060\u2066-\u2069\ufeff]")

_LOOK_ALIKES = str.maketrans(
    {
        "ي": "ی",
        "ى": "ی",
        "ك": "ک",
        "ه": "ہ",
        "ة": "ۃ",
        "أ": "ا",
        "إ": "ا",
        "ۂ": "ہ",
        "ۀ": "ہ",
        "ـ": None,
        "\u200c": None,
    }
    | dict.fromkeys("‘’", "'")
    | dict.fromkeys("“”", '"')
    | {chr(zero + digit): str(digit) for zero in (0x660, 0x6F0) for digit in range(10)}
    | dict.fromkeys(map(chr, [*range(0x610, 0x616), *range(0x64B, 0x660), 0x670]))
)


def tidy(text: str) -> str:
    """The text in NFC with single spaces, as scoring has it. NFKC would turn the Tifinagh ⵯ into ⵡ."""
    return " ".join(unicodedata.normalize("NFC", text).split())


def _fold_presentation_forms(text: str) -> str:
    text = text.replace("\u0627\ufdf2", "\ufdf2")  # Urdu fonts draw this ligature without its alef, so typists add one
    return _PRESENTATION_FORMS.sub(lambda form: unicodedata.normalize("NFKC", form[0]).strip(), text)


_STEPS: dict[str, Callable[[str], str]] = {
    "presentation forms": _fold_presentation_forms,
    "direction marks or other invisible characters": lambda text: _INVISIBLE.sub("", text),
    "not in NFC": lambda text: unicodedata.normalize("NFC", text),
    "no-break or repeated spaces": lambda text: " ".join(text.split()),
}


def normalise_label(text: str, replace: Mapping[str, str] | None = None) -> str:
    """The text that a model learns, after a config's own replacements."""
    for step in _STEPS.values():
        text = step(text)
    for old, new in (replace or {}).items():
        text = text.replace(old, new)
    return tidy(text) if replace else text


def normalisations_needed(text: str) -> list[str]:
    """The names of the steps that would change `text`."""
    return [name for name, step in _STEPS.items() if step(text) != text]


def fold_look_alikes(text: str) -> str:
    """The text with letters, digits and quotes that print alike merged, and without Arabic-script marks."""
    return tidy(normalise_label(text).translate(_LOOK_ALIKES).replace("''", '"'))
