"""Render labelled lines and characters."""
