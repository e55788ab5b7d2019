"""Training and cross-validation of the character systems."""
