"""Train a line finder."""
