"""`python -m fdipa` is the `fdipa` command."""

import sys

from fdipa._cli.main import main

if __name__ == "__main__":
    sys.exit(main())
