"""Boxes, the shapes of lines, and the cutting of a levelled strip."""
