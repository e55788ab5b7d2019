"""What the Python API returns: a transcript that can write itself. Each writer is loaded when it is called."""

import os
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Literal

from seqocr.transcript import Transcript


@dataclass(frozen=True, slots=True)
class Result(Transcript):
    """The reading of one input. `source` is its path as given, or None for an image in memory."""

    @classmethod
    def of(cls, transcript: Transcript) -> "Result":
        return cls(*(getattr(transcript, part.name) for part in fields(Transcript)))

    @property
    def paragraphs(self) -> tuple[str, ...]:
        """The text of each paragraph, its lines joined."""
        from seqocr.formats.plain import paragraphs_of

        return tuple(paragraphs_of(self))

    def in_latin(self) -> "Result":
        """The same, with its Tifinagh in Latin letters."""
        from seqocr.formats.transliteration import transliterated

        return self.of(transliterated(self))

    def save(
        self,
        path: str | os.PathLike[str],
        format: str | None = None,
        *,
        reread: bool = False,
        title: str | None = None,
        author: str | None = None,
        cover: str | os.PathLike[str] | None = None,
        page_size: str | None = None,
        split: Literal["headings"] | None = None,
    ) -> list[Path]:
        """Write any format of `seqocr read`, by default the one of the path's extension, and return the files.

        PAGE XML holds one page, so several go to NAME.0001.page.xml and so on. With `reread`, a PDF's own text is
        replaced wherever it differs from the reading, and not only where it is nonsense. The other options are those of
        a book, and `split` writes NAME.part001.docx and so on.
        """
        from seqocr.formats.book.edition import Edition
        from seqocr.formats.saving import save_result

        return save_result(self, Path(path), format, reread, Edition.of(title, author, cover, page_size, split))

    def _repr_html_(self) -> str:
        from seqocr.formats.overlay import notebook_html

        return notebook_html(self)
