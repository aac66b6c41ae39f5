"""`python -m sdfl_dist`."""

import sys

from sdfl_dist.cli import main

if __name__ == "__main__":
    sys.exit(main())
