"""Timed text from video."""
