"""Isolated characters: their models at work. Fitting them is in `training`."""
