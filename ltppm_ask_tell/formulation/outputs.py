"""What the simulator gives, and how that becomes objectives and constraints."""

import math
from dataclasses import InitVar, dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from .. import validation
from .._typing import Bools, Floats, Ints
from .._wording import quoted
from .composition import Composition
from .declaring import declared
from .formulas import Formulas
from .space import Space


@dataclass(frozen=True, eq=False)
class Outputs:
    """*Observed* values are in the caller's signs: the objectives, the constraints, and any
    responses that those are formulas of. *Criteria* are what searches compare: M objectives, all
    minimised, and then C constraints, each met at 0 or less.
    """

    composition: ClassVar[Composition | None] = None

    n_objectives: int = declared(1, "The number of objectives, M.")
    n_constraints: int = declared(0, "The number of constraints, each satisfied when at most 0.")
    maximize: Bools = declared(False, "One flag for all objectives, or one for each.")
    noisy: Bools = declared(
        False,
        "One flag, or one for each objective and then each constraint. The front then has "
        "estimates of those outputs, and some of the budget goes to repeats.",
    )
    n_responses: int = declared(0, "How many values the simulator gives for `formulas`, K.")
    formulas: Formulas | None = declared(
        None,
        "The objectives and then the constraints, as a list of formulas in the variables `x`, the "
        "responses `y` and `data`. The responses are then told in their place.",
    )
    data: Any = declared(None, "By name, the constant arrays that formulas use.")
    space: InitVar[Space | None] = None

    def __post_init__(self, space: Space | None) -> None:
        m = validation.count("n_objectives", self.n_objectives, 1)
        c = validation.count("n_constraints", self.n_constraints, 0)
        k = validation.count("n_responses", self.n_responses, 0)
        if self.formulas is not None:
            assert space is not None
            formulas = _compiled(self.formulas, space.size, k, self.data)
            c, k = _n_constraints(formulas.criteria.size, m, c), formulas.n_responses
            vars(self).update(formulas=formulas, data=None)
        elif k or self.data is not None:
            raise ValueError(f"{'n_responses' if k else 'data'} is of no use without formulas")
        vars(self).update(n_objectives=m, n_constraints=c, n_responses=k)
        self.require_memory(1)
        maximize = validation.flags("maximize", self.maximize, m, "objective")
        noisy = validation.flags("noisy", self.noisy, m + c, "objective and constraint")
        maximize.flags.writeable = noisy.flags.writeable = False
        vars(self).update(maximize=maximize, noisy=noisy)
        if self.formulas is not None and space is not None:
            signs = self.criteria(np.ones(m + c))
            vars(self)["composition"] = Composition(self.formulas, space, signs)

    def require_memory(self, n_variables: int) -> None:
        sizes = f"n_objectives={self.n_objectives:,} and n_constraints={self.n_constraints:,}"
        n_bytes = 32 * self.n_observed * (n_variables + 300)
        validation.fits_in_memory(f"{sizes} with {n_variables:,} variables or more", n_bytes)

    @cached_property
    def n_observed(self) -> int:
        return self.n_criteria + self.n_responses

    @property
    def n_told(self) -> int:
        """How many values the simulator gives."""
        return self.n_responses or self.n_criteria

    @cached_property
    def n_criteria(self) -> int:
        return self.n_objectives + self.n_constraints

    def read(self, n: int, f: ArrayLike, g: ArrayLike | None) -> tuple[Floats, Ints | None]:
        """The observed values, with NaN for what is not finite; and the rows that have no NaN,
        unless that is all of them. The values may be the caller's own array.
        """
        if n == 1 and g is None and type(f) is np.ndarray and f.dtype.type is np.float64:
            is_whole = f.shape == (1, self.n_objectives) and not self.n_constraints
            if is_whole and math.isfinite(sum(f.tolist()[0])):  # One plain row, as in most loops.
                return f, None
        observed = validation.table("f", f, n, self.n_objectives, "objective")
        if g is None and self.n_constraints:
            if np.isfinite(observed).all(axis=1).any():
                raise ValueError(
                    f"g is missing: expected shape ({n}, {self.n_constraints}), "
                    f"since n_constraints={self.n_constraints}"
                )
            g = np.full((n, self.n_constraints), np.nan)
        if g is not None:
            each = f"constraint (n_constraints={self.n_constraints})"
            observed = np.hstack([observed, validation.table("g", g, n, self.n_constraints, each)])
        return self.screened(observed)

    def derive(self, x: Floats, y: ArrayLike, g: ArrayLike | None) -> tuple[Floats, Ints | None]:
        """The same from the responses at the points `x`."""
        assert self.formulas is not None
        if g is not None:
            raise ValueError("with formulas, give the responses alone, and no g")
        responses = validation.table("y", y, len(x), self.n_responses, "response")
        responses[~np.isfinite(responses)] = np.nan
        values = self.formulas.criteria(self.formulas.decoded(x)[0], responses)
        values[np.isnan(responses).any(axis=1), : self.n_objectives] = np.nan
        return self.screened(np.hstack([values, responses]))

    def screened(self, observed: Floats) -> tuple[Floats, Ints | None]:
        """The same from whole rows, which it may write over."""
        finite = np.isfinite(observed)
        if np.count_nonzero(finite) == finite.size:
            return observed, None
        observed[~finite] = np.nan
        return observed, np.logical_and.reduce(finite, axis=1).nonzero()[0]

    def faults(self, observed: Floats) -> list[str | None]:
        """For each row that failed although it has every response, which formula did."""
        causes: list[str | None] = [None] * len(observed)
        if self.formulas is not None:
            is_wrong = ~np.isfinite(observed[:, : self.n_criteria])
            is_whole = np.isfinite(self.responses(observed)).all(axis=1)
            for row in np.flatnonzero(is_whole & is_wrong.any(axis=1)):
                name = quoted(self.formulas.sources[is_wrong[row].argmax()])
                causes[row] = f"the formula {name} gave no finite value"
        return causes

    def criteria(self, observed: Floats) -> Floats:
        """A new array."""
        values = observed[..., : self.n_criteria] if self.n_responses else observed
        return values.copy() if self._signs is None else values * self._signs

    def responses(self, observed: Floats) -> Floats:
        return observed[..., self.n_criteria :]

    def reported(self, criteria: Floats) -> tuple[Floats, Floats]:
        """The objectives in the caller's signs, and the constraints."""
        return self.split(self.criteria(criteria))

    def split(self, rows: Floats) -> tuple[Floats, Floats]:
        return rows[:, : self.n_objectives].copy(), rows[:, self.n_objectives :].copy()

    @cached_property
    def _signs(self) -> Floats | None:
        signs = np.append(np.where(self.maximize, -1.0, 1.0), np.ones(self.n_constraints))
        return signs if self.maximize.any() else None


def _compiled(formulas: object, n_variables: int, n_responses: int, data: object) -> Formulas:
    if isinstance(formulas, Formulas):
        if formulas.n_variables != n_variables:
            raise ValueError(f"the formulas are of {formulas.n_variables} variables")
        return formulas
    if not n_responses:
        raise ValueError("formulas need n_responses: how many values the simulator gives")
    return Formulas.of_arrays(formulas, n_variables, n_responses, data)


def _n_constraints(n_values: int, n_objectives: int, given: int) -> int:
    if n_values < n_objectives or given not in (0, n_values - n_objectives):
        raise ValueError(
            f"the formulas give {n_values:,} values: expected one for each objective and "
            f"constraint, with n_objectives={n_objectives:,} and n_constraints={given:,}"
        )
    return n_values - n_objectives
