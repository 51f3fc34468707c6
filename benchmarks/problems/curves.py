"""Fourteen of NIST's Statistical Reference Datasets for nonlinear regression, as calibrations.

The user supplies the files. A run starts from NIST's far point, in a box that spans both starts
and the answer, from half the least to twice the greatest.
"""

import re

import numpy as np
from numpy import exp

from benchmarks.problems.design.base import Design, posed
from benchmarks.problems.design.water import supplied_files


def _saturating(b, t):
    return b[0] * (1 - exp(-b[1] * t))


def _rational(b, t):
    degree = len(b) // 2
    powers = np.vander(t, degree + 1, increasing=True)
    return powers @ b[: degree + 1] / (1 + powers[:, 1:] @ b[degree + 1 :])


def _bell(height, centre, width, t):
    return height * exp(-(((t - centre) / width) ** 2))


MODELS = {
    "BoxBOD": _saturating,
    "Chwirut2": lambda b, t: exp(-b[0] * t) / (b[1] + b[2] * t),
    "DanWood": lambda b, t: b[0] * t ** b[1],
    "Eckerle4": lambda b, t: _bell(b[0] / b[1], b[2], 2**0.5 * b[1], t),
    "Gauss1": lambda b, t: b[0] * exp(-b[1] * t) + _bell(*b[2:5], t) + _bell(*b[5:], t),
    "Kirby2": _rational,
    "Lanczos3": lambda b, t: b[::2] @ exp(-np.outer(b[1::2], t)),
    "MGH09": lambda b, t: b[0] * (t**2 + b[1] * t) / (t**2 + b[2] * t + b[3]),
    "MGH17": lambda b, t: b[0] + b[1:3] @ exp(-np.outer(b[3:], t)),
    "Misra1a": _saturating,
    "Misra1c": lambda b, t: b[0] * (1 - 1 / np.sqrt(1 + 2 * b[1] * t)),
    "Rat42": lambda b, t: b[0] / (1 + exp(b[1] - b[2] * t)),
    "Roszman1": lambda b, t: b[0] - b[1] * t - np.arctan(b[2] / (t - b[3])) / np.pi,
    "Thurber": _rational,
}
N_PARAMETERS = dict(zip(MODELS, (2, 3, 2, 3, 8, 5, 6, 4, 5, 2, 2, 3, 4, 7), strict=True))
FIRST_DATA_LINE = 60


def data_file(name):
    """Raises FileNotFoundError if no folder was named, or it lacks the file."""
    return supplied_files(name, f"nist/{name}.dat")[0]


class Curve(Design):
    """`best` and `errors` are certified. A misfit of at most `target` solves it: within
    0.1% of the certified one, plus a trace of the data's variation for sets that fit exactly.
    """

    n_objectives = 1

    def __init__(self, name):
        text, self._model = (path := data_file(name)).read_text(), MODELS[name]
        rows = re.findall(r"^ *b\d+ =(.*)", text, re.MULTILINE)
        *points, self.errors = np.array([row.split() for row in rows], float).T
        ends = np.array([np.min(points, axis=0), np.max(points, axis=0)])
        widened = np.vstack([ends / 2, ends * 2])
        super().__init__(len(rows), widened.min(axis=0), widened.max(axis=0), name)
        self.x0, _, self.best = points
        self.measured, self.t = np.loadtxt(path, skiprows=FIRST_DATA_LINE).T
        least = float(re.search(r"Residual Sum of Squares:(.*)", text)[1])
        self.target = 1.001 * least + 1e-11 * len(self.t) * self.measured.var()
        self.posed = posed(len(self.t), "sum((y - measured)**2)", measured=self.measured)

    def simulate(self, x):
        with np.errstate(all="ignore"):
            return np.array([self._model(b, self.t) for b in x])

    def outputs(self, x):
        with np.errstate(all="ignore"):
            return (np.square(self.simulate(x) - self.measured).sum(axis=1, keepdims=True),)
