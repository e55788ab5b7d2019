"""How pages are to be read. The command, the API and the server all say it with this."""

from dataclasses import dataclass

from seqocr.errors import ConfigError
from seqocr.imaging.ink import Polarity
from seqocr.pages.image import ImageReader, Layout
from seqocr.pages.models import Models


@dataclass(frozen=True)
class ReadOptions:
    """`alternatives` is the length of n-best lists, and `lines` a PAGE or ALTO file, or a folder of them."""

    layout: Layout = "auto"
    polarity: Polarity = "auto"
    alternatives: int = 0
    lines: str | None = None

    def image_reader(self, models: Models) -> ImageReader:
        """The reader of one picture with these options, which are checked on the way."""
        if self.alternatives < 0:
            raise ConfigError(f"alternatives {self.alternatives} is negative; give 0 or more")
        return ImageReader(models, self.layout, self.polarity, self.alternatives)
