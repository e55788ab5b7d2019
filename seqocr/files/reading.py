"""Read text as people save it."""

import codecs
import lzma
import re
from pathlib import Path

from seqocr.errors import ConfigError, DataError

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# The high bytes of Latin, Arabic, punctuation and Tifinagh in UTF-16.
_UTF16_HIGH_BYTES = frozenset(b"\x00\x06\x20\x2d")


def _marked_encoding(raw: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if raw.startswith(mark):
            return encoding
    head = raw[:2000]
    if b"\x00" in head or b"\x06" in head:
        even, odd = (sum(byte in _UTF16_HIGH_BYTES for byte in head[start::2]) for start in (0, 1))
        if max(even, odd) > 0.3 * len(head):
            return "utf-16-le" if odd >= even else "utf-16-be"
    return None


def read_text(path: Path, encoding: str | None = None) -> str:
    """A file's text with `\\n` line ends. `encoding` is used only if the file is not Unicode."""
    try:
        raw = path.read_bytes()
        if path.suffix.lower() == ".xz":
            raw = lzma.decompress(raw)
    except lzma.LZMAError:
        raise DataError(f"{path}: damaged or cut off; fetch it again, or give the unpacked text") from None
    except OSError as error:
        raise DataError(f"{path}: {error.strerror}; check the path") from None
    for candidate in filter(None, (_marked_encoding(raw) or "utf-8", encoding)):
        try:
            text = raw.decode(candidate)
        except UnicodeError:
            continue
        except LookupError:
            raise ConfigError(f"--encoding {candidate}: no such encoding; try windows-1256") from None
        return re.sub("\r+\n|\r", "\n", text.replace("\ufeff", "")).rstrip("\x1a")
    raise DataError(
        f"{path}: not UTF-8 or UTF-16; save it as UTF-8, or if it is Windows-1256, pass --encoding windows-1256"
    )
