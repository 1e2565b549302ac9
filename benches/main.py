"""Time fishwheel beside peers that do the same work, check the answers, and print Markdown tables."""

import argparse
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import costs
import machine
import posterior
import races
from markdown import Section
from product import Product

# Each takes the product and the number of repeats.
WORKLOADS: dict[str, Callable[[Product, int], Section]] = {
    **{name: partial(races.race, name) for name in races.RACES},
    "scaling": costs.scaling,
    "floor": costs.floor,
    "formula": costs.formula,
    "age": costs.age,
    "bayes": posterior.bayes,
}


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="benches/run", description=__doc__)
    parser.add_argument("workloads", nargs="*", metavar="WORKLOAD", help=f"{', '.join(WORKLOADS)} (default: all)")
    parser.add_argument("--repeats", type=int, default=5, metavar="N", help="keep the best of N runs (default: 5)")
    parser.add_argument("--binary", required=True, help=argparse.SUPPRESS)
    given = parser.parse_args()
    if unknown := [name for name in given.workloads if name not in WORKLOADS]:
        parser.error(f"no workload is called {unknown[0]}; choose from {', '.join(WORKLOADS)}")
    if given.repeats < 1:
        parser.error("--repeats must be at least 1")
    if not shutil.which(given.binary):
        parser.error(f"{given.binary} is not an executable")
    return given


def main() -> int:
    given = arguments()
    print(machine.describe(given.binary), f"Each time is the best of {given.repeats}.", flush=True)
    disagreements: list[str] = []
    with tempfile.TemporaryDirectory() as scratch:
        product = Product(given.binary, Path(scratch))
        for name in given.workloads or WORKLOADS:
            section = WORKLOADS[name](product, given.repeats)
            print(f"\n{section}", flush=True)
            disagreements += [f"{name}: {text}" for text in section.disagreements]
    for text in disagreements:
        print(f"error: {text}", file=sys.stderr)
    return 1 if disagreements else 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except subprocess.CalledProcessError as failure:
        sys.exit(f"error: {failure}")
