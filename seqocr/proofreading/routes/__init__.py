"""The HTTP routes. Only `read` is stable; the others serve the page, and change with it."""
