"""COCO's bbob-biobj suite: 55 pairs of ten single-objective functions, in their first instance."""

import re
from itertools import combinations_with_replacement

import numpy as np

from ltppm_ask_tell.indicators import hypervolume
from ltppm_ask_tell.problems import Problem

CLASSES = ("separable", "moderate", "ill-conditioned", "multimodal", "weakly structured")
# The suite takes two functions from each class, and numbers their pairs in this order.
PAIRS = {
    number: (CLASSES[first // 2], CLASSES[second // 2])
    for number, (first, second) in enumerate(combinations_with_replacement(range(10), 2), 1)
}
EVALUATIONS_PER_VARIABLE = 1000
REFERENCE = (1.0, 1.0)


class Coco(Problem):
    """The optimizer sees COCO's own values. No observer is attached, so no file is written."""

    def __init__(self, number, n_variables=40):
        import cocoex

        if n_variables not in (2, 3, 5, 10, 20, 40):
            raise ValueError(f"COCO has 2, 3, 5, 10, 20 or 40 variables, not {n_variables}")
        super().__init__(f"coco{number}", [-5] * n_variables, [5] * n_variables, 2)
        self.budget = EVALUATIONS_PER_VARIABLE * n_variables
        self._suite = cocoex.Suite("bbob-biobj", "instances: 1", f"dimensions: {n_variables}")
        self._pair = self._suite.get_problem_by_function_dimension_instance(number, n_variables, 1)
        self.nadir = np.array(self._pair.largest_fvalues_of_interest)
        # Only the pair's name tells which two functions it joins.
        self.ideal = np.array(
            [
                cocoex.BareProblem("bbob", int(function), n_variables, int(instance)).best_value()
                for function, instance in re.findall(r"bbob_f(\d+)_i(\d+)", self._pair.name)
            ]
        )

    def hypervolume(self, f):
        """With the objectives scaled from 0 at the ideal point to 1 at the nadir."""
        return hypervolume((f - self.ideal) / (self.nadir - self.ideal), REFERENCE)

    def front(self):
        raise NotImplementedError(f"{self.name} has no known front; use its hypervolume")

    def _evaluate(self, x):
        return np.array([self._pair(point) for point in x])


class SingleCoco(Problem):
    """One of COCO's 24 bbob functions, less its least value. The seed picks the instance."""

    def __init__(self, number, n_variables=10, seed=0):
        import cocoex

        super().__init__(f"bbob{number}", [-5] * n_variables, [5] * n_variables, 1)
        self._function = cocoex.BareProblem("bbob", number, n_variables, seed + 1)

    def front(self):
        return np.zeros((1, 1))

    def _evaluate(self, x):
        return np.array([[self._function(point)] for point in x]) - self._function.best_value()
