"""The layout model: which pieces make a line, in what order lines come, and which make a region of what kind."""
