"""SubRip subtitles."""

from typing import BinaryIO

from seqocr.files.writing import encode_text
from seqocr.formats.base import Documents, Format


def _clock(seconds: float) -> str:
    whole, thousandths = divmod(round(1000 * seconds), 1000)
    return f"{whole // 3600:02}:{whole // 60 % 60:02}:{whole % 60:02},{thousandths:03}"


def _write(stream: BinaryIO, documents: Documents) -> None:
    cues = (cue for _, parts in documents for part in parts for cue in part)
    for number, cue in enumerate(cues, start=1):
        stream.write(encode_text(f"{number}\n{_clock(cue.start)} --> {_clock(cue.end)}\n{cue.text}\n\n"))


SRT = Format((".srt",), _write, cues=list, holds="input")
