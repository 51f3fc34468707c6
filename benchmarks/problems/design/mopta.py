"""MOPTA08 (Don Jones, General Motors, 2008): a car's mass, under 68 limits from crash tests.

Each limit is a kriging model. The user supplies their numbers as mopta.npz, read from the Fortran
in georgehcheng/mopta08_fortran at commit 6be3db7. This has not been checked against a compiled
copy. The best published mass is about 222.
"""

import numpy as np

from benchmarks.problems.design.base import Design
from benchmarks.problems.design.water import supplied_files

EXPONENT = 1.9  # Of the correlation function.


def data_file():
    """Raises FileNotFoundError if no folder was named, or it lacks the file."""
    return supplied_files("MOPTA08", "mopta.npz")[0]


class Mopta(Design):
    """The variables are shares of the parts' ranges, and each constraint a share of its limit."""

    size, budget = 124, 1000
    n_objectives, n_constraints = 1, 68

    def __init__(self):
        super().__init__(self.size, 0.0, 1.0)
        with np.load(data_file()) as arrays:
            self._data = dict(arrays)

    def outputs(self, x):
        data = self._data
        sizes = data["xl"] + x * (data["xu"] - data["xl"])
        responses = np.empty((len(x), self.n_constraints))
        for row, own in zip(responses, sizes, strict=True):
            inputs = np.append(own, data["aaaa"])
            for group in range(data["groups"]):
                row[data[f"k{group}"]] = self._kriged(group, inputs)
        constraints = (data["ssss"] * responses - data["gu"]) / np.abs(data["gu"])
        return (sizes @ data["mmmm"])[:, None], constraints

    def _kriged(self, group, inputs):
        """The responses whose models share their samples: a plane, plus weighted correlations."""

        def part(name):
            return self._data[f"{name}{group}"]

        # The samples share few distinct values, so each power is taken once.
        powers = (np.abs(inputs[part("var")] - part("value")) ** EXPONENT)[part("inverse")]
        correlations = np.exp(-part("theta") @ powers.T)
        values = part("beta") @ np.append(1.0, inputs[part("index")])
        values += (part("coef") * correlations).sum(axis=1)
        is_logged = part("log") > 0
        values[is_logged] = np.exp(values[is_logged]) + part("offset")[is_logged]
        return values
