"""The step between pages and the writers of books: Word, Markdown and EPUB."""
