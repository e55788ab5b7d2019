"""Feature extraction: plain NumPy, an image in and an array out."""
