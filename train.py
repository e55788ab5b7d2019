"""`python train.py ...` is `seqocr train ...`."""

import sys

from seqocr.cli import main

if __name__ == "__main__":
    main(["train", *sys.argv[1:]])
