"""A syntax tree that is linear in the variables, as exact and sparse coefficients."""

import ast
import operator
from collections.abc import Callable, Container, Mapping
from typing import NamedTuple

import numpy as np

from ..._typing import Ints
from ..._wording import quoted
from ..syntax import NotLinear, index_of
from .affine import Affine

_BINARY: dict[type[ast.operator], Callable[[Affine, Affine], Affine]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.MatMult: lambda a, b: (a * b).sum(),
}
_FUNCTIONS = {"sum": Affine.sum, "mean": Affine.mean}


class Scope(NamedTuple):
    """Each variable's columns by its name, and which names are arrays.

    Other `values` are data's, and formulas': None for one that is not linear.
    """

    columns: Mapping[str, Ints]
    arrays: Container[str]
    values: Mapping[str, Affine | None] = {}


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
        case ast.Name(name) if name in scope.columns:
            return Affine.of_variables(scope.columns[name])
        case ast.Name(name):
            if (value := scope.values.get(name)) is None:
                raise NotLinear(f"it has {quoted(name)}, which is not")
            return value
        case ast.Subscript(ast.Name(name)) if name in scope.columns:
            columns = scope.columns[name]
            index = index_of(node, len(columns) if name in scope.arrays else None)
            return Affine.of_variables(np.atleast_1d(columns[index]))
        case ast.Subscript(whole):
            value = evaluate(whole, scope)
            return value.take(np.atleast_1d(np.arange(value.size)[index_of(node, value.size)]))
        case ast.UnaryOp(ast.UAdd(), operand):
            return evaluate(operand, scope)
        case ast.UnaryOp(ast.USub(), operand):
            return -evaluate(operand, scope)
        case ast.Call(ast.Name(function), [argument]) if function in _FUNCTIONS:
            return _FUNCTIONS[function](evaluate(argument, scope))
        case ast.Call(ast.Name(function)) if function in _FUNCTIONS:
            raise ValueError(f"{function} takes one argument")
        case ast.Call(ast.Name(function)):
            raise NotLinear(f"it calls {quoted(function)}, and only sum and mean are linear")
        case ast.List(elements):
            items = [evaluate(element, scope) for element in elements]
            if not all(item.is_number for item in items):
                raise NotLinear("a list has more than single numbers")
            return Affine.of_numbers([item.constants.item() for item in items])
    raise NotLinear("it has no value")
