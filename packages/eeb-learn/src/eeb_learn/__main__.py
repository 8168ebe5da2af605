"""``python -m eeb_learn`` is the command ``eeb-learn``."""

from eeb_learn._cli import main

if __name__ == "__main__":
    raise SystemExit(main())
