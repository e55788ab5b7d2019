"""Documents in and out: their pages, the formats, proofreading projects, and jobs of many files."""
