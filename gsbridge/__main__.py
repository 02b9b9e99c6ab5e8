"""Runs the command line as ``python -m gsbridge``."""

from gsbridge._cli import main

if __name__ == "__main__":
    raise SystemExit(main())
