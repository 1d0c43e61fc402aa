"""`python train.py key=value ...`, the same as `learnifold train`. Try --help."""

import sys

from learnifold.app.main import main

if __name__ == "__main__":
    sys.exit(main(["train", *sys.argv[1:]]))
