"""The errors that seqocr raises for bad input. Each message is one line: file, cause, remedy."""


class SeqocrError(Exception):
    """Something the caller can put right."""


class ImageError(SeqocrError):
    """An image cannot be decoded, or is past a limit."""


class DataError(SeqocrError):
    """A dataset, text file or font cannot be used."""


class ModelError(SeqocrError):
    """A model or checkpoint is missing, damaged or of the wrong kind."""


class ConfigError(SeqocrError):
    """A setting is unknown, out of range or at odds with another."""
