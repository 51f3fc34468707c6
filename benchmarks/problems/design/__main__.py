"""Compute the design problems' reference fronts, and store them."""

import argparse

import numpy as np

from benchmarks.problems import make
from benchmarks.problems.design.base import FRONTS


def main(argv=None):
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.problems.design", description=__doc__
    )
    parser.add_argument(
        "names", nargs="*", metavar="NAME", help="as in reservoir,d=52 (default: all stored ones)"
    )
    stored = [path.stem.replace("-", ",d=") for path in sorted(FRONTS.glob("*.csv"))]
    for name in parser.parse_args(argv).names or stored:
        problem = make(name)
        np.savetxt(problem.front_path, problem.computed_front(), fmt="%.8g", delimiter=",")
        print(problem.front_path.name, flush=True)


if __name__ == "__main__":
    main()
