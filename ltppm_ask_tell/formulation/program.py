"""Compiled formulas: their values on whole batches, and their derivatives at a point.

This is automatic differentiation on a tape (Griewank and Walther, 2008).
"""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from .._typing import Floats
from ..solvers.matrices import product
from .operations import LENGTH, At, Operation, Shape, Tangents

VARIABLES, RESPONSES = 0, 1  # The first two nodes of every tape.
_VALUES_AT_ONCE = 4_000_000

Softness = Mapping[int, float]  # By node.
SHARP: Softness = MappingProxyType({})


class Node(NamedTuple):
    """A `constant` has a first axis of length 1, as one point's value has."""

    shape: Shape
    operation: Operation | None = None
    operands: tuple[int, ...] = ()
    constant: Floats | None = None

    @property
    def size(self) -> int:
        return math.prod(self.shape)


class Program:
    """What the `root` of a tape needs. It is a row of values."""

    def __init__(self, nodes: Sequence[Node], root: int) -> None:
        needed = {root}
        for k in range(root, RESPONSES, -1):
            needed.update(nodes[k].operands if k in needed else ())
        self.nodes, self.root, self.size = nodes, root, nodes[root].size
        self.steps = {k: op for k in sorted(needed) if (op := nodes[k].operation) is not None}
        self._constants = {k: c for k in needed if (c := nodes[k].constant) is not None}
        self.n_values = sum(nodes[k].size for k in self.steps) + 1

    def __call__(self, variables: Floats, responses: Floats, softness: Softness = SHARP) -> Floats:
        """(n, size), in a new array."""
        found, count = np.empty((len(variables), self.size)), _VALUES_AT_ONCE // self.n_values + 1
        for first in range(0, len(variables), count):
            rows = slice(first, first + count)
            found[rows] = self.trace(variables[rows], responses[rows], softness)[self.root]
        return found

    def trace(self, variables: Floats, responses: Floats, softness: Softness) -> dict[int, Floats]:
        """Every node's value."""
        values = {**self._constants, VARIABLES: variables, RESPONSES: responses}
        with np.errstate(all="ignore"):
            for k, operation in self.steps.items():
                operands = [values[each] for each in self.nodes[k].operands]
                values[k] = operation.value(operands, softness.get(k, 0.0))
        return values

    def at(self, values: Mapping[int, Floats], softness: Softness = SHARP) -> dict[int, At]:
        """Each operation at the `values` of a trace."""
        return {
            k: At([values[j] for j in self.nodes[k].operands], values[k], softness.get(k, 0.0))
            for k in self.steps
        }

    def adjoints(self, at: Mapping[int, At], multiples: Floats) -> dict[int, Floats]:
        """By node and for each point, the slopes of the sum of its `multiples` of the values."""
        found = {self.root: multiples}
        with np.errstate(all="ignore"):
            for k, operation in reversed(self.steps.items()):
                pulled = operation.pull(at[k], found[k])
                for j, each in zip(self.nodes[k].operands, pulled, strict=True):
                    if self.nodes[j].constant is None:
                        found[j] = found[j] + each if j in found else each
        return found

    def depending_on(self, sources: set[int]) -> set[int]:
        """The nodes that depend on any of these, and those themselves."""
        found = set(sources)
        for k in self.steps:
            if not found.isdisjoint(self.nodes[k].operands):
                found.add(k)
        return found


class Expansion:
    """A program at one point. `slopes` are the variables' and the responses', each with a row
    for each direction in which the point may move.
    """

    def __init__(
        self,
        program: Program,
        point: tuple[Floats, Floats],
        slopes: tuple[Floats, Floats],
        softness: Softness = SHARP,
    ) -> None:
        self._program, self._slopes = program, slopes
        self.values = values = program.trace(point[0][None], point[1][None], softness)
        self.value: Floats = values[program.root][0]
        self._at = program.at(values, softness)

    @cached_property
    def tangents(self) -> dict[int, Floats]:
        found = dict(enumerate(self._slopes))
        with np.errstate(all="ignore"):
            for k, operation in self._program.steps.items():
                found[k] = operation.push(self._at[k], self._of_operands(k, found))
        return found

    @property
    def jacobian(self) -> Floats:
        """(size, directions)."""
        shape = len(self._slopes[0]), self._program.size
        return self.tangents.get(self._program.root, np.zeros(shape)).T

    def adjoints(self, multiples: Floats) -> dict[int, Floats]:
        """By node, the slopes of the sum of these multiples of the values."""
        return self._program.adjoints(self._at, multiples[None])

    def curvature(self, adjoints: Mapping[int, Floats]) -> Floats:
        """That sum's Gauss-Newton matrix (Schraudolph, 2002)."""
        matrix = np.zeros((len(self._slopes[0]),) * 2)
        with np.errstate(all="ignore"):
            for k, operation in self._program.steps.items():
                root = operation.bend(self._at[k], adjoints[k], self._of_operands(k, self.tangents))
                if root is None:
                    continue
                if np.count_nonzero(root) == np.count_nonzero(root.any(axis=0)):
                    matrix[np.diag_indices(len(root))] += np.einsum("ij,ij->i", root, root)
                else:
                    matrix += product(root, root.T)
        return matrix

    def steepness(self, reach: float) -> dict[int, float]:
        """For each kink, the usual length of its first operand's gradients. A norm has a kink
        only if it is within `reach` of 0.
        """
        found = {}
        for k, operation in self._program.steps.items():
            if operation.has_kinks:
                own = next(t for t in self._of_operands(k, self.tangents) if t is not None)
                usual = float(np.nan_to_num(np.linalg.norm(own, axis=0).mean(), posinf=0.0))
                if operation is not LENGTH or self.values[k].item() < reach * usual:
                    found[k] = usual
        return found

    def _of_operands(self, k: int, tangents: Mapping[int, Floats]) -> Tangents:
        return [tangents.get(j) for j in self._program.nodes[k].operands]
