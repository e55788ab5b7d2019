"""Tifinagh in the letters of the Berber Latin alphabet, one for one."""

from dataclasses import replace

from seqocr.core.text.scripts import LATIN, TIFINAGH
from seqocr.transcript import Line, Transcript

# IRCAM's letters and its mark of rounding, and then those of other orthographies.
_LATIN = str.maketrans(
    "ⴰⴱⴳⴷⴹⴻⴼⴽⵀⵃⵄⵅⵇⵉⵊⵍⵎⵏⵓⵔⵕⵖⵙⵚⵛⵜⵟⵡⵢⵣⵥⵯ" + "ⴲⴴⴵⴶⴸⴺⴾⴿⵁⵂⵆⵈⵋⵌⵐⵑⵒⵗⵘⵝⵞⵠⵤⵦⵧ",
    "abgdḍefkhḥɛxqijlmnurṛɣsṣctṭwyzẓʷ" + "ḇḡǧǧḏḍkḵhhxqjẓñŋpɣɣṯčvzeo",
)


def in_latin(text: str) -> str:
    return text.translate(_LATIN)


def _line(line: Line) -> Line:
    is_tifinagh = line.script == TIFINAGH.name
    return replace(
        line,
        text=in_latin(line.text),
        words=tuple(replace(word, text=in_latin(word.text)) for word in line.words),
        characters=tuple(replace(char, text=in_latin(char.text)) for char in line.characters),
        alternatives=tuple(replace(reading, text=in_latin(reading.text)) for reading in line.alternatives),
        script=LATIN.name if is_tifinagh else line.script,
        language=f"{line.language.partition('-')[0] or 'zgh'}-Latn" if is_tifinagh else line.language,
    )


def transliterated(result: Transcript) -> Transcript:
    regions = (
        replace(region, text=in_latin(region.text), rows=tuple(tuple(map(in_latin, row)) for row in region.rows))
        for region in result.regions
    )
    left_out = (replace(item, text=in_latin(item.text)) for item in result.left_out)
    return replace(result, lines=tuple(map(_line, result.lines)), regions=tuple(regions), left_out=tuple(left_out))
