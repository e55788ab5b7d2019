"""The errors that seqocr raises for bad input. Each message is one line: file, cause, remedy."""

from typing import get_args


class SeqocrError(Exception):
    """Something the caller can put right."""


class ImageError(SeqocrError):
    """An image cannot be decoded, or is past a limit."""


class DataError(SeqocrError):
    """A dataset, text file or font cannot be used."""


class ModelError(SeqocrError):
    """A model or checkpoint is missing, damaged or of the wrong kind."""


class WriteError(SeqocrError):
    """A file cannot be written."""


class ConfigError(SeqocrError):
    """A setting is unknown, out of range or at odds with another."""


def check_choice(name: str, value: object, literal: object) -> None:
    """Raise a `ConfigError` unless an argument has one of the values of its `Literal` type."""
    if value not in (choices := get_args(literal)):
        raise ConfigError(f"{name} {value!r} is unknown; use {' or '.join(choices)}")
