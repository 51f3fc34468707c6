"""A study of two arrays of 2,000 beside the same with 4,000 names."""

import statistics
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.harness.tables import Table
from ltppm_ask_tell import Real, Study

SIZE, EVALUATIONS, REPEATS = 2000, 200, 5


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


def arrays(shorten):
    whole = dict.fromkeys("ab", Real(0, 1, size=SIZE))
    names = {f"{letter}{k}": Real(0, 1) for letter in "ab" for k in range(SIZE)}
    studies = [
        (whole, lambda a, b: outputs(np.append(a, b))),
        (names, lambda **design: outputs(np.fromiter(design.values(), float))),
    ]
    turns = [
        [milliseconds(*each, EVALUATIONS // shorten) for each in studies]
        for _ in range(REPEATS + 1)
    ]
    medians = [*map(statistics.median, zip(*turns[1:], strict=True))]
    rows = [["ms an evaluation", *medians]]
    return Table(["", "Two arrays of 2,000", "4,000 names"], rows, is_timed=True)
