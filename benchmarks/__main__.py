"""Runs the benchmarks, and prints Markdown tables. Keep the machine otherwise idle."""

import argparse
import importlib

from . import NAMES

if __name__ == "__main__":
    parser = argparse.ArgumentParser("python build.py benchmark", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(NAMES)}; default all")
    names = parser.parse_args().names or NAMES
    if unknown := set(names) - set(NAMES):
        parser.error(f"there is no benchmark {min(unknown)}. Choose from {', '.join(NAMES)}.")
    for name in names:
        module = importlib.import_module(f"benchmarks.{name}")
        print(f"## {name}\n\n{module.__doc__}\n", flush=True)
        module.run()
