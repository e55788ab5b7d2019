"""A reading job: many files in, their results out as they come."""
