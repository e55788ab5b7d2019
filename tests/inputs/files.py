"""Documents as libraries have them, made of small pictures."""

import io
import zlib

import numpy as np
import pikepdf
from pikepdf import Dictionary, Name
from PIL import Image, ImageOps

from tests.pages.compose import PATHS, page_of
from tests.support import label_of

LINES = [PATHS[0], PATHS[1], PATHS[2]]
TEXT = "\n".join(map(label_of, LINES))
PAGE = page_of(LINES)
HELVETICA = {"/Type": Name.Font, "/Subtype": Name.Type1, "/BaseFont": Name.Helvetica}


def saved(image, kind, **options):
    stream = io.BytesIO()
    image.save(stream, kind, **options)
    return stream.getvalue()


def turned_by_exif(orientation):
    exif = Image.Exif()
    exif[0x0112] = orientation
    return exif


def upright(content):
    return np.asarray(ImageOps.exif_transpose(Image.open(io.BytesIO(content))).convert("RGB"), int)


def image_object(pdf, image):
    return pdf.make_stream(
        zlib.compress(image.tobytes()),
        Subtype=Name.Image,
        Width=image.width,
        Height=image.height,
        ColorSpace=Name.DeviceRGB if image.mode == "RGB" else Name.DeviceGray,
        BitsPerComponent=8,
        Filter=Name.FlateDecode,
    )


def form_object(pdf, content, resources, size=(1000, 1000), **entries):
    box = [0, 0, *size]
    return pdf.make_stream(content.encode(), Subtype=Name.Form, BBox=box, Resources=resources, **entries)


def add_page(pdf, image=PAGE, dpi=300, content="{scan}", **entries):
    """`content` may draw the image as {scan}, and write in the font /H."""
    width, height = (72 * side / dpi for side in image.size)
    page = pdf.add_blank_page()
    page.MediaBox = [0, 0, width, height]
    page.Resources = Dictionary(XObject={"/Im": image_object(pdf, image)}, Font={"/H": HELVETICA})
    page.Contents = pdf.make_stream(content.format(scan=f"q {width} 0 0 {height} 0 0 cm /Im Do Q").encode())
    for key, value in entries.items():
        page.obj[f"/{key}"] = value
    return page


def write_pdf(path, *images, **options):
    with pikepdf.new() as pdf:
        for image in images or [PAGE]:
            add_page(pdf, image, **options)
        pdf.save(path)
    return path
