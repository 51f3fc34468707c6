"""The items of some `Logic`, as they are made: comparisons of two sides, and clauses."""

import math
import operator
from collections.abc import Iterable, Sequence

import numpy as np

from ..._typing import Floats
from .. import operations
from ..program import Program
from .logic import STRICTLY, Clause, Curve, Item, Range
from .rules import Axes
from .sides import Side, Sides

TRUE, FALSE = 0, 1  # The first two items.
MOST_ITEMS, MOST_CLAUSES = 200_000, 2000
_TESTS = {
    **{"<": operator.lt, "<=": operator.le, "==": operator.eq},
    **{">": operator.gt, ">=": operator.ge, "!=": operator.ne},
}
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "==", "!=": "!="}
_ON_GRID = 1e-9  # Of a step.


class Leaves:
    """Its methods give the numbers of `items`, or raise ValueError."""

    def __init__(self, sides: Sides, axes: Axes) -> None:
        self._sides, self._axes, self._tape = sides, axes, sides.tape
        self._grids = {grid.variable: grid for grid in sides.terms.grids}
        self.items: list[Item] = [Clause(0, ()), Clause(1, ())]
        self._known: dict[Item, int] = {}
        self._pairs: list[tuple[int, int]] = []
        self._n_clauses = 0

    def program(self) -> Program | None:
        """Of the curves' left sides, and then their right sides."""
        nodes = [node for side in zip(*self._pairs, strict=True) for node in side]
        return Program(self._tape.nodes, self._tape.joined(nodes)) if nodes else None

    def at_least(self, least: int, parts: Iterable[int]) -> int:
        parts = [part for part in parts if part != FALSE]
        least, parts = least - parts.count(TRUE), [part for part in parts if part != TRUE]
        if not 0 < least <= len(parts):
            return FALSE if least > 0 else TRUE
        return parts[0] if len(parts) == 1 else self._item(Clause(least, tuple(parts)))

    def every(self, parts: Sequence[int]) -> int:
        return self.at_least(len(parts), parts)

    def compare(self, left: Side, order: str, right: Side) -> list[int]:
        """One for each element."""
        if not len(left.variables) or (right.is_plain and right.node is None):
            left, order, right = right, _MIRRORED[order], left
        if not len(left.variables):
            raise ValueError("it has no variable")
        if 1 != left.size != right.size != 1:
            raise ValueError(f"it pairs {left.size:,} values with {right.size:,}")
        size = max(left.size, right.size)
        if left.is_plain and not len(right.variables):
            pairs = np.broadcast(left.variables, self._constants(right, left.node is None))
            return [self._bound(int(k), order, value) for k, value in pairs]
        if left.node is None and right.is_plain and right.node is None:
            pairs = np.broadcast(left.variables, right.variables)
            return [self._alike(int(a), order, int(b)) for a, b in pairs]
        if left.node is None or right.node is None:
            raise ValueError("it compares a category with a number")
        if order == "!=":
            both = zip(*(self.compare(left, each, right) for each in "<>"), strict=True)
            return [self.at_least(1, pair) for pair in both]
        zeros = self._tape.constant(np.zeros(size))
        a, b = (self._tape.by_element(operations.ADD, k, zeros) for k in (left.node, right.node))
        self._pairs.append((b, a) if order[0] == ">" else (a, b))
        return [self._item(Curve(order.replace(">", "<"))) for _ in range(size)]

    def _constants(self, side: Side, are_words: bool) -> Floats | list[str]:
        if side.node is not None:
            values = self._tape.nodes[side.node].constant
            assert values is not None
            return values.ravel()
        assert side.category is not None
        try:
            return [side.category] if are_words else np.array([float(side.category)])
        except ValueError:
            raise ValueError(f"it compares a number with {side.category!r:.60}") from None

    def _bound(self, variable: int, order: str, value: float | str) -> int:
        """A range of its coordinate, which unlike a curve is met exactly."""
        grid, test = self._grids.get(variable), _TESTS[order]
        if (words := self._sides.words.get(variable)) is not None:
            if order not in ("==", "!=") and self._axes.categorical[variable]:
                raise ValueError("a category has no order, so it can only be ==, != or in others")
            index = self._sides.index(variable, str(value) if isinstance(value, str) else value)
            return self._among(variable, np.flatnonzero(test(np.arange(len(words)), index)))
        value = float(value)
        if grid is not None and grid.step is None:
            values = np.array(grid.values)
            values[np.isclose(values, value, rtol=1e-12, atol=0)] = value
            return self._among(variable, np.flatnonzero(test(values, value)))
        if order == "!=":
            return self.at_least(1, [self._bound(variable, each, value) for each in "<>"])
        if self._axes.integer[variable] or self._axes.categorical[variable]:
            value = value if grid is None else (value - grid.values[0]) / (grid.step or 1)
            above, below = math.ceil(value - _ON_GRID), math.floor(value + _ON_GRID)
            first = {">": below + 1, ">=": above, "==": above}.get(order, -math.inf)
            last = {"<": above - 1, "<=": below, "==": below}.get(order, math.inf)
            return self._range(variable, first, last)
        axes, gap = self._axes, 0.0
        if "=" not in order:
            span = axes.upper[variable] - axes.lower[variable]
            gap = STRICTLY * (abs(value) if axes.log_scale[variable] else span)
            value = math.nextafter(value, math.inf if order == ">" else -math.inf)
        low, high = -np.inf if order[0] == "<" else value, np.inf if order[0] == ">" else value
        return self._range(variable, low, high, gap)

    def _range(self, variable: int, low: float, high: float, gap: float = 0.0) -> int:
        lower, upper = self._axes.lower[variable], self._axes.upper[variable]
        if max(low, lower) > min(high, upper):
            return FALSE
        is_all = low <= lower and upper <= high
        return TRUE if is_all else self._item(Range(variable, low, high, gap))

    def _among(self, variable: int, indices: np.ndarray) -> int:
        """Categories have no neighbours, so each is a range of its own."""
        apart = (np.diff(indices) > 1) | self._axes.categorical[variable]
        runs = np.split(indices, apart.nonzero()[0] + 1) if len(indices) else []
        return self.at_least(1, [self._range(variable, run[0], run[-1]) for run in runs])

    def _alike(self, a: int, order: str, b: int) -> int:
        if order not in ("==", "!="):
            raise ValueError("two categories can only be == or != each other")
        is_equal, theirs, cases = order == "==", self._sides.words[b], []
        for word in self._sides.words[a]:
            other = self._bound(b, order, word) if word in theirs else FALSE if is_equal else TRUE
            cases.append(self.every([self._bound(a, "==", word), other]))
        return self.at_least(1, cases)

    def _item(self, item: Item) -> int:
        if isinstance(item, Curve) or item not in self._known:
            self._known[item] = len(self.items)
            self.items.append(item)
            self._n_clauses += isinstance(item, Clause)
        if len(self.items) > MOST_ITEMS or self._n_clauses > MOST_CLAUSES:
            raise ValueError(
                f"with it the rules that are not linear pass the limit of {MOST_ITEMS:,} "
                f"comparisons, or of {MOST_CLAUSES:,} choices among those"
            )
        return self._known[item]
