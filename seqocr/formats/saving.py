"""Save a finished result, be it read or corrected."""

from pathlib import Path

from seqocr.core.files import atomic_writer
from seqocr.errors import ConfigError
from seqocr.formats import FORMATS, format_for, format_named
from seqocr.transcript import Transcript


def save_result(result: Transcript, path: Path, format_name: str | None = None, reread: bool = False) -> list[Path]:
    """The files written: one, or one for each page where the format holds no more."""
    name = format_name or format_for(path.name, otherwise="")
    if not name:
        endings = ", ".join(form.suffixes[0] for form in FORMATS.values() if form.page)
        raise ConfigError(f"{path}: the extension names no format; use one of {endings}, or give `format`")
    form = format_named(name)
    if not form.page:
        raise ConfigError(f"{path}: only a video can be written as {name}; choose another format")
    if not result.pages:
        raise ConfigError(f"{path}: the result has no pages to save; read at least one")
    original = result.source if result.original is None else result.original
    if isinstance(original, str) and path.exists() and Path(original).exists() and path.samefile(original):
        raise ConfigError(f"{path}: is the file that was read; choose another name")
    files = {path: list(result.by_page())}
    if form.holds == "page" and len(result.pages) > 1:
        suffix = next((end for end in form.suffixes if path.name.lower().endswith(end)), path.suffix)
        stem = path.name[: len(path.name) - len(suffix)]
        files = {path.with_name(f"{stem}.{page.pages[0].number:04d}{suffix}"): [page] for page in result.by_page()}
    for target, pages in files.items():
        with atomic_writer(target) as stream:
            form.write(stream, [(result.source or "image", (form.part_of(page, reread) for page in pages))])
    return list(files)
