"""`python -m fdipa` is the `fdipa` command."""

import sys

from fdipa._front.cli import main

if __name__ == "__main__":
    sys.exit(main())
