"""Small PAGE and ALTO files, written by hand so that the readers are not tested against our own writers alone."""

from seqocr.core.geometry.boxes import corners


def points(path):
    return " ".join(f"{round(x)},{round(y)}" for x, y in path)


def text_line(shape, text, reading="", baseline=(), line=""):
    """`shape` is a box or a polygon; `reading` and `line` are attributes of `TextEquiv` and `TextLine`."""
    polygon = corners(shape) if isinstance(shape[0], int) else shape
    drawn = f'<Baseline points="{points(baseline)}"/>' if len(baseline) else ""
    typed = f"<TextEquiv {reading}><Unicode>{text}</Unicode></TextEquiv>"
    return f'<TextLine {line}><Coords points="{points(polygon)}"/>{drawn}{typed}</TextLine>'


def page_xml(*lines, image="p.png", size=(200, 100), page="", body=None):
    body = body or f'<TextRegion id="r">{"".join(lines)}</TextRegion>'
    return (
        '<PcGts xmlns="http://schema.primaresearch.org/PAGE/gts/pagecontent/2019-07-15">'
        f'<Page imageFilename="{image}" imageWidth="{size[0]}" imageHeight="{size[1]}" {page}>{body}</Page></PcGts>'
    )


def alto_xml(body, unit="pixel", page='WIDTH="200" HEIGHT="100"', order=""):
    return (
        '<alto xmlns="http://www.loc.gov/standards/alto/ns-v4#">'
        f"<Description><MeasurementUnit>{unit}</MeasurementUnit>"
        "<sourceImageInformation><fileName>p.png</fileName></sourceImageInformation></Description>"
        f"{order}<Layout><Page {page}><PrintSpace>{body}</PrintSpace></Page></Layout></alto>"
    )
