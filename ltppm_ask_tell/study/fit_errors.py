"""How well the data of a fit determine each variable."""

from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np

from .._wording import listed, logger, quoted
from ..analysis.fit_errors import fit_errors
from ..formulation.fits import squares_in
from ..optimizer.quiet import quietly
from ..search.composite.results import Results
from . import surfaces
from .front import front_of
from .replay import State
from .rows import as_id

ON_BOUND, MOST_OFFSET = 1e-6, 1.0  # Of a range; standard errors.


class StandardErrors(dict[str, float]):
    """By variable, in its own units."""

    @cached_property
    def correlation(self) -> dict[str, dict[str, float]]:
        """By two variables' names."""
        return {}


@quietly
def standard_errors_of(state: State, id_: Any) -> StandardErrors:
    (objective, squares), space, box = _fitted(state), state.space, state.space.box
    composition, front = state.optimizer.formulation.outputs.composition, front_of(state)
    assert composition is not None
    if not len(front):
        raise ValueError("no evaluation has succeeded yet, so there is no design")
    chosen = int(front.outputs[:, objective].argmin())
    if id_ is not None:
        if (id_ := as_id(id_, state.optimizer.n_asked)) not in front.ids:
            raise ValueError(f"id {id_} is not on the front: take one that pick or front gives")
        chosen = int((front.ids == id_).argmax())
    centre = surfaces.unit_points_of(state, front.x[[chosen]])
    unit_x, rows = surfaces.successes_of(state)
    gaps = np.abs(unit_x - centre).max(axis=1)
    # A design that was run again has the mean of its responses.
    own = rows[gaps == 0].mean(axis=0) if (gaps == 0).any() else front.outputs[chosen]
    rows = np.vstack([own, rows[gaps > 0]])[:, state.definition.response_columns]
    results = Results(np.vstack([centre, unit_x[gaps > 0]]), rows[:, :0], rows)

    names = [state.definition.encoding.names[k] for k in space.free]
    is_real = ~space.whole[space.free] & (space.lower < space.upper)[space.free]
    is_free = is_real & (np.minimum(centre, 1 - centre)[0] > ON_BOUND)
    found, free = (
        StandardErrors.fromkeys(compress(names, is_real), np.nan),
        [*compress(names, is_free)],
    )
    assert isinstance(found, StandardErrors)
    if free and len(results) > 1:
        fit = fit_errors(box, composition, objective, squares, results, 0, is_free)
        errors, correlation, offset = fit
        if offset > MOST_OFFSET and composition.program.size == 1 and box.region is None:
            errors = np.nan * errors  # Nothing holds it here, so the fit has not converged.
        units = (box.unit * space.stretch(box.from_unit(centre[0])))[is_free]
        found.update(zip(free, (errors * units).tolist(), strict=True))
        is_known = np.isfinite(errors)
        for name, row in zip(
            free, np.where(np.outer(is_known, is_known), correlation, np.nan), strict=True
        ):
            found.correlation[name] = dict(zip(free, row.tolist(), strict=True))
    _explain(found, free)
    return found


def _fitted(state: State) -> tuple[int, list[int]]:
    """The first objective that is a sum of squares of responses, and those squares."""
    definition = state.definition
    if (formulas := definition.formulas) is not None:
        for k, name in enumerate(formulas.sources[: len(definition.maximize)]):
            is_fit = name in formulas.texts and formulas.has_responses(name)
            is_fit &= not definition.maximize[k]
            if is_fit and (squares := squares_in(formulas.tape.nodes, formulas.nodes[name])):
                return k, squares
    raise ValueError(
        "standard errors are for an objective to minimize whose formula is a sum of squares of "
        "responses, or a root or a mean of one, such as sum((y - measured)**2)"
    )


def _explain(found: StandardErrors, free: list[str]) -> None:
    if held := [quoted(name) for name in found if name not in free]:
        logger.warning(f"on a bound, and so held fixed for the others' errors: {listed(held)}")
    if twins := [quoted(name) for name in free if found[name] == np.inf]:
        how = "tell these apart" if len(twins) > 1 else "determine"
        logger.warning(f"the data cannot {how}: {listed(twins)}")
    if unknown := [quoted(name) for name in free if np.isnan(found[name])]:
        logger.warning(
            f"the errors are unknown for {listed(unknown)}: the fit has not converged, or the "
            "results near it do not agree on them yet. Raise the budget"
        )
