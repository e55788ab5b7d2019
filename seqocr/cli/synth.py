"""`seqocr synth`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from seqocr.cli import options
from seqocr.cli.console import progress
from seqocr.cores import usable_cores

_STYLE_HELP = (
    "clean, screen, book, lithograph, newsprint, photo or tiny; repeat for a mix. [default: not clean or tiny]"
)


def synth(
    text: Annotated[list[Path], Argument(metavar="TEXT...", help="Text files, or folders of them.")],
    output: Annotated[Path, Option("--output", "-o", metavar="DIR", help="A new folder.")],
    fonts: Annotated[
        list[Path] | None, Option("--fonts", "--font", help="A font or a folder of them; repeatable.")
    ] = None,
    fallback_fonts: Annotated[list[Path] | None, Option(help="Fonts for Latin words, digits and punctuation.")] = None,
    glyphs: Annotated[list[Path] | None, Option(metavar="DATA", help="Compose from handwritten letters.")] = None,
    chars: Annotated[bool, Option("--chars", help="Render isolated characters, a folder a class.")] = False,
    count: Annotated[int | None, Option("--count", "-n", help="Lines, or pictures a class. [default: 1000]")] = None,
    style: Annotated[list[str] | None, Option(help=_STYLE_HELP)] = None,
    longest: Annotated[int | None, Option(help="About the most characters a line. [default: 70]")] = None,
    plain: Annotated[bool, Option("--plain", help="Mix in no numbers, punctuation or Latin words.")] = False,
    seed: options.Seed = None,
    jobs: options.Jobs = None,
    encoding: options.Encoding = None,
) -> None:
    """Render labelled lines from text and fonts, to a folder that `train` reads."""
    from seqocr.settings import merged, validated
    from seqocr.synth.characters import SyntheticCharacters
    from seqocr.synth.lines import SyntheticLines
    from seqocr.synth.settings import SynthSettings
    from seqocr.synth.write import write_samples

    given = {
        "fonts": fonts,
        "fallback_fonts": fallback_fonts,
        "glyphs": glyphs,
        "lines": count,
        "styles": style or None,
        "longest": longest,
        "extras": 0 if plain else None,
    }
    settings, seed = validated(SynthSettings, merged({"text": text}, given), "options"), seed or 0
    source = (SyntheticCharacters if chars else SyntheticLines)(settings, [seed], encoding)
    for _ in progress(write_samples(source, output, jobs or usable_cores()), len(source), "images"):
        pass
    print(f"{len(source)} {'characters' if chars else 'lines'} in {output}")
