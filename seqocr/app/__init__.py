"""The start page of `seqocr app`, from which books are made and opened without a terminal."""
