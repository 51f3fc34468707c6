"""From a user's rows of candidates to a study's list."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from .._typing import Floats
from .._wording import counted, listed, logger
from ..formulation.candidates import MOST_CANDIDATES, Candidates, require_few
from ..variables.domains import Real
from ..variables.encoding import Encoding, Listing
from ..variables.names import name_fault, tidy
from .definition import Definition
from .measures import Designs
from .remarks import as_label
from .rows import as_rows, in_row


def with_candidates(definition: Definition, table: Any, designs: Designs) -> Definition:
    """Raises NamedError for a cell that its variable cannot take."""
    encoding = definition.encoding
    require_few(len(table) if hasattr(table, "columns") else 0, len(encoding.names))
    rows = list(islice(as_rows("candidates", table), MOST_CANDIDATES + 1))
    names = list(dict.fromkeys(name for row in rows for name in row.keys()))  # noqa: SIM118 (A Series is no dict.)
    require_few(len(rows), max(len(names), len(encoding.names)))
    if not rows:
        raise ValueError("there are no candidates: the list is empty")
    x = _points(encoding, [encoding.arrays.spread(row) for row in rows], designs)
    own = {*encoding.names, *encoding.arrays.sizes}
    taken = set(map(tidy, [*definition.outputs.names, *definition.arrays.sizes, *own]))
    labels = {name: [as_label(row.get(name)) for row in rows] for name in names if name not in own}
    for name in labels:
        if fault := name_fault(name, taken):
            raise ValueError(f"among the candidates' other columns, {fault}: rename that column")
    return with_listing(definition, x, labels)


def with_listing(definition: Definition, x: Floats, labels: dict[str, list[Any]]) -> Definition:
    """Of the rows that meet the rules, and are no repeats."""
    is_met, is_repeat = definition.space.meets_rules(x), Candidates(x).are_repeats()
    if not is_met.any():
        raise ValueError("no candidate is within the bounds and the rules")
    if n_broken := int((~is_met).sum()):
        logger.warning(f"left out {counted(n_broken, 'candidate')} that the rules forbid")
    if len(repeats := np.flatnonzero(is_repeat & is_met)):
        logger.warning(
            f"left out {counted(len(repeats), 'candidate')} with the same values as an earlier "
            f"one: row {listed(repeats.tolist())}, counting from 0"
        )
    rows = np.flatnonzero(is_met & ~is_repeat).tolist()
    kept = {name: [column[k] for k in rows] for name, column in labels.items()}
    encoding = definition.encoding.with_listing(Listing(Candidates(x[rows]), kept))
    return replace(definition, encoding=encoding)


def _points(encoding: Encoding[Any], rows: Sequence[Mapping[str, Any]], designs: Designs) -> Floats:
    """By columns, since a long list has few distinct categories. Odd rows go one by one."""
    x = np.zeros((len(rows), len(encoding.names)))
    for k, name in enumerate(encoding.variables):
        x[:, k] = _coordinates(encoding.domains[name], [row.get(name) for row in rows])
    lower = encoding.arguments()["lower"]
    is_odd = np.isnan(x := encoding.true(x))
    is_odd &= ~encoding.inactive(x := np.where(is_odd, lower, x))
    for k in np.flatnonzero(is_odd.any(axis=1)).tolist():
        with in_row(k):
            x[k] = encoding.point(designs.plain(rows[k]))
    return encoding.settled(encoding.true(x))


def _coordinates(domain: Any, cells: list[Any]) -> list[float]:
    """NaN for all but plain values that it can take."""
    if isinstance(domain, Real) and domain.step is None:
        low, high = domain.lower, domain.upper
        return [v if isinstance(v, int | float) and low <= v <= high else math.nan for v in cells]
    known: dict[Any, float] = {}
    for cell in {cell for cell in cells if isinstance(cell, str | int | float)}:
        try:
            known[cell] = domain.coordinate(cell)
        except ValueError:
            continue
    return [known.get(v, math.nan) if isinstance(v, str | int | float) else math.nan for v in cells]
