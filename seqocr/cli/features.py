"""`seqocr features`."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from seqocr.cli import options
from seqocr.errors import ConfigError, ImageError


def features(
    image: Annotated[Path, Argument(metavar="IMAGE", help="The image of one line.")],
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help=".csv or .npy. [default: NAME.features.csv]")
    ] = None,
    picture: Annotated[Path | None, Option(metavar="FILE.png", help="[default: the output's name + .png]")] = None,
    kind: options.Input = "window",
    window: options.Window = None,
    zones: options.Zones = None,
    direction: Annotated[Literal["rtl", "ltr"], Option(help="rtl for Urdu, ltr for Tifinagh.")] = "rtl",
    polarity: options.Polarity = "auto",
) -> None:
    """Save a line's feature matrix, and draw it under the line."""
    from seqocr.core.files import write_atomically
    from seqocr.core.imaging.codec import load_grey, naming
    from seqocr.evaluation.feature_view import matrix_file, matrix_picture
    from seqocr.recognition.lines.spec import (
        Architecture,
        LineSpec,
        Preprocessing,
        input_layout,
        network_input,
        prepare_line,
    )

    output = output or Path(f"{image.stem}.features.csv")
    picture = picture or output.with_name(f"{output.name}.png")
    if output.suffix.lower() not in (".csv", ".npy") or picture.resolve() == image.resolve():
        raise ConfigError(f"{output}: give -o a name that ends in .csv or .npy, and --picture another than IMAGE")
    try:
        settings = Preprocessing(
            input=kind or "window", window=window or Preprocessing.window, zones=zones or Preprocessing.zones
        )
    except ValueError as error:
        raise ConfigError(f"options: {error}") from None
    spec = LineSpec("", direction, settings, Architecture())
    grey = load_grey(image)
    with naming(image):
        if (line := prepare_line(grey, spec, polarity)) is None:
            raise ImageError("the image is blank; give a line of text")
    matrix = network_input(line.pixels, spec)
    names = input_layout(settings).names
    write_atomically(output, matrix_file(matrix, names, as_csv=output.suffix.lower() == ".csv"))
    write_atomically(picture, matrix_picture(line.pixels, matrix, names, direction))
    print(output, picture, sep="\n")
