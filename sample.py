"""`python sample.py key=value ...`, the same as `learnifold sample`. Try --help."""

import sys

from learnifold.app.main import main

if __name__ == "__main__":
    sys.exit(main(["sample", *sys.argv[1:]]))
