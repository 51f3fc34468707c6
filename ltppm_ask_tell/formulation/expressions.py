"""The value of a syntax tree, for all elements of its arrays at once, with its derivatives."""

import ast
import operator
from collections.abc import Callable, Container, Mapping
from typing import NamedTuple

from .._typing import Ints
from .._wording import quoted
from .affine import Affine

_BINARY: dict[type[ast.operator], Callable[[Affine, Affine], Affine]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}
_FUNCTIONS = {"sum": Affine.sum, "mean": Affine.mean}


class Scope(NamedTuple):
    """Each variable's columns by its name, and which names are arrays."""

    columns: Mapping[str, Ints]
    arrays: Container[str]


def evaluate(node: ast.expr, scope: Scope) -> Affine:
    """Raises ValueError with the cause."""
    chain = []
    while isinstance(node, ast.BinOp):  # A long sum is too deep for recursion.
        chain.append(node)
        node = node.left
    value = _operand(node, scope)
    for link in reversed(chain):
        value = _BINARY[type(link.op)](value, evaluate(link.right, scope))
    return value


def _operand(node: ast.expr, scope: Scope) -> Affine:
    match node:
        case ast.Constant(float(number)):
            return Affine.of_numbers([number])
        case ast.Name(name):
            return Affine.of_variables(scope.columns[name])
        case ast.Subscript(ast.Name(name), index):
            return Affine.of_variables(_selected(name, index, scope))
        case ast.UnaryOp(ast.UAdd(), operand):
            return evaluate(operand, scope)
        case ast.UnaryOp(ast.USub(), operand):
            return -evaluate(operand, scope)
        case ast.Call(ast.Name(function), [argument]):
            return _FUNCTIONS[function](evaluate(argument, scope))
        case ast.List(elements):
            items = [evaluate(element, scope) for element in elements]
            if not all(item.is_number for item in items):
                raise ValueError("a list in brackets may hold single numbers alone")
            return Affine.of_numbers([item.constants.item() for item in items])
    raise ValueError("it has a comparison where a value belongs")


def _selected(name: str, index: ast.expr, scope: Scope) -> Ints:
    """As in Python, but a slice may not pass an end, or be empty."""
    if name not in scope.arrays:
        raise ValueError(f"{quoted(name)} is not an array")
    size = len(columns := scope.columns[name])
    parts = [index.lower, index.upper, index.step] if isinstance(index, ast.Slice) else [index]
    numbers: list[int | None] = [ast.literal_eval(part) if part else None for part in parts]
    start, stop, step = [*numbers, None, None][:3]
    if -size <= (start or 0) < size and abs(stop or 0) <= size and step != 0:
        chosen: Ints = columns[start:stop:step] if len(parts) > 1 else columns[[start or 0]]
        if len(chosen):
            return chosen
    there = f"{quoted(name)} runs from 0 to {size - 1:,}"
    raise ValueError(f"there is no {quoted(f'{name}[{ast.unparse(index)}]')}: {there}")
