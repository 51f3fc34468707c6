"""A study of two arrays of 2,000 beside the same with 4,000 names."""

import argparse
import statistics
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks import markdown
from ltppm_ask_tell import Real, Study


def outputs(x):
    return {"near": np.square(x - 0.25).mean(), "far": np.square(x - 0.75).mean()}


def milliseconds(variables, simulate, evaluations):
    """For each evaluation, from creating the study to reading its front."""
    with TemporaryDirectory() as folder:
        start, options = time.perf_counter(), {"max_evaluations": evaluations, "seed": 1}
        study = Study.create(Path(folder, "s"), variables, minimize=["near", "far"], **options)
        study.run(simulate, progress=False)
        study.front()
        return 1000 * (time.perf_counter() - start) / evaluations


def main(argv=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=2000)
    parser.add_argument("--evaluations", type=int, default=200)
    parser.add_argument("--repeats", type=int, default=5)
    args = parser.parse_args(argv)
    arrays = dict.fromkeys("ab", Real(0, 1, size=args.size))
    names = {f"{letter}{k}": Real(0, 1) for letter in "ab" for k in range(args.size)}
    studies = [
        (arrays, lambda a, b: outputs(np.append(a, b))),
        (names, lambda **design: outputs(np.fromiter(design.values(), float))),
    ]
    turns = [
        [milliseconds(*each, args.evaluations) for each in studies] for _ in range(args.repeats + 1)
    ]
    medians = [*map(statistics.median, zip(*turns[1:], strict=True))]
    print(
        markdown.table(
            ["", "Arrays", "Names", "Ratio"],
            [["ms an evaluation", *medians, medians[0] / medians[1]]],
        )
    )


if __name__ == "__main__":
    main()
