"""Builds the zips, runs the tests, renders the demo and more. Try `python build.py --help`."""

from tools.commands import main

if __name__ == "__main__":
    raise SystemExit(main())
