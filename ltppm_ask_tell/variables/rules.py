"""Rules among named variables, such as ``sum(share) = 1``, as rows over their coordinates."""

import ast
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from .._typing import Floats
from .._wording import listed, quoted
from ..formulation.affine import MOST_TERMS, Affine
from ..formulation.expressions import Scope, evaluate
from ..formulation.formulas import Formulas
from ..formulation.syntax import Names, NotLinear, Parsed, parse
from ..solvers.polytopes.linear import NOT_LINEAR, Linear, RuleError, from_matrix
from .domains import Choice, Domain
from .encoding import Encoding
from .names import tidy

STRICTLY = 1e-6  # What < leaves, as a share of the rule's range over the box.
_PARTS = 600  # Of a rule's least step. Its value is usually a multiple of one.
_ORDERS = {ast.LtE: "<=", ast.GtE: ">=", ast.Eq: "=", ast.Lt: "<", ast.Gt: ">"}
_FORMS = "'a + b <= 1', 'sum(w) = 1' or 'x[:-1] <= x[1:]'"


class Rule(NamedTuple):
    """One as it was written, and how many rows it makes."""

    text: str
    n_rows: int


class Vocabulary(NamedTuple):
    names: Names
    scope: Scope


class _Axes(NamedTuple):
    """A value is `origins` plus `steps` for each unit of its coordinate; NaN if it is not so."""

    origins: Floats
    steps: Floats
    spans: Floats


def compile_rules(
    texts: Iterable[str], encoding: Encoding[Domain], spice: bool, formulas: Formulas | None = None
) -> tuple[list[Rule], Linear | None]:
    """Raises ValueError, with the rule and the cause."""
    if not (texts := list(texts)):
        return [], None
    from scipy.sparse import vstack

    (names, scope), domains = names_of(encoding, formulas), list(encoding.domains.values())
    axes, rules, blocks = _Axes(*np.array([*map(_axis, domains)]).T), [], []
    n_terms = 0
    for text in texts:
        if not isinstance(text, str):
            raise TypeError(f"a rule must be a string such as {_FORMS}, got {text!r:.60}")
        try:
            parsed = parse(tidy(text), names, spice)
            with np.errstate(all="ignore"):
                own = [
                    _rows(*comparison, axes, encoding) for comparison in _comparisons(parsed, scope)
                ]
            if (n_terms := n_terms + sum(matrix.nnz for matrix, *_ in own)) > MOST_TERMS:
                raise ValueError(f"with it the rules pass the limit of {MOST_TERMS:,} terms")
        except NotLinear as error:
            raise ValueError(
                f"the rule {quoted(text)} is not linear: {error}. {NOT_LINEAR}"
            ) from None
        except ValueError as error:
            raise ValueError(f"the rule {quoted(text)} is refused: {error}") from None
        rules.append(Rule(tidy(text), sum(len(lb) for _, lb, _ in own)))
        blocks += own
    matrices, lb, ub = zip(*blocks, strict=True)
    with naming(rules):
        return rules, from_matrix(vstack(matrices), np.concatenate(lb), np.concatenate(ub))


def names_of(encoding: Encoding[Any], formulas: Formulas | None = None) -> Vocabulary:
    """With the data, and the formulas that have no response."""
    arrays, indices = encoding.arrays, {name: k for k, name in enumerate(encoding.names)}
    columns = {
        tidy(name): np.array([indices[each] for each in arrays.elements(name)], np.int64)
        for name in arrays.owners(encoding.names)
    }
    values: dict[str, Affine | None] = {}
    scope = Scope(columns, set(map(tidy, arrays.sizes)), values)
    if formulas is not None:
        for name, array in formulas.data.items():
            values[name] = Affine.of_numbers(array.ravel()) if array.ndim < 2 else None
        for name in (name for name in formulas.trees if not formulas.has_responses(name)):
            values[name] = None
            with suppress(ValueError), np.errstate(all="ignore"):
                values[name] = evaluate(formulas.trees[name], scope)
    return Vocabulary(Names([*columns, *values]), scope)


def is_linear(text: str, encoding: Encoding[Domain], formulas: Formulas) -> bool:
    """Whether it would do as a rule."""
    with suppress(ValueError):
        return bool(compile_rules([text], encoding, False, formulas))
    return False


def is_over_variables(text: str, vocabulary: Vocabulary) -> bool:
    """Whether an output's name, or a whole limit, reads as a formula in the variables."""
    try:
        tree, tolerance = parse(tidy(text), vocabulary.names)
        with np.errstate(all="ignore"):
            sides = _sides(tree, vocabulary.scope)
    except ValueError:
        return False
    return tolerance is None and not all(side.is_constant for side in sides)


