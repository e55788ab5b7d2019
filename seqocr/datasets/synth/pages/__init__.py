"""Whole pictures with known lines, for training and testing a finder."""
