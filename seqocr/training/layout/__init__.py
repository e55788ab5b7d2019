"""Train a layout model."""
