"""Recognisers at work: lines, window features, decoding and isolated characters."""
