"""From the syntax trees of rules and conditions to `Logic`.

A comparison is void where all the variables on one of its sides are inactive. As with SQL's NULL,
a rule then holds, a condition does not, and a count leaves it out.
"""

import ast
import graphlib
import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise

import numpy as np

from ..._typing import Ints
from ..._wording import quoted
from ..syntax import Parsed, names_in
from .leaves import FALSE, TRUE, Leaves
from .logic import Clause, Logic
from .rules import FORMS, Axes, Rules
from .sides import Side, Sides

_ORDERS = {ast.LtE: "<=", ast.GtE: ">=", ast.Eq: "==", ast.Lt: "<", ast.Gt: ">", ast.NotEq: "!="}
_NEGATED = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}


class Compiler:
    """Raises ValueError, with the rule or the condition and the cause.

    Attributes:
        texts: The rules that it has compiled. `variables` has those of each.
    """

    def __init__(self, rules: Rules, axes: Axes) -> None:
        self._rules, self._axes, self._parse = rules, axes, rules.parser()
        self._sides = Sides(rules)
        self._leaves = Leaves(self._sides, axes)
        self._roots: list[tuple[int, int]] = []
        self._active, self._inactive = dict[int, int](), dict[int, int]()  # By variable.
        self.texts, self.variables = list[str](), list[Ints]()
        self._seen: list[Ints] = [np.empty(0, np.int64)]
        with np.errstate(all="ignore"):
            self._compile_conditions()

    @property
    def all_variables(self) -> Ints:
        return np.unique(np.concatenate(self._seen))

    def add_rule(self, text: str) -> None:
        n_seen = len(self._seen)
        with _naming(f"the rule {quoted(text)}"), np.errstate(all="ignore"):
            parts = self._truths(_untolerant(self._parse(text)), negated=False, if_void=True)
        self._require(text, parts, np.concatenate(self._seen[n_seen:]))

    def require_active(self, variables: Iterable[int]) -> None:
        for k in set(variables) & self._active.keys():
            text = self._rules.conditions[self._owner(k)]
            self._require(text, [self._active[k]], np.array([k]))

    def logic(self) -> Logic:
        leaves, space = self._leaves, (self._sides.terms, self._axes)
        with np.errstate(all="ignore"):
            return Logic(leaves.items, leaves.program(), self._roots, self._active, space)

    def _require(self, text: str, parts: list[int], variables: Ints) -> None:
        """Each part that must hold is a root, so that a search sees how many are broken."""
        while parts:
            item = self._leaves.items[part := parts.pop()]
            if isinstance(item, Clause) and item.least == len(item.parts):
                parts += item.parts
            else:
                self._roots.append((part, len(self.texts)))
        self.texts.append(text)
        self.variables.append(variables)

    def _owner(self, variable: int) -> str:
        return next(n for n in self._rules.conditions if variable in self._sides.columns(n))

    def _compile_conditions(self) -> None:
        texts, trees = self._rules.conditions, {}
        labels = {
            name: f"the condition of {quoted(name)}, {quoted(texts[name])}," for name in texts
        }
        for name, text in texts.items():
            with _naming(labels[name]):
                trees[name] = _untolerant(self._parse(text))
        uses = {name: [n for n in names_in(tree) if n in trees] for name, tree in trees.items()}
        try:
            order = list(graphlib.TopologicalSorter(uses).static_order())
        except graphlib.CycleError as error:
            circle = " depends on ".join(map(quoted, error.args[1][::-1][:8]))
            raise ValueError(f"the conditions form a circle: {circle}") from None
        for name in order:
            self._seen.append(columns := self._sides.columns(name))
            for found, negated in ((self._active, False), (self._inactive, True)):
                with _naming(labels[name]):
                    parts = self._truths(trees[name], negated=negated, if_void=negated)
                    if len(parts) not in (1, len(columns)):
                        raise ValueError(f"it has {len(parts):,} values, for {len(columns):,}")
                found.update(zip(columns.tolist(), parts * len(columns), strict=False))

    def _truths(self, tree: ast.expr, *, negated: bool, if_void: bool) -> list[int]:
        """An item for each element."""
        match tree:
            case ast.UnaryOp(ast.Not(), operand):
                return self._truths(operand, negated=not negated, if_void=if_void)
            case ast.BoolOp(kind, values):
                parts = [self._truths(each, negated=negated, if_void=if_void) for each in values]
                return self._joined(parts, needs_all=isinstance(kind, ast.And) != negated)
            case ast.Compare(first, orders, others):
                links = zip(pairwise([first, *others]), orders, strict=True)
                parts = [self._link(a, order, b, negated, if_void) for (a, b), order in links]
                return self._joined(parts, needs_all=not negated)
        if self._is_flag(side := self._side(tree)):
            return self._link(tree, ast.Eq(), ast.Constant(1.0), negated, if_void)
        hint = "it has no variable" if side.node is None and not side.is_plain else ""
        raise ValueError(hint or f"expected a comparison such as {FORMS}")

    def _is_flag(self, side: Side) -> bool:
        words = self._sides.words.get(side.variables.item(0), ()) if side.is_plain else ()
        return bool(words) and set(words) <= {"true", "false"}

    def _link(
        self, a: ast.expr, kind: ast.cmpop, b: ast.expr, negated: bool, if_void: bool
    ) -> list[int]:
        if isinstance(kind, ast.In | ast.NotIn):
            negated ^= isinstance(kind, ast.NotIn)
            options = b.elts if isinstance(b, ast.List | ast.Tuple) else [b]
            if not all(self._side(each).size == 1 for each in options):
                raise ValueError("'in' takes a list in brackets, of single values")
            parts = [self._link(a, ast.Eq(), each, negated, if_void) for each in options]
            return self._joined(parts, needs_all=negated)
        order = _NEGATED[_ORDERS[type(kind)]] if negated else _ORDERS[type(kind)]
        if counted := _counted_in(a):
            return [self._count(counted, order, b)]
        if counted := _counted_in(b):
            return [self._count(counted, _MIRRORED.get(order, order), a)]
        sides = self._side(a), self._side(b)
        parts = [self._leaves.compare(sides[0], order, sides[1])]
        parts += [self._voids(side, if_void) for side in sides if len(side.variables)]
        return self._joined(parts, needs_all=not if_void)

    def _side(self, tree: ast.expr) -> Side:
        self._seen.append((side := self._sides(tree)).variables)
        return side

    def _voids(self, side: Side, are_wanted: bool) -> list[int]:
        """Where it is void; or else where it is not."""
        known, otherwise = (self._inactive, FALSE) if are_wanted else (self._active, TRUE)
        parts = [known.get(k, otherwise) for k in side.variables.tolist()]
        if side.is_plain:
            return parts
        parts = list(dict.fromkeys(parts))
        return [self._leaves.at_least(len(parts) if are_wanted else 1, parts)]

    def _count(self, counted: list[ast.expr], order: str, number: ast.expr) -> int:
        side, leaves = self._side(number), self._leaves
        constant = None if side.node is None else self._sides.tape.nodes[side.node].constant
        if constant is None or side.size > 1:
            raise ValueError("a count, or a sum of counts, can only be compared with a number")
        value = constant.item()

        def bounded(order: str) -> int:
            is_upper = order[0] == "<"
            each = (self._truths(tree, negated=is_upper, if_void=is_upper) for tree in counted)
            parts = [part for own in each for part in own]
            if is_upper:
                most = math.floor(value) if order == "<=" else math.ceil(value) - 1
                return leaves.at_least(len(parts) - most, parts)
            least = math.ceil(value) if order == ">=" else math.floor(value) + 1
            return leaves.at_least(least, parts)

        if order == "==":
            return leaves.every([bounded("<="), bounded(">=")])
        return leaves.at_least(1, map(bounded, "<>")) if order == "!=" else bounded(order)

    def _joined(self, parts: Sequence[list[int]], *, needs_all: bool) -> list[int]:
        """Element by element."""
        if len(sizes := sorted({len(own) for own in parts} | {1})) > 2:
            raise ValueError(f"it pairs {sizes[1]:,} values with {sizes[2]:,}")
        columns = zip(*(own * (sizes[-1] // len(own)) for own in parts), strict=True)
        return [self._leaves.at_least(len(own) if needs_all else 1, own) for own in columns]


def _counted_in(tree: ast.expr) -> list[ast.expr]:
    """What a count or a sum of counts counts. Nothing if it is neither."""
    found, waiting = list[ast.expr](), [tree]
    while waiting:
        match waiting.pop():
            case ast.BinOp(left, ast.Add(), right):
                waiting += [right, left]
            case ast.Call(ast.Name("count"), [ast.List(arguments)] | arguments):
                found += arguments
            case _:
                return []
    return found


def _untolerant(parsed: Parsed) -> ast.expr:
    """An equality within a tolerance, as a band."""
    match parsed:
        case tree, None:
            return tree
        case ast.Compare(left, [ast.Eq()], [right]), ast.expr() as tolerance:
            width = ast.copy_location(ast.Call(ast.Name("abs"), [tolerance], []), tolerance)
            low, high = (
                ast.copy_location(ast.BinOp(right, sign, width), right)
                for sign in (ast.Sub(), ast.Add())
            )
            return ast.Compare(low, [ast.LtE(), ast.LtE()], [left, high])
    raise ValueError("a tolerance must be one number, after an equality")


@contextmanager
def _naming(what: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{what} is refused: {error}") from None
