"""`seqocr synth`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from seqocr.cli import options
from seqocr.cli.console import progress
from seqocr.core.processes import usable_cores
from seqocr.errors import ConfigError

_STYLE_HELP = (
    "screen, book, lithograph, newsprint, photo, clean, headline, tiny, display, office or scene; repeat for a mix. "
    "[default: the first five]"
)
_KIND_HELP = (
    "With --pages: book, newspaper, verse, table, contents, form, glossary, numbers, cover, sign, screen or scene; "
    "repeatable."
)


def synth(
    text: Annotated[list[Path], Argument(metavar="TEXT...", help="Text files, or folders of them.")],
    output: Annotated[Path, Option("--output", "-o", metavar="DIR", help="A new folder.")],
    fonts: Annotated[list[Path] | None, Option(help="A font, a folder, or a .txt list of them; repeatable.")] = None,
    fallback_fonts: Annotated[list[Path] | None, Option(help="Fonts for Latin words, digits and punctuation.")] = None,
    glyphs: Annotated[list[Path] | None, Option(metavar="DATA", help="Compose from handwritten letters.")] = None,
    chars: Annotated[bool, Option("--chars", help="Render isolated characters, a folder a class.")] = False,
    pages: Annotated[bool, Option("--pages", help="Compose whole pictures, each with its PAGE XML.")] = False,
    kind: Annotated[list[str] | None, Option(help=_KIND_HELP)] = None,
    pictures: Annotated[list[Path] | None, Option(help="With --pages: photographs and clip art without text.")] = None,
    handwritten: Annotated[
        list[Path] | None, Option(metavar="DATA", help="With --pages: labelled lines to use as well as fonts.")
    ] = None,
    count: Annotated[
        int | None, Option("--count", "-n", help="Lines, pages, or pictures a class. [default: 1000]")
    ] = None,
    style: Annotated[list[str] | None, Option(help=_STYLE_HELP)] = None,
    longest: Annotated[int | None, Option(help="About the most characters a line. [default: 70]")] = None,
    plain: Annotated[bool, Option("--plain", help="Mix in no numbers, punctuation or Latin words.")] = False,
    seed: options.Seed = None,
    jobs: options.Jobs = None,
    encoding: options.Encoding = None,
) -> None:
    """Render labelled lines or pages from text and fonts, to a folder that `train` reads."""
    from seqocr.core.settings import merged, validated
    from seqocr.datasets.synth.lines import SyntheticCharacters, SyntheticLines
    from seqocr.datasets.synth.pages.compose import ComposedPages
    from seqocr.datasets.synth.settings import PageSettings, SynthSettings
    from seqocr.datasets.synth.write import write_samples

    if pages and (chars or glyphs or style or longest or plain):
        raise ConfigError("--pages takes none of --chars, --glyphs, --style, --longest and --plain; leave them out")
    if not pages and (kind or pictures or handwritten):
        raise ConfigError("--kind, --pictures and --handwritten are for whole pages; add --pages")
    source: ComposedPages | SyntheticCharacters | SyntheticLines
    if pages:
        # Each text may be in another script, and takes those of the fonts that have its letters.
        writing = [{"text": [path], "fonts": fonts or [], "fallback_fonts": fallback_fonts or []} for path in text]
        writing += [{"handwritten": handwritten}] if handwritten else []
        chosen = merged({"writing": writing}, {"kinds": kind or None, "pictures": pictures, "count": count})
        source = ComposedPages(validated(PageSettings, chosen, "options"), [seed or 0], encoding)
    else:
        given = {
            "fonts": fonts,
            "fallback_fonts": fallback_fonts,
            "glyphs": glyphs,
            "lines": count,
            "styles": style or None,
            "longest": longest,
            "extras": 0 if plain else None,
        }
        settings = validated(SynthSettings, merged({"text": text}, given), "options")
        source = (SyntheticCharacters if chars else SyntheticLines)(settings, [seed or 0], encoding)
    for _ in progress(write_samples(source, output, jobs or usable_cores()), len(source), "images"):
        pass
    print(f"{len(source)} {'pages' if pages else 'characters' if chars else 'lines'} in {output}")
