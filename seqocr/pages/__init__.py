"""From a picture to its text, in stages: find the lines, order them, cut and recognise them, and join verses."""
