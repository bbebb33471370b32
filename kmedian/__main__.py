"""`python -m kmedian` is the `kmedian` command."""

import sys

from kmedian._cli import main

if __name__ == "__main__":
    sys.exit(main())
