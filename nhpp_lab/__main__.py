"""`python -m nhpp_lab` is the `nhpp-lab` command, for when that is not on the PATH."""

import sys

from nhpp_lab.cli import main

if __name__ == "__main__":
    sys.exit(main())
