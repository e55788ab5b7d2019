"""Made-up layouts: the geometry of pages, with no pixels."""
