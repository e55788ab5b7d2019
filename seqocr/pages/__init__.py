"""Documents in, columns and lines out."""
