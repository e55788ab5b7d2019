"""Write synthetic samples to a folder that training reads."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from PIL import Image

from seqocr.core.files import write_atomically
from seqocr.core.imaging.codec import png_bytes
from seqocr.core.processes import ordered_map
from seqocr.datasets.characters import class_folder
from seqocr.datasets.synth.lines import SyntheticCharacters, SyntheticLines
from seqocr.datasets.synth.pages.compose import ComposedPages
from seqocr.datasets.synth.pages.write import PageWriter
from seqocr.documents.formats.drafts import LABEL_SUFFIX
from seqocr.errors import SeqocrError


@dataclass(frozen=True)
class _Writer:
    source: SyntheticLines | SyntheticCharacters
    folder: Path

    def __call__(self, index: int) -> None:
        pixels, text = self.source[index]
        folder = self.folder / class_folder(text) if isinstance(self.source, SyntheticCharacters) else self.folder
        write_atomically(folder / f"{index:06d}.png", png_bytes(Image.fromarray(pixels)), durable=False)
        if isinstance(self.source, SyntheticLines):
            write_atomically(folder / f"{index:06d}{LABEL_SUFFIX}", text + "\n", durable=False)


def write_samples(
    source: SyntheticLines | SyntheticCharacters | ComposedPages, folder: Path, jobs: int
) -> Iterator[None]:
    """Yields once for each sample written."""
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise SeqocrError(f"{folder}: is not an empty folder; choose a new one for -o")
    write = PageWriter(source, folder) if isinstance(source, ComposedPages) else _Writer(source, folder)
    return ordered_map(write, range(len(source)), jobs)
