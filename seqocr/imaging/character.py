"""Find the ink of an isolated character."""

import numpy as np

from seqocr.imaging.ink import Grey

_MIN_CONTRAST = 20


def character_ink(grey: Grey) -> Grey | None:
    """Paper 0 and ink 255, cropped to the ink; None if blank. Most of the image is taken to be paper."""
    darkest, paper, lightest = np.percentile(grey, [0.3, 50, 99.7])
    full = darkest if paper - darkest >= lightest - paper else lightest
    if abs(full - paper) < _MIN_CONTRAST:
        return None
    ink: Grey = (((grey - paper) / (full - paper) - 0.1) * 320).clip(0, 255).astype(np.uint8)
    rows, columns = np.flatnonzero(ink.max(axis=1) > 90), np.flatnonzero(ink.max(axis=0) > 90)
    return ink[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
