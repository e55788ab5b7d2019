"""From frame probabilities to labels."""
