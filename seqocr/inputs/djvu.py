"""DjVu pages, by way of DjVuLibre's programs."""

import io
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from PIL import Image

from seqocr.core.imaging.codec import ImageSource, check_page_number, check_size, decoding
from seqocr.errors import ImageError
from seqocr.inputs.sources import on_disk

_INSTALL = {"darwin": "brew install djvulibre", "win32": "winget install DjVuLibre.DjView, and add its folder to PATH"}
_DAMAGED = "damaged, or not a DjVu file; copy or export it again"
_MOST_SECONDS = 300


def _run(path: Path, *command: str) -> bytes:
    try:
        return subprocess.run(
            command, cwd=path.parent, stdin=subprocess.DEVNULL, capture_output=True, check=True, timeout=_MOST_SECONDS
        ).stdout
    except FileNotFoundError:
        install = _INSTALL.get(sys.platform, "sudo apt install djvulibre-bin")
        raise ImageError(f"DjVu needs the program {command[0]}; run: {install}") from None
    except subprocess.SubprocessError:
        raise ImageError(_DAMAGED) from None


@contextmanager
def _plainly_named(source: ImageSource) -> Iterator[Path]:
    """On Windows, DjVuLibre loses the letters of a path that the system's code page lacks, so it gets a bare name."""
    with on_disk(source) as path:
        if sys.platform != "win32" or os.path.basename(path).isascii():
            yield Path(path).absolute()
            return
        with tempfile.TemporaryDirectory(prefix="seqocr-") as folder:
            link = Path(folder, "book.djvu")
            try:
                os.link(path, link)
            except OSError:
                shutil.copyfile(path, link)
            yield link


def _numbers(path: Path, script: str, pattern: bytes) -> list[int]:
    """What `pattern` finds in the answer to a djvused script."""
    if not (match := re.search(pattern, _run(path, "djvused", f"./{path.name}", "-e", script))):
        raise ImageError(_DAMAGED)
    return [int(number) for number in match.groups()]


def count_pages(source: ImageSource) -> int:
    with _plainly_named(source) as path:
        return _numbers(path, "n", rb"(\d+)")[0]


def render_page(source: ImageSource, number: int) -> Image.Image:
    """The page at its own resolution, which is in its `info`."""
    with _plainly_named(source) as path:
        check_page_number(number, count_pages(path))
        width, height, dpi = _numbers(path, f"select {number}; dump", rb"DjVu (\d+)x(\d+), v\d+, (\d+) dpi")
        check_size(width, height)
        pixels = _run(path, "ddjvu", "-format=pnm", f"-page={number}", "-subsample=1", f"./{path.name}")
    with decoding():
        image = Image.open(io.BytesIO(pixels), formats=["PPM"])
    image.info["dpi"] = dpi, dpi
    return image
