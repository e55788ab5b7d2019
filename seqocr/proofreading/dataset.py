"""Checked lines as image files with their text, cut as `seqocr train PROJECT` cuts them."""

from collections.abc import Iterator

from PIL import Image

from seqocr.core.files import encode_text
from seqocr.core.imaging.codec import png_bytes
from seqocr.datasets.project import page_samples
from seqocr.datasets.sample import load_sample
from seqocr.documents.formats.drafts import LABEL_SUFFIX
from seqocr.documents.projects.project import Project


def line_files(project: Project, page_id: int) -> Iterator[tuple[int, str, bytes]]:
    """The id, a suffix and the contents, for the image and then the text of each checked line of a page."""
    for line, sample in page_samples(project, page_id):
        yield line.id, ".png", png_bytes(Image.fromarray(load_sample(sample)))
        yield line.id, LABEL_SUFFIX, encode_text(f"{line.text}\n")
