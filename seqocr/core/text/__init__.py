"""Normalisation, direction, alphabets and scripts."""
