"""What formulas are made of, each with its derivatives.

Every array has a first axis of its own: for values the points, for tangents the directions. With a
`softness` above 0, a kink is rounded off over about that much of its operand.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._typing import Floats
from ..solvers.matrices import product

Shape = tuple[int, ...]
Tangents = list[Floats | None]  # None for an operand that is constant.


class At(NamedTuple):
    """An operation at one point or, for `pull` alone, at many."""

    operands: list[Floats]
    value: Floats
    softness: float


class Operation(ABC):
    has_kinks = False

    @abstractmethod
    def value(self, operands: list[Floats], softness: float) -> Floats: ...

    @abstractmethod
    def push(self, at: At, tangents: Tangents) -> Floats:
        """Forward mode: the value's tangents."""

    @abstractmethod
    def pull(self, at: At, adjoint: Floats) -> list[Floats]:
        """Reverse mode: each operand's adjoint."""

    def bend(self, at: At, adjoint: Floats, tangents: Tangents) -> Floats | None:
        """Columns B, where B Bᵀ is the convex part of its curvature (Gauss and Newton's)."""
        return None


@dataclass(frozen=True, eq=False)
class Linear(Operation):
    apply: Callable[[Floats], Floats]
    transposed: Callable[[Floats], Floats]
    only_gathers: bool = True  # Whether it takes and sums elements, with no other factor.

    def value(self, operands: list[Floats], softness: float) -> Floats:
        return self.apply(operands[0])

    def push(self, at: At, tangents: Tangents) -> Floats:
        return self.apply(_only(tangents))

    def pull(self, at: At, adjoint: Floats) -> list[Floats]:
        return [self.transposed(adjoint)]


@dataclass(frozen=True, eq=False)
class Elementwise(Operation):
    """Each function takes the operands. `second` is by the first, if the others are constant."""

    function: Callable[..., Any]
    partials: Callable[..., tuple[Any, ...]]
    second: Callable[..., Any] | None = None

    def value(self, operands: list[Floats], softness: float) -> Floats:
        value: Floats = self.function(*operands)
        return value

    def slopes(self, at: At) -> tuple[Any, ...]:
        return self.partials(*at.operands)

    def push(self, at: At, tangents: Tangents) -> Floats:
        pairs = zip(self.slopes(at), tangents, strict=True)
        first, *others = (_times(slope, each) for slope, each in pairs if each is not None)
        return sum(others, first)

    def pull(self, at: At, adjoint: Floats) -> list[Floats]:
        return [_times(slope, adjoint) for slope in self.slopes(at)]

    def bend(self, at: At, adjoint: Floats, tangents: Tangents) -> Floats | None:
        if self.second is None or tangents[0] is None:
            return None
        return _weighted(tangents[0], adjoint * self.second(*at.operands))


@dataclass(frozen=True, eq=False)
class Kinked(Elementwise):
    """(a + b + sign |a - b|) / 2: the larger or the smaller of two."""

    sign: float = 1.0
    has_kinks = True

    def value(self, operands: list[Floats], softness: float) -> Floats:
        a, b = operands
        if not softness:
            return super().value(operands, softness)
        value: Floats = (a + b + self.sign * np.hypot(a - b, softness)) / 2
        return value

    def slopes(self, at: At) -> tuple[Any, ...]:
        gaps = at.operands[0] - at.operands[1]
        lead = self.sign * gaps / np.maximum(np.hypot(gaps, at.softness), 1e-300)
        return (1 + lead) / 2, (1 - lead) / 2

    def bend(self, at: At, adjoint: Floats, tangents: Tangents) -> Floats | None:
        """Of the parabola that lies above it, as in iteratively reweighted least squares."""
        a, b = (0.0 if each is None else each for each in tangents)
        widths = np.hypot(at.operands[0] - at.operands[1], at.softness)
        return _weighted(np.subtract(a, b), self.sign * adjoint / (2 * widths))


class Reduction(Operation):
    """Of a row of values to one."""

    has_kinks = True

    @abstractmethod
    def slopes(self, at: At) -> Floats: ...

    def push(self, at: At, tangents: Tangents) -> Floats:
        pushed: Floats = _only(tangents) @ self.slopes(at)[0]
        return pushed

    def pull(self, at: At, adjoint: Floats) -> list[Floats]:
        return [adjoint[:, None] * self.slopes(at)]


class Largest(Reduction):
    """Softly, the logarithm of a sum of exponentials."""

    def value(self, operands: list[Floats], softness: float) -> Floats:
        top: Floats = operands[0].max(axis=1)
        if softness:
            top += softness * np.log(np.exp((operands[0] - top[:, None]) / softness).sum(axis=1))
        return top

    def slopes(self, at: At) -> Floats:
        if not at.softness:
            places = np.arange(at.operands[0].shape[1])
            return np.where(places == at.operands[0].argmax(axis=1)[:, None], 1.0, 0.0)
        shares: Floats = np.exp((at.operands[0] - at.value[:, None]) / at.softness)
        return shares

    def bend(self, at: At, adjoint: Floats, tangents: Tangents) -> Floats | None:
        if not at.softness:
            return None
        spread = _only(tangents) - self.push(at, tangents)[:, None]
        return _weighted(spread, adjoint * self.slopes(at) / at.softness)


class Length(Reduction):
    def value(self, operands: list[Floats], softness: float) -> Floats:
        value: Floats = np.hypot(np.linalg.norm(operands[0], axis=1), softness)
        return value

    def slopes(self, at: At) -> Floats:
        return at.operands[0] / np.maximum(at.value[:, None], 1e-300)

    def bend(self, at: At, adjoint: Floats, tangents: Tangents) -> Floats | None:
        """As of its square, so that a step is Gauss and Newton's."""
        return _weighted(_only(tangents), adjoint / at.value + 0 * at.operands[0])


