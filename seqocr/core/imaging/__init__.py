"""Decode images, and normalise lines and characters."""
