"""`python -m gaitloop`."""

import sys

from gaitloop.cli import main

if __name__ == "__main__":
    sys.exit(main())
