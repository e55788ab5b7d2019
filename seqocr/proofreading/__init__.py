"""`seqocr serve`: the routes, the work behind them, and the page in `static`."""
