"""A plugin for OCRmyPDF: `ocrmypdf --plugin seqocr.ocrmypdf in.pdf out.pdf`."""

import logging
import os
import shutil
from argparse import ArgumentParser
from functools import cache
from pathlib import Path
from typing import Any

import pikepdf
from ocrmypdf import OcrEngine, OrientationConfidence, hookimpl
from ocrmypdf.exceptions import BadArgsError

import seqocr
from seqocr.core.files import write_atomically
from seqocr.formats.pdf.old_text import OUR_LAYER, content_streams

log = logging.getLogger(__name__)

# OCRmyPDF names languages as Tesseract does, and its default is English, which must not overrule our own guess.
_TAGS = {"urd": "ur", "ara": "ar", "zgh": "zgh", "tzm": "zgh", "shi": "zgh", "ber": "zgh", "fra": "", "eng": ""}
_SURE_OF_ITS_WAY_UP = 20.0  # OCRmyPDF turns a page from 14


@cache
def _load(models: tuple[str, ...], words: str | None, language: str | None) -> "seqocr.Reader":
    return seqocr.load(models or None, words=words or (), language=language)


def _reader(options: Any) -> "seqocr.Reader":
    tags = {_TAGS.get(name, "") for name in options.languages} - {""}
    models, words = (getattr(options, name, None) for name in ("seqocr_model", "seqocr_words"))
    models = [models] if isinstance(models, str | os.PathLike) else models or ()
    return _load(tuple(map(os.fspath, models)), words and os.fspath(words), tags.pop() if len(tags) == 1 else None)


def _keep_only_text(path: Path) -> None:
    """OCRmyPDF lays this over its own copy of the page, and takes along only a font that has Tesseract's name."""
    with pikepdf.open(path, allow_overwriting_input=True) as pdf:
        page = pdf.pages[0]
        layers = [stream.read_bytes() for stream in content_streams(page) if OUR_LAYER in stream]
        content = b"\n".join(layers)
        fonts = sorted(page.obj.Resources.get("/Font", {}).keys())
        if len(fonts) > 1:
            log.warning("a page has too many different characters for OCRmyPDF, which loses some; use `seqocr read`")
        for name in fonts[:1]:
            content = content.replace(f"{name} ".encode(), b"/F1 ")
            page.obj.Resources.Font.F1 = page.obj.Resources.Font[name]
        page.obj.Contents = pdf.make_stream(content)
        page.obj.Resources.XObject = pikepdf.Dictionary()
        pdf.save()


class SeqocrEngine(OcrEngine):
    @staticmethod
    def version() -> str:
        return seqocr.__version__

    @staticmethod
    def creator_tag(options: Any) -> str:
        return f"seqocr {seqocr.__version__}"

    def __str__(self) -> str:
        return f"seqocr {seqocr.__version__}"

    @staticmethod
    def languages(options: Any) -> set[str]:
        return set(_TAGS)

    @staticmethod
    def get_orientation(input_file: Path, options: Any) -> OrientationConfidence:
        result = _reader(options).read(input_file, layout="page")
        angle = 90 * round(result.pages[0].degrees / 90) % 360
        return OrientationConfidence(angle, _SURE_OF_ITS_WAY_UP * result.confidence)

    @staticmethod
    def get_deskew(input_file: Path, options: Any) -> float:
        return (_reader(options).read(input_file, layout="page").pages[0].degrees + 45) % 90 - 45

    @staticmethod
    def generate_hocr(input_file: Path, output_hocr: Path, output_text: Path, options: Any) -> None:
        result = _reader(options).read(input_file)
        result.save(output_hocr, "hocr")
        write_atomically(output_text, result.text + "\n")

    @staticmethod
    def generate_pdf(input_file: Path, output_pdf: Path, output_text: Path, options: Any) -> None:
        result = _reader(options).read(input_file)
        result.save(output_pdf, "pdf")
        _keep_only_text(output_pdf)
        write_atomically(output_text, result.text + "\n")


@hookimpl
def initialize(plugin_manager: Any) -> None:
    """Tesseract need not be installed, so its check must not run then. Its options stay, as Paperless-ngx sets them."""
    tesseract = plugin_manager.get_plugin("ocrmypdf.builtin_plugins.tesseract_ocr")
    for check in plugin_manager.hook.check_options.get_hookimpls() if not shutil.which("tesseract") else ():
        if check.plugin is tesseract:
            check.function = lambda options: None


@hookimpl
def add_options(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("seqocr", "Read Urdu, Arabic and Tifinagh.")
    group.add_argument("--seqocr-model", action="append", metavar="MODEL", help="As for `seqocr read -m`; repeatable.")
    group.add_argument("--seqocr-words", metavar="FILE", help="Favour the names and terms in this list.")


@hookimpl
def check_options(options: Any) -> None:
    """Our own text layer needs no font for the script, and keeps right-to-left lines in order.

    Ghostscript, which makes PDF/A, rewrites that layer and can spoil the order. So it runs only if it is asked for.
    """
    if options.output_type == "auto":
        options.output_type = "pdf"
    if options.pdf_renderer == "auto":
        options.pdf_renderer = "sandwich"
    try:
        _reader(options)
    except seqocr.SeqocrError as error:
        raise BadArgsError(str(error)) from None


@hookimpl
def get_ocr_engine(options: Any) -> OcrEngine | None:
    return SeqocrEngine() if getattr(options, "ocr_engine", "auto") == "auto" else None
