"""Running text for rendering and for language models: from plain files, or from counts of word pairs."""

import logging
import random
import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path

from seqocr.core.files import files_of, read_text
from seqocr.core.text.normalise import normalise_label
from seqocr.errors import ConfigError, DataError

log = logging.getLogger(__name__)

_RESPELT_EVERY = 6
_LISTED_IMAGE = re.compile(r"^[^\t]+\.[A-Za-z]\w{2,3}\t")  # before its label, in a `gt.txt`
_BETWEEN_TERMS = re.compile("[\t,;،؛|]")
_OFFICE_SUFFIXES = (".docx", ".doc", ".odt", ".rtf", ".xlsx", ".xls", ".ods", ".pdf")
_MOST_WORDS = 1_300_000  # more would swell the language model, and gain little
_LONGEST_LINE = 300  # words


def read_corpus(paths: Sequence[Path], encoding: str | None, replace: Mapping[str, str]) -> list[str]:
    """The normalised lines of text files, and of the `.txt` and `.txt.xz` files in folders."""
    lines: list[str] = []
    for path in paths:
        files = files_of(path, [".txt", ".xz"])
        rows = (row for file in files for row in read_text(file, encoding).split("\n"))
        found = [normalise_label(_LISTED_IMAGE.sub("", row), replace) for row in rows]
        if not any(found):
            raise DataError(f"{path}: holds no text; give a text file with a sentence a line")
        lines.extend(filter(None, found))
    return lines


def common_words(lines: Sequence[str], fewest_lines: int) -> list[str]:
    """The lines without the words that fewer different ones have."""
    counts = Counter(word for line in set(lines) for word in set(line.split()))
    return [" ".join(word for word in line.split() if counts[word] >= fewest_lines) for line in lines]


def respelt(lines: Sequence[str], spellings: Sequence[str]) -> list[str]:
    """Some of the lines again, in the other spellings that each `USUAL=OTHER` gives."""
    replace = {}
    for spelling in spellings:
        usual, equals, other = spelling.partition("=")
        if not (usual and equals):
            raise ConfigError(f"--also-spelt {spelling}: this is not USUAL=OTHER; write it as in ں=ن")
        replace[usual] = other
    return [normalise_label(line, replace) for line in lines[::_RESPELT_EVERY]] if replace else []


def _fields(line: str) -> list[str]:
    """Parted by white space, or else as a spreadsheet saves them."""
    fields = line.split()
    if len(fields) == 1:
        fields = list(filter(None, line.strip().split(";" if line.count(";") > 1 else ",")))
    return [field[1:-1] if len(field) > 2 and field[0] == field[-1] == '"' else field for field in fields]


def _is_heading(line: str) -> bool:
    """It names three columns. A row that lacks a word or its count, or whose count is mistyped, does not."""
    names = re.findall(r"[^\s,;]+", line)
    return len(names) >= 3 and not any(map(str.isdigit, names[-1]))


def read_word_pairs(path: Path, encoding: str | None) -> list[tuple[str, str, int]]:
    """The rows of a file that has two words and a count on each line. A heading may stand above them."""
    rows = [row for row in enumerate(read_text(path, encoding).split("\n"), start=1) if _fields(row[1])]
    if rows and _is_heading(rows[0][1]):
        log.warning("%s: line %d is taken for a heading, as it has no count", path, rows.pop(0)[0])
    pairs: list[tuple[str, str, int]] = []
    for number, line in rows:
        fields = _fields(line)
        if len(fields) != 3 or not fields[2].isdecimal() or len(fields[2]) >= 15:
            raise DataError(f"{path}: line {number} is not two words and a count; part the three by tabs")
        pairs.append((fields[0], fields[1], int(fields[2])))
    if not any(count for _, _, count in pairs):
        raise DataError(f"{path}: holds no word pairs; give two words and a count on each line")
    return pairs


def text_of_pairs(pairs: list[tuple[str, str, int]], replace: Mapping[str, str]) -> list[str]:
    """Lines in which each pair stands as often as it was counted, or in proportion if the counts are large."""
    rng = random.Random(0)
    share = min(_MOST_WORDS / sum(count for _, _, count in pairs), 1)
    following: dict[str, list[str]] = defaultdict(list)
    for first, second, count in pairs:
        following[first] += [second] * int(count * share + rng.random())
    for words in following.values():
        rng.shuffle(words)
    lines = []
    for first, remaining in list(following.items()):
        while remaining:
            words = [first]
            while following[words[-1]] and len(words) < _LONGEST_LINE:
                words.append(following[words[-1]].pop())
            lines.append(normalise_label(" ".join(words), replace))
    return lines


def read_terms(path: Path, encoding: str | None = None) -> list[str]:
    """The names and terms of a list, be they in lines or parted as a spreadsheet or a sentence parts them."""
    if path.suffix.lower() in _OFFICE_SUFFIXES:
        raise DataError(f"{path}: is not a text file; save the list as plain text or CSV")
    rows = [row for row in read_text(path, encoding).split("\n") if not row.lstrip().startswith("#")]
    terms = [normalise_label(term).strip("\"' ") for row in rows for term in _BETWEEN_TERMS.split(row)]
    if not (worded := [term for term in terms if any(map(str.isalpha, term))]):
        raise DataError(f"{path}: holds no words; give a name or a term on each line")
    return list(dict.fromkeys(worded))
