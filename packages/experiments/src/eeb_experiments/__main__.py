"""``python -m eeb_experiments`` runs the command line."""

import sys

from eeb_experiments._cli import main

if __name__ == "__main__":
    sys.exit(main())
