"""Which of a TIFF's images are pages."""

from collections.abc import Iterator
from typing import IO

from PIL.ExifTags import Base as Tag
from PIL.TiffImagePlugin import ImageFileDirectory_v2

_REDUCED_OR_MASK = 0b101  # bits of NewSubfileType
_OLD_REDUCED = 2  # of SubfileType
_MASK = 4  # of PhotometricInterpretation
_BIG_TIFF = 43


def _directories(stream: IO[bytes]) -> Iterator[ImageFileDirectory_v2]:
    stream.seek(0)
    header = stream.read(16)
    directory = ImageFileDirectory_v2(header if _BIG_TIFF in header[2:4] else header[:8])
    seen = set()
    while directory.next and directory.next not in seen:
        seen.add(directory.next)
        stream.seek(directory.next)
        directory.load(stream)
        yield directory


def _is_page(tags: ImageFileDirectory_v2) -> bool:
    return not (
        tags.get(Tag.NewSubfileType, 0) & _REDUCED_OR_MASK
        or tags.get(Tag.SubfileType) == _OLD_REDUCED
        or tags.get(Tag.PhotometricInterpretation) == _MASK
    )


def page_frames(stream: IO[bytes]) -> Iterator[int]:
    """The index of each image that is no thumbnail, preview or mask; of every image, if all claim to be."""
    count = pages = 0
    for count, tags in enumerate(_directories(stream), start=1):
        if _is_page(tags):
            pages += 1
            yield count - 1
    if not pages:
        yield from range(count)
