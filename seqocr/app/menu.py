"""An entry in the applications menu of a Linux desktop, after freedesktop.org's Desktop Entry Specification."""

import re
import sys
from pathlib import Path

import platformdirs

from seqocr import proofreading
from seqocr.core.files import write_atomically
from seqocr.errors import ConfigError

_ENTRY = """\
[Desktop Entry]
Type=Application
Name=seqocr
Comment=Read and proofread scanned books
Comment[fr]=Lire et corriger des livres numérisés
Comment[ur]=اسکین شدہ کتابیں پڑھیں اور درست کریں
Exec={command}
Icon={icon}
Terminal=false
Categories=Graphics;Scanning;OCR;
"""


def _value(text: str) -> str:
    return text.replace("\\", "\\\\").replace("\n", "\\n")


def _argument(word: str) -> str:
    return '"' + re.sub(r'["`$\\]', r"\\\g<0>", word).replace("%", "%%") + '"'


def install_entry(folder: Path | None) -> Path:
    """The file that was written. It starts this very Python, so no environment has to be activated."""
    if sys.platform in ("win32", "darwin"):
        raise ConfigError("--install: makes a menu entry on Linux only; on Windows, use seqocr's installer")
    # Without -P, a folder named seqocr in the home folder would be imported.
    words = [sys.executable, "-P", "-m", "seqocr", "app", *(["--folder", str(folder.resolve())] if folder else [])]
    icon = Path(proofreading.__file__).parent / "static" / "icon.svg"
    entry = platformdirs.user_data_path() / "applications" / "seqocr.desktop"
    write_atomically(entry, _ENTRY.format(command=_value(" ".join(map(_argument, words))), icon=_value(str(icon))))
    return entry
