"""What an exported PDF keeps when its pages are moved, and what it must not keep of a removed one."""

import pikepdf
import pytest
from pikepdf import Array, Dictionary, Name, OutlineItem

from seqocr.formats.pdf.rearrange import rearrange_pages
from tests.formats.viewers import pdfium

WORDS = ["first", "SECRET", "third"]


def book(path, **options):
    """Each page's word is in its text, an image, a note, a form field, a tag, a bookmark and a named destination."""
    pdf = pikepdf.new()
    font = Dictionary(Type=Name.Font, Subtype=Name.Type1, BaseFont=Name.Helvetica)
    shared = pdf.make_indirect(Dictionary(Font=Dictionary(F=font), XObject=Dictionary()))
    names, fields, tags = pikepdf.NameTree.new(pdf), [], []
    for number, word in enumerate(WORDS):
        page = pdf.add_blank_page().obj
        grey = {"Width": len(word), "Height": 1, "BitsPerComponent": 8, "ColorSpace": Name.DeviceGray}
        shared.XObject[f"/I{number}"] = pdf.make_stream(word.encode(), Subtype=Name.Image, **grey)
        page.Resources = shared
        page.Contents = pdf.make_stream(f"/I{number} Do BT /F 9 Tf 9 9 Td ({word}) Tj ET".encode())
        widget = pdf.make_indirect(Dictionary(Subtype=Name.Widget, P=page, Rect=[0, 0, 0, 0]))
        fields.append(pdf.make_indirect(Dictionary(T=str(number), V=word, FT=Name.Tx, Kids=[widget])))
        widget.Parent = fields[-1]
        link = Dictionary(Subtype=Name.Link, A=Dictionary(S=Name.GoTo, D=WORDS[number - 1]), Rect=[0, 0, 1, 1])
        page.Annots = [widget, Dictionary(Subtype=Name.Text, Contents=word, Rect=[0, 0, 1, 1]), link]
        tags.append(pdf.make_indirect(Dictionary(S=Name.P, Pg=page, K=0, ActualText=word)))
        names[word] = Array([page, Name.Fit])
    pdf.Root.Names = Dictionary(Dests=names.obj)
    pdf.Root.AcroForm = Dictionary(Fields=fields)
    pdf.Root.StructTreeRoot = Dictionary(K=[Dictionary(S=Name.Document, K=tags)], ParentTree=Dictionary(Nums=[0, tags]))
    pdf.Root.PageLabels = Dictionary(Nums=[0, Dictionary(S=Name.r)])
    with pdf.open_outline() as outline:
        outline.root.extend([OutlineItem(WORDS[0], 0), OutlineItem(WORDS[1], WORDS[1])])
        outline.root[1].children.append(OutlineItem(WORDS[2], 2))
    pdf.save(path, **options)
    return path


def everything_in(path):
    with pikepdf.open(path) as pdf:
        pdf.save(plain := path.with_suffix(".qdf"), qdf=True)
    return plain.read_bytes()


@pytest.mark.parametrize("order", [[2, 0], [2, 1, 0]])
def test_a_removed_page_leaves_nothing_behind_and_the_others_lose_nothing(order, tmp_path):
    path = book(tmp_path / "a.pdf", encryption=pikepdf.Encryption(owner="key", user=""))
    kept = [WORDS[number] for number in order]
    rearrange_pages(path, order)
    assert (b"SECRET" in everything_in(path)) == (1 in order)
    assert pdfium(path) == [[word] for word in kept]
    with pikepdf.open(path) as pdf, pdf.open_outline() as outline:
        assert pdf.is_encrypted and [page.label for page in pdf.pages] == [["i", "ii", "iii"][n] for n in order]
        first, second = outline.root
        third = second.children[0] if 1 in order else second
        places = [pdf.pages.index(pikepdf.Page(item.destination[0])) for item in (first, third)]
        assert places == [kept.index("first"), kept.index("third")]
        assert {str(field.V) for field in pdf.Root.AcroForm.Fields} == set(kept)
        assert {str(tag.ActualText) for tag in pdf.Root.StructTreeRoot.K[0].K} == set(kept)
