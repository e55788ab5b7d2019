"""Train line models."""
