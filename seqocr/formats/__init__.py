"""Output formats. A new one is a module and a row."""

from seqocr.formats.plain import JSON_LINES, TEXT

FORMATS = {"text": TEXT, "jsonl": JSON_LINES}


def format_for(name: str) -> str:
    """By the file's ending; the longest one wins."""
    matches = [
        (len(end), key) for key, entry in FORMATS.items() for end in entry.suffixes if name.lower().endswith(end)
    ]
    return max(matches)[1] if matches else "text"
