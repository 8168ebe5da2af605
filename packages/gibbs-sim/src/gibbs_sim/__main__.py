"""``python -m gibbs_sim`` runs the command line."""

import sys

from gibbs_sim._cli import main

if __name__ == "__main__":
    sys.exit(main())