def named(rules: Sequence[Rule], rows: list[int]) -> str:
    owners = np.cumsum([rule.n_rows for rule in rules]).searchsorted(rows, side="right")
    texts = [quoted(rules[k].text) for k in dict.fromkeys(owners.tolist())]
    return f"the rule{'s' * (len(texts) > 1)} {listed(texts)}"


@contextmanager
def naming(rules: Sequence[Rule]) -> Iterator[None]:
    """Have the optimizer's refusals speak of these rules, and not of rows."""
    try:
        yield
    except RuleError as error:
        raise ValueError(error.about(named(rules, error.rows)) if rules else error) from None


def _sides(tree: ast.expr, scope: Scope) -> list[Affine]:
    sides = [tree.left, *tree.comparators] if isinstance(tree, ast.Compare) else [tree]
    return [evaluate(side, scope) for side in sides]


def _comparisons(parsed: Parsed, scope: Scope) -> Iterator[tuple[Affine, str, float]]:
    """Each is a difference, how it compares with 0, and a tolerance."""
    sides, tolerance = _sides(parsed.tree, scope), 0.0
    if not isinstance(parsed.tree, ast.Compare):
        raise ValueError(f"expected a comparison such as {_FORMS}")
    if any(isinstance(order, ast.NotEq) for order in parsed.tree.ops):
        raise NotLinear("it has !=")
    orders = [_ORDERS[type(order)] for order in parsed.tree.ops]
    if parsed.tolerance is not None:
        if orders != ["="] or not (given := evaluate(parsed.tolerance, scope)).is_number:
            raise ValueError("a tolerance must be one number, after an equality")
        tolerance = abs(given.constants.item())
    if all(side.is_constant for side in sides):
        raise ValueError("it has no variable")
    for (left, right), order in zip(pairwise(sides), orders, strict=True):
        yield left - right, order, tolerance


def _rows(
    difference: Affine, order: str, tolerance: float, axes: _Axes, encoding: Encoding[Domain]
) -> tuple[Any, Floats, Floats]:
    from scipy.sparse import csr_array

    rows, columns, size = difference.rows, difference.columns, difference.size
    a, constants = difference.coefficients, difference.constants
    origins, steps, spans = (each[columns] for each in axes)
    if not np.isfinite(constants).all():
        raise ValueError("its numbers are too large")
    if np.isnan(steps).any():
        _require_one_catalogue(
            difference, tolerance, encoding, int(columns[np.isnan(steps).argmax()])
        )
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
    return csr_array((a * steps, (rows, columns)), shape=(size, len(axes.steps))), lb, ub


def _require_one_catalogue(
    difference: Affine, tolerance: float, encoding: Encoding[Domain], column: int
) -> None:
    """Two values of one ascending list compare as their indices in it do."""
    name = encoding.names[column]
    domains = [encoding.names[k] for k in np.unique(difference.columns)]
    catalogue = encoding.domains[name]
    assert isinstance(catalogue, Choice)
    if not (catalogue.ordered and catalogue.is_numeric):
        raise ValueError(
            f"{quoted(name)} is a category, which has no size. For yes or no, use 0 and 1"
        )
    rows, a, constants = difference.rows, difference.coefficients, difference.constants
    are_pairs = (np.bincount(rows) == 2).all() and not np.bincount(rows, a).any()
    is_alike = all(encoding.domains[each] == catalogue for each in domains)
    if not (are_pairs and is_alike) or constants.any() or tolerance:
        raise NotLinear(
            f"the values of {quoted(name)} are unevenly spaced, so it can only be compared "
            "with a variable that has the same ones"
        )


def _axis(domain: Domain) -> tuple[float, float, float]:
    """Its origin, its step, and the span that a strict rule's gap is a share of."""
    if isinstance(domain, Choice):
        if not (domain.ordered and domain.is_numeric):
            return np.nan, np.nan, 1.0
        values = np.array(domain.values, np.float64)
        step = np.ptp(values) / max(len(values) - 1, 1)
        is_even = np.abs(np.diff(values) - step).max(initial=0) <= 1e-13 * np.abs(values).max()
        return (values[0], step, step) if is_even else (np.nan, np.nan, 1.0)
    if domain.step is not None:
        return domain.lower, domain.step, domain.step
    span = domain.lower if domain.log else domain.upper - domain.lower or abs(domain.upper) or 1.0
    return 0.0, 1.0, 1.0 if domain.axis().integer else span
