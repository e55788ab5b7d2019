"""Put a PDF's pages in another order. Of those that are left out, nothing stays in the file."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import pikepdf
from pikepdf import Array, Dictionary, Name

from seqocr.formats.pdf.writer import save_pdf

_DEEPEST_TREE = 100


def _items(value: Any) -> list[Any]:
    """Many keys hold an array, or else its only item."""
    return list(value) if isinstance(value, Array) else [] if value is None else [value]


def _clear(dictionary: Any) -> None:
    for key in list(dictionary.keys()):
        del dictionary[key]


class _Eraser:
    """A page that is only taken off the list of pages is still saved, since bookmarks and the like point to it."""

    def __init__(self, pdf: pikepdf.Pdf, pages: Sequence[pikepdf.Object]) -> None:
        self._pdf = pdf
        annotations = [item for page in pages for item in _items(page.get(Name.Annots)) if isinstance(item, Dictionary)]
        self._doomed = [*pages, *annotations]
        self._gone = {item.objgen for item in self._doomed if item.is_indirect}
        self._dead_names: set[str] = set()

    def _is_gone(self, item: Any) -> bool:
        return isinstance(item, Dictionary) and item.is_indirect and item.objgen in self._gone

    def _leads_there(self, target: Any) -> bool:
        """Whether this destination, or the one of this link, bookmark or action, is on a page that goes."""
        for keys in ((Name.Dest, Name.A), (Name.D,)):
            if isinstance(target, Dictionary):
                target = next((target[key] for key in keys if key in target), target)
        if isinstance(target, Array):
            return len(target) > 0 and self._is_gone(target[0])
        return isinstance(target, Name | pikepdf.String) and str(target) in self._dead_names

    def _drop_named_destinations(self) -> None:
        root = self._pdf.Root
        tree = root.get(Name.Names, Dictionary()).get(Name.Dests)
        for named in (root.get(Name.Dests), None if tree is None else pikepdf.NameTree(tree)):
            for name in [name for name, target in named.items() if self._leads_there(target)] if named else ():
                self._dead_names.add(name)
                del named[name]  # type: ignore[union-attr]

    def _bookmarks(self, items: Sequence[pikepdf.OutlineItem]) -> Iterator[pikepdf.OutlineItem]:
        """Those below one that goes take its place."""
        for item in items:
            item.children = list(self._bookmarks(item.children))
            yield from item.children if self._leads_there(item.obj) else [item]

    def _prune(self, holder: Any, key: Name, page: Any = None, depth: int = 0) -> None:
        """Take what lay only on those pages out of a tree of form fields, or of tags."""
        kept = []
        for child in _items(holder.get(key)):
            is_node = isinstance(child, Dictionary) and depth < _DEEPEST_TREE
            own_page = child.get(Name.Pg, page) if is_node else page
            below = next((name for name in (Name.Kids, Name.K) if _items(child.get(name))), None) if is_node else None
            if below:
                self._prune(child, below, own_page, depth + 1)
            if len(child[below]) if below else not (self._is_gone(child) or self._is_gone(own_page)):
                kept.append(child)
            elif is_node:
                self._doomed.append(child)
        holder[key] = Array(kept)

    def erase(self) -> None:
        pdf = self._pdf
        self._drop_named_destinations()
        if Name.Outlines in pdf.Root:
            with pdf.open_outline() as outline:
                outline.root[:] = self._bookmarks(outline.root)
        for page in pdf.pages:
            if Name.Annots in page.obj:
                page.obj.Annots = Array([item for item in _items(page.obj.Annots) if not self._leads_there(item)])
        if self._leads_there(pdf.Root.get(Name.OpenAction)):
            del pdf.Root.OpenAction
        for holder, key in ((Name.AcroForm, Name.Fields), (Name.StructTreeRoot, Name.K)):
            if isinstance(pdf.Root.get(holder), Dictionary):
                self._prune(pdf.Root[holder], key)
        for dictionary in self._doomed:
            _clear(dictionary)
        pdf.remove_unreferenced_resources()  # pages may share one list of all the file's images


def rearrange_pages(path: Path, order: Sequence[int], turns: Sequence[int] = ()) -> None:
    """Keep these pages, counted from 0, with their bookmarks, links and labels, and the file's encryption.

    Each is shown turned clockwise by its number of quarters in `turns`.
    """
    with pikepdf.open(path, allow_overwriting_input=True) as pdf:
        pages = list(pdf.pages)
        if Name.PageLabels in pdf.Root:
            labels = [(place, Dictionary(P=pages[number].label)) for place, number in enumerate(order)]
            pdf.Root.PageLabels = Dictionary(Nums=[item for label in labels for item in label])
        del pdf.pages[:]
        for number in order:
            pdf.pages.append(pages[number])
        for page, quarters in zip(pdf.pages, turns, strict=False):
            page.rotate(90 * quarters, relative=True)
        if left_out := set(range(len(pages))) - set(order):
            _Eraser(pdf, [pages[number].obj for number in left_out]).erase()
        with path.open("wb") as stream:
            save_pdf(pdf, stream)
