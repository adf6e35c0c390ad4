"""`python -m engine` is the `sparafac` command."""

import sys

from engine.cli import main

if __name__ == "__main__":
    sys.exit(main())
