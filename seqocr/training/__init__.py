"""Networks and training runs. This is the only wing that imports torch."""
