"""Measure geoloc beside its peers: `python scripts/benchmark.py SUITE [PART ...]`.

Each suite is a module in `scripts/benchmarks/` with a `PARTS` table of functions that print Markdown.
Real cities and published instances are read from the folder that `GEOLOC_DATA` names.
"""

import argparse
import importlib
from pathlib import Path


def main() -> None:
    modules = Path(__file__).with_name("benchmarks").glob("*.py")
    suites = sorted(path.stem for path in modules if not path.stem.startswith("_"))
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suite", choices=suites)
    parser.add_argument("parts", nargs="*", help="default: all of the suite's parts")
    arguments = parser.parse_args()
    parts = importlib.import_module(f"benchmarks.{arguments.suite}").PARTS
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"no part {', '.join(unknown)}: choose from {', '.join(parts)}")
    for name in arguments.parts or parts:
        print(f"\n### {arguments.suite} {name}\n", flush=True)
        parts[name]()


if __name__ == "__main__":
    main()
