"""The step between pages and the writers of books: Word, Markdown and EPUB.

    from seqocr.formats.book.edition import Edition
    from seqocr.formats.book.writing import BookFormat, remarks_on, write_book

    form = FORMATS["epub"]  # a book's format is a `BookFormat`
    edition = Edition.of(title="...", author="...", cover=path_or_bytes, page_size="a5")
    remarks = write_book(form, stream, documents, edition)
    remarks = remarks_on(documents)  # the same, and nothing is written

`documents` are as for `Format.write`: each source's name, with what `form.part_of` made of its pages. `Edition.of`
raises a `SeqocrError` for a cover or a size that will not do, and all its arguments may be left out. A `Remark`
(see `remarks.py`) names a region that was set apart or could not be placed, by its source, its page and its id.
`form.write` makes the plain edition, and logs the remarks. `opened_book(documents, edition)` gives the `Book` itself,
as for a preview.
"""
