"""The line recogniser."""
