"""Rules that are linear, such as ``sum(share) = 1``, as rows over the variables' coordinates."""

import ast
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ..._typing import Floats
from ..._wording import quoted
from ..formulas import Formulas
from ..syntax import NotLinear, Parsed
from .affine import MOST_TERMS, Affine
from .expressions import Scope, evaluate
from .rules import Axes, Rules

STRICTLY = 1e-6  # What < leaves, as a share of the rule's range over the box.
_PARTS = 600  # Of a rule's least step. Its value is usually a multiple of one.
_ORDERS = {ast.LtE: "<=", ast.GtE: ">=", ast.Eq: "=", ast.Lt: "<", ast.Gt: ">"}

Block = tuple[Any, Floats, Floats]  # A sparse matrix, and its lower and upper sides.


class _Scales(NamedTuple):
    """A value is `origins` plus `steps` for each unit of its coordinate; NaN if it is not so.

    A strict rule's gap is a share of the `spans`. `catalogues` are the uneven ones, by variable.
    """

    origins: Floats
    steps: Floats
    spans: Floats
    catalogues: dict[int, Sequence[float]]


def linear_blocks(rules: Rules, axes: Axes) -> list[list[Block]]:
    """For each rule its rows, or none if it is not linear. Raises ValueError with the rule."""
    scope, scales, parse = _scope(rules.terms), _scales(rules, axes), rules.parser()
    found, n_terms = list[list[Block]](), 0
    for text in rules.texts:
        try:
            with np.errstate(all="ignore"):
                own = [_rows(*each, scales) for each in _comparisons(parse(text), scope)]
            if (n_terms := n_terms + sum(matrix.nnz for matrix, *_ in own)) > MOST_TERMS:
                raise ValueError(f"with it the rules pass the limit of {MOST_TERMS:,} terms")
        except NotLinear:
            own = []
        except ValueError as error:
            raise ValueError(f"the rule {quoted(text)} is refused: {error}") from None
        found.append(own)
    return found


def _scope(terms: Formulas) -> Scope:
    spans, values = terms.variables.items(), dict[str, Affine | None]()
    columns = {name: start + np.arange(size or 1) for name, (start, size) in spans}
    scope = Scope(columns, {name for name, span in spans if span.size}, values)
    for name, array in terms.data.items():
        values[name] = Affine.of_numbers(array.ravel()) if array.ndim < 2 else None
    for name, tree in terms.trees.items():
        values[name] = None
        with suppress(ValueError), np.errstate(all="ignore"):
            values[name] = evaluate(tree, scope)
    return scope


def _scales(rules: Rules, axes: Axes) -> _Scales:
    lower, upper = axes.lower, axes.upper
    widths = np.where(upper > lower, upper - lower, np.where(upper, np.abs(upper), 1.0))
    spans = np.where(axes.integer, 1.0, np.where(axes.log_scale, lower, widths))
    origins, steps, catalogues = np.zeros(len(lower)), np.ones(len(lower)), {}
    for k, values, step in rules.terms.grids:
        if step is None:
            step = float(np.ptp(values)) / max(len(values) - 1, 1)
            if np.abs(np.diff(values) - step).max(initial=0) > 1e-13 * np.abs(values).max():
                step, catalogues[k] = np.nan, list(values)
        origins[k], steps[k], spans[k] = values[0], step, step if step == step else 1.0
    # A rule on a conditional variable does not always apply, so it is no row.
    is_barred = axes.categorical.copy()
    for name in {*rules.words, *rules.conditions}:
        start, size = rules.terms.variables[name]
        is_barred[start : start + (size or 1)] = True
    steps[is_barred] = np.nan
    return _Scales(origins, steps, spans, {k: v for k, v in catalogues.items() if not is_barred[k]})


def _comparisons(parsed: Parsed, scope: Scope) -> Iterator[tuple[Affine, str, float]]:
    """Each is a difference, how it compares with 0, and a tolerance."""
    tree, tolerance = parsed.tree, 0.0
    if isinstance(tree, ast.BoolOp) and isinstance(tree.op, ast.And) and not parsed.tolerance:
        for part in tree.values:
            yield from _comparisons(Parsed(part), scope)
        return
    if not (isinstance(tree, ast.Compare) and _ORDERS.keys() >= set(map(type, tree.ops))):
        raise NotLinear("it has logic")
    sides = [evaluate(side, scope) for side in (tree.left, *tree.comparators)]
    orders = [_ORDERS[type(order)] for order in tree.ops]
    if parsed.tolerance is not None:
        if orders != ["="] or not (given := evaluate(parsed.tolerance, scope)).is_number:
            raise ValueError("a tolerance must be one number, after an equality")
        tolerance = abs(given.constants.item())
    if all(side.is_constant for side in sides):
        raise ValueError("it has no variable")
    for (left, right), order in zip(pairwise(sides), orders, strict=True):
        yield left - right, order, tolerance


def _rows(
    difference: Affine, order: str, tolerance: float, scales: _Scales
) -> tuple[Any, Floats, Floats]:
    from scipy.sparse import csr_array

    rows, columns, size = difference.rows, difference.columns, difference.size
    a, constants = difference.coefficients, difference.constants
    origins, steps, spans = (each[columns] for each in scales[:3])
    if not np.isfinite(constants).all():
        raise ValueError("its numbers are too large")
    if np.isnan(steps).any():
        _require_one_catalogue(difference, tolerance, scales.catalogues)
        origins, steps = np.zeros(len(a)), np.ones(len(a))
    level = -constants - np.bincount(rows, a * origins, size)
    gap = STRICTLY * np.bincount(rows, np.abs(a) * spans, size) if order in "<>" else -tolerance
    lb = np.full(size, -np.inf) if order[0] == "<" else level + gap
    ub = np.full(size, np.inf) if order[0] == ">" else level - gap
    if origins.any():  # Taking them off leaves rounding, which must not look like part of a step.
        grains = np.full(size, np.inf)
        np.minimum.at(grains, rows, np.where(a * steps != 0, np.abs(a * steps), np.inf) / _PARTS)
        rounding = 1e-14 * (np.abs(constants) + np.bincount(rows, np.abs(a * origins), size))
        for side in (lb, ub):
            even = np.rint(side / grains) * grains
            side[:] = np.where(np.abs(side - even) <= rounding, even, side)
    return csr_array((a * steps, (rows, columns)), shape=(size, len(scales.steps))), lb, ub


def _require_one_catalogue(
    difference: Affine, tolerance: float, catalogues: dict[int, Sequence[float]]
) -> None:
    """Two values of one ascending list compare as their indices in it do."""
    first, *others = (catalogues.get(k) for k in np.unique(difference.columns).tolist())
    rows, a, constants = difference.rows, difference.coefficients, difference.constants
    are_pairs = (np.bincount(rows) == 2).all() and not np.bincount(rows, a).any()
    is_alike = first is not None and all(each == first for each in others)
    if not (are_pairs and is_alike) or constants.any() or tolerance:
        raise NotLinear("its values are unevenly spaced")
