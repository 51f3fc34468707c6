"""From syntax trees to a tape of operations. Every shape is known by then."""

import ast
import math
from collections.abc import Callable, Sequence

import numpy as np

from .._typing import Floats
from . import operations as ops
from .operations import Operation, Shape
from .program import Node
from .syntax import Misplaced, index_of, place_of

MOST_NODES, MOST_VALUES = 20_000, 2_000_000  # The latter for each point, in all nodes together.
MOST_CONSTANTS = 20_000_000
_ARITHMETIC: dict[type[ast.operator], Operation] = {
    ast.Add: ops.ADD,
    ast.Sub: ops.SUBTRACT,
    ast.Mult: ops.MULTIPLY,
    ast.Div: ops.DIVIDE,
    ast.Pow: ops.POWER,
}
_OF_TWO = {"maximum": ops.MAXIMUM, "minimum": ops.MINIMUM}


class Tape:
    """Its methods add a node and give its number, or raise ValueError. Constants are folded."""

    def __init__(self, n_variables: int, n_responses: int) -> None:
        self.nodes = [Node((n_variables,)), Node((n_responses,))]
        self._known: dict[tuple[Operation, tuple[int, ...]], int] = {}
        self._sums_of_squares: dict[int, tuple[int, int]] = {}  # Of what, and over how many.
        self._n_values = self._n_constants = 0

    def shape(self, k: int) -> Shape:
        return self.nodes[k].shape

    def constant(self, value: Floats | float) -> int:
        return self._append(Node(np.shape(value), constant=np.asarray(value, np.float64)[None]))

    def compiled(self, tree: ast.expr, named: Callable[[str], int]) -> int:
        """Raises Misplaced."""
        chain = []
        while isinstance(tree, ast.BinOp):  # A long sum is too deep for recursion.
            chain.append(tree)
            tree = tree.left
        try:
            found = self._operand(tree, named)
            for tree in reversed(chain):
                found = self._arithmetic(tree.op, found, self.compiled(tree.right, named))
        except Misplaced:
            raise
        except ValueError as error:
            raise Misplaced(str(error), place_of(tree)) from None
        return found

    def indexed(self, k: int, index: int | slice | np.ndarray) -> int:
        shape = self.shape(k)
        if isinstance(index, slice) and range(shape[0])[index] == range(shape[0]):
            return k
        new = (*np.arange(shape[0])[index].shape, *shape[1:])
        return self._add(ops.indexed(shape, index), [k], new)

    def joined(self, parts: Sequence[int]) -> int:
        rows = [self._flat(k) for k in parts]
        return self._add(ops.JOINED, rows, (sum(self.shape(k)[0] for k in rows),))

    def by_element(self, operation: Operation, *operands: int) -> int:
        shapes = [self.shape(k) for k in operands]
        try:
            shape = np.broadcast_shapes(*shapes)
        except ValueError:
            raise ValueError("it pairs {} with {}".format(*map(_described, shapes))) from None
        return self._add(operation, [self._stretched(k, shape) for k in operands], shape)

    def _operand(self, tree: ast.expr, named: Callable[[str], int]) -> int:
        match tree:
            case ast.Constant(float(number)):
                return self.constant(number)
            case ast.Constant(str(category)):
                raise ValueError(f"it has the category {category!r:.60} where a number belongs")
            case ast.Call(ast.Name("count")):
                raise ValueError("a count, or a sum of counts, can only be compared with a number")
            case ast.Name(name):
                return named(name)
            case ast.Subscript(whole):
                k = self.compiled(whole, named)
                return self.indexed(k, index_of(tree, *self.shape(k)[:1]))
            case ast.UnaryOp(ast.UAdd(), operand):
                return self.compiled(operand, named)
            case ast.UnaryOp(ast.USub(), operand):
                return self.by_element(ops.NEGATE, self.compiled(operand, named))
            case ast.Call(ast.Name(function), arguments):
                return self._call(function, [self.compiled(each, named) for each in arguments])
            case ast.List(elements):
                items = [self.compiled(each, named) for each in elements]
                if any(map(self.shape, items)):
                    raise ValueError("a list in brackets may hold single numbers alone")
                return self.joined(items)
        raise ValueError("it has a comparison where a value belongs")

    def _arithmetic(self, operator: ast.operator, a: int, b: int) -> int:
        if isinstance(operator, ast.MatMult):
            return self._matrix_product(a, b)
        operation, exponent = _ARITHMETIC[type(operator)], self.nodes[b].constant
        is_two = exponent is not None and exponent.shape == (1,) and exponent[0] == 2
        if (operation is ops.POWER and is_two) or (operation is ops.MULTIPLY and a == b):
            return self.by_element(ops.SQUARE, a)
        return self.by_element(operation, a, b)

    def _matrix_product(self, a: int, b: int) -> int:
        left, right = self.nodes[a], self.nodes[b]
        if not left.shape or left.shape[-1:] != right.shape[:1]:
            raise ValueError(f"@ pairs {_described(left.shape)} with {_described(right.shape)}")
        if len(left.shape) == len(right.shape) == 1:
            return self._call("sum", [self._arithmetic(ast.Mult(), a, b)])
        if len(left.shape) == 1 and right.constant is not None:
            return self._add(ops.times_matrix(right.constant[0]), [a], right.shape[1:])
        if len(right.shape) == 1 and left.constant is not None:
            return self._add(ops.times_matrix(left.constant[0].T), [b], left.shape[:1])
        raise ValueError("@ takes two rows of values, or one and a matrix of data")

    def _call(self, function: str, arguments: list[int]) -> int:
        if len(arguments) != 1 + (function in _OF_TWO):
            hint = f". For two, use {function}imum" if function in ("max", "min") else ""
            wanted = "two arguments" if function in _OF_TWO else "one argument"
            raise ValueError(f"{function} takes {wanted}, and got {len(arguments)}{hint}")
        if function == "sqrt" and (squares := self._sums_of_squares.get(arguments[0])):
            # As a norm, whose kink at 0 can be rounded off.
            length, count = self._call("norm", [squares[0]]), squares[1]
            return self.by_element(ops.DIVIDE, length, self.constant(math.sqrt(count)))
        if operation := _OF_TWO.get(function) or ops.BY_ELEMENT.get(function):
            return self.by_element(operation, *arguments)
        shape, size = self.shape(k := arguments[0]), self.nodes[k].size
        match function:
            case "abs":
                return self.by_element(ops.MAXIMUM, k, self.by_element(ops.NEGATE, k))
            case "sum" | "mean":
                found, count = self._add(ops.summed(size), [self._flat(k)]), 1
                if function == "mean":
                    found, count = self.by_element(ops.DIVIDE, found, self.constant(size)), size
                if self.nodes[k].operation is ops.SQUARE:
                    self._sums_of_squares[found] = self.nodes[k].operands[0], count
                return found
            case "max" | "norm":
                return self._add(ops.LARGEST if function == "max" else ops.LENGTH, [self._flat(k)])
            case "min":
                largest = self._call("max", [self.by_element(ops.NEGATE, k)])
                return self.by_element(ops.NEGATE, largest)
            case "cumsum":
                return self._add(ops.CUMULATIVE, [self._flat(k)], (size,))
            case "sort" if shape:
                return self._add(ops.SORTED, [k], shape)
            case "diff" if shape and shape[-1] > 1:
                return self._add(ops.DIFFERENCES, [k], (*shape[:-1], shape[-1] - 1))
        raise ValueError(f"{function} takes an array, and got {_described(shape)}")

    def _flat(self, k: int) -> int:
        return self._reshaped(k, (self.nodes[k].size,))

    def _reshaped(self, k: int, shape: Shape) -> int:
        old = self.shape(k)
        return k if old == shape else self._add(ops.reshaped(old, shape), [k], shape)

    def _stretched(self, k: int, shape: Shape) -> int:
        """NumPy stretches a constant by itself."""
        k = self._reshaped(k, (1,) * (len(shape) - len(self.shape(k))) + self.shape(k))
        if self.shape(k) == shape or self.nodes[k].constant is not None:
            return k
        return self._add(ops.stretched(self.shape(k), shape), [k], shape)

    def _add(self, operation: Operation, operands: Sequence[int], shape: Shape = ()) -> int:
        if (key := (operation, tuple(operands))) in self._known:
            return self._known[key]
        constants = [c for k in operands if (c := self.nodes[k].constant) is not None]
        is_constant = len(constants) == len(operands)
        self._n_values += math.prod(shape) * (not is_constant)
        self._n_constants += math.prod(shape) * is_constant
        if self._n_values > MOST_VALUES or self._n_constants > MOST_CONSTANTS:
            most = MOST_CONSTANTS if is_constant else MOST_VALUES
            raise ValueError(f"the formulas compute more than the limit of {most:,} values")
        if is_constant:
            with np.errstate(all="ignore"):
                value = operation.value(constants, 0.0)[0]
            if not np.isfinite(value).all():
                raise ValueError("its numbers and data alone give a value that is not finite")
            self._known[key] = self.constant(value)
        else:
            self._known[key] = self._append(Node(shape, *key))
        return self._known[key]

    def _append(self, node: Node) -> int:
        if len(self.nodes) > MOST_NODES:
            raise ValueError(f"the formulas have more than the limit of {MOST_NODES:,} operations")
        self.nodes.append(node)
        return len(self.nodes) - 1


def _described(shape: Shape) -> str:
    return " by ".join(f"{n:,}" for n in shape) + " values" if shape else "one number"
