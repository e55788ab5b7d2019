"""A picture of what augmentation does to a dataset's lines."""

from collections.abc import Sequence

from PIL import Image

from seqocr.datasets.augment import Augmenter
from seqocr.datasets.lines import Example, load_line
from seqocr.datasets.sample import Sample
from seqocr.imaging.encode import png_bytes
from seqocr.lines.spec import LineSpec

_SAMPLES = 6
_VARIANTS = 4
_GAP = 4


def augmentation_sheet(samples: Sequence[Sample], spec: LineSpec) -> bytes:
    """A PNG with each of a few lines as the network gets it, and augmented copies below it."""
    augment = Augmenter()
    step = spec.image.height + _GAP
    lines = [load_line(sample, spec) for sample in samples[:: -(-len(samples) // _SAMPLES)]]
    rows = [
        augment(line.pixels, number * _VARIANTS + variant) if variant else line.pixels
        for number, line in enumerate(lines)
        if isinstance(line, Example)
        for variant in range(_VARIANTS + 1)
    ]
    sheet = Image.new("L", (max(row.shape[1] for row in rows), len(rows) * step), 128)
    for index, row in enumerate(rows):
        sheet.paste(
            Image.fromarray(255 - row), (sheet.width - row.shape[1] if spec.direction == "rtl" else 0, index * step)
        )
    return png_bytes(sheet)