class Sorted(Operation):
    def value(self, operands: list[Floats], softness: float) -> Floats:
        # NumPy puts NaN last, where a slice would hide it.
        value: Floats = np.sort(operands[0]) + 0 * operands[0].max(axis=-1, keepdims=True)
        return value

    def push(self, at: At, tangents: Tangents) -> Floats:
        return np.take_along_axis(_only(tangents), at.operands[0].argsort(), -1)

    def pull(self, at: At, adjoint: Floats) -> list[Floats]:
        return [np.take_along_axis(adjoint, at.operands[0].argsort().argsort(), -1)]


class Joined(Operation):
    """Rows of values, one after another."""

    def value(self, operands: list[Floats], softness: float) -> Floats:
        count = max(operands, key=lambda each: len(each) != 1).shape[0]
        return np.hstack([np.broadcast_to(each, (count, each.shape[1])) for each in operands])

    def push(self, at: At, tangents: Tangents) -> Floats:
        pairs = zip(at.operands, tangents, strict=True)
        return self.value([0 * own if each is None else each for own, each in pairs], 0.0)

    def pull(self, at: At, adjoint: Floats) -> list[Floats]:
        return np.hsplit(adjoint, np.cumsum([each.shape[1] for each in at.operands])[:-1])


ADD = Elementwise(np.add, lambda a, b: (1.0, 1.0))
SUBTRACT = Elementwise(np.subtract, lambda a, b: (1.0, -1.0))
MULTIPLY = Elementwise(np.multiply, lambda a, b: (b, a))
DIVIDE = Elementwise(np.divide, lambda a, b: (1 / b, -a / b**2))
POWER = Elementwise(
    np.power,
    lambda a, b: (b * a ** (b - 1), a**b * np.log(a)),
    lambda a, b: b * (b - 1) * a ** (b - 2),
)
SQUARE = Elementwise(np.square, lambda a: (2 * a,), lambda a: 2 + 0 * a)
NEGATE = Elementwise(np.negative, lambda a: (-1.0,))
MAXIMUM, MINIMUM = Kinked(np.maximum, tuple), Kinked(np.minimum, tuple, sign=-1.0)
LARGEST, LENGTH, SORTED, JOINED = Largest(), Length(), Sorted(), Joined()
BY_ELEMENT = {
    "sqrt": Elementwise(np.sqrt, lambda a: (0.5 / np.sqrt(a),)),
    "exp": Elementwise(np.exp, lambda a: (np.exp(a),), np.exp),
    "log": Elementwise(np.log, lambda a: (1 / a,), lambda a: -1 / a**2),
    "log10": Elementwise(np.log10, lambda a: (1 / (a * np.log(10)),)),
    "sin": Elementwise(np.sin, lambda a: (np.cos(a),)),
    "cos": Elementwise(np.cos, lambda a: (-np.sin(a),)),
    "tan": Elementwise(np.tan, lambda a: (np.cos(a) ** -2,)),
    "tanh": Elementwise(np.tanh, lambda a: (1 - np.tanh(a) ** 2,)),
}
CUMULATIVE = Linear(lambda a: a.cumsum(axis=1), lambda a: a[:, ::-1].cumsum(axis=1)[:, ::-1])
DIFFERENCES = Linear(np.diff, lambda a: -np.diff(a, prepend=0, append=0), False)


def reshaped(old: Shape, new: Shape) -> Linear:
    return Linear(lambda a: a.reshape(len(a), *new), lambda a: a.reshape(len(a), *old))


def stretched(old: Shape, new: Shape) -> Linear:
    """Both shapes have as many axes."""
    axes = tuple(k + 1 for k in range(len(new)) if old[k] != new[k])
    return Linear(
        lambda a: np.broadcast_to(a, (len(a), *new)), lambda a: a.sum(axes, keepdims=True)
    )


def summed(size: int) -> Linear:
    # In one order of memory, so that a point's last bit does not depend on its batch.
    return Linear(
        lambda a: np.ascontiguousarray(a).sum(axis=1), lambda a: a[:, None].repeat(size, axis=1)
    )


def indexed(shape: Shape, index: Any) -> Linear:
    """Along the first axis."""

    def transposed(adjoint: Floats) -> Floats:
        spread = np.zeros((len(adjoint), *shape))
        if isinstance(index, np.ndarray):
            np.add.at(spread.T, index, adjoint.T)
        else:
            spread[:, index] = adjoint
        return spread

    return Linear(lambda a: a[:, index], transposed)


def times_matrix(matrix: Floats) -> Linear:
    """A row times it."""
    return Linear(lambda a: product(a, matrix), lambda a: product(a, matrix.T), False)


def _only(tangents: Tangents) -> Floats:
    assert tangents[0] is not None, "what is constant is computed beforehand"
    return tangents[0]


def _times(slope: Any, values: Floats) -> Floats:
    """An infinite slope, as of a root at 0, times no change is no change."""
    if type(slope) is float:
        return values if slope == 1 else slope * values
    changed: Floats = slope * values
    return changed if np.isfinite(slope).all() else np.where(values == 0, 0.0, changed)


def _weighted(tangents: Floats, curvatures: Floats) -> Floats:
    curvatures, columns = curvatures.ravel(), tangents.reshape(len(tangents), -1)
    is_convex = (curvatures > 0) & (curvatures < np.inf)
    if not is_convex.all():
        columns, curvatures = columns[:, is_convex], curvatures[is_convex]
    weighted: Floats = columns * np.sqrt(curvatures)
    return weighted
