"""One call of the user's function, wherever it runs."""

import traceback
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ltppm_ask_tell._typing import Bools, Floats
from ltppm_ask_tell.optimizer import jacobians


@dataclass(frozen=True)
class Outcome:
    """What a call gave for n points: `f` (n, M) and `g` (n, n_constraints), NaN if it raised.

    An exception travels as text, because many cannot be pickled back from a worker.
    """

    f: Floats
    g: Floats
    error: str | None = None
    # The exception's type and line, the same for every repeat of one fault.
    origin: str | None = None
    # A matrix, or None, for each point that needs one; or why there are none.
    jac: list[Any] | None = None
    jac_error: str | None = None
    jac_refusal: str | None = None

    @property
    def succeeded(self) -> bool:
        """Whether any of the points has a usable result."""
        return bool(np.isfinite(np.hstack([self.f, self.g])).all(axis=1).any())


@dataclass(frozen=True)
class Evaluator:
    """The user's function, made to take (n, D) points and to give an `Outcome`."""

    fun: Callable[..., Any]
    n_objectives: int
    n_constraints: int
    vectorized: bool
    jac: Callable[[Floats], Any] | bool = False

    def evaluate(self, x: Floats, needs_jac: Bools) -> Outcome:
        try:
            # A copy, so that a function which works in place cannot change what is logged.
            points = x.copy() if self.vectorized else x[0].copy()
            if self.jac is True:
                flags = needs_jac.copy() if self.vectorized else bool(needs_jac[0])
                returned, matrices = self._split(self.fun(points, flags))
            else:
                returned, matrices = self.fun(points), None
            outcome = self._read(returned, len(x))
        except Exception as error:
            return self.failure(len(x), error)
        if not (needs_jac.any() and outcome.succeeded):
            return outcome
        return self._with_derivatives(outcome, x[needs_jac], matrices)

    def failure(self, n: int, error: BaseException | None = None) -> Outcome:
        """The outcome of n failed points."""
        f = np.full((n, self.n_objectives), np.nan)
        g = np.full((n, self.n_constraints), np.nan)
        if error is None:
            return Outcome(f, g)
        frames = traceback.extract_tb(error.__traceback__)
        line = f"{frames[-1].filename}:{frames[-1].lineno}" if frames else ""
        return Outcome(f, g, _text_of(error), f"{type(error).__name__} {line}")

    def _split(self, returned: Any) -> tuple[Any, Any]:
        """What `fun` would return without derivatives, and the derivatives."""
        if _is_failure(returned):
            return returned, None
        parts = ("f", "g", "J") if self.n_constraints else ("f", "J")
        if not isinstance(returned, tuple | list) or len(returned) != len(parts):
            raise TypeError(
                f"with jac=True, fun must return ({', '.join(parts)}), where J may be None, "
                f"got {returned!r:.80}"
            )
        return returned[:-1] if self.n_constraints else returned[0], returned[-1]

    def _with_derivatives(self, outcome: Outcome, flagged: Floats, matrices: Any) -> Outcome:
        """Whatever goes wrong here, the results stand."""
        shape = (self.n_objectives + self.n_constraints, flagged.shape[1])
        try:
            if callable(self.jac):
                matrices = [self.jac(point) for point in flagged]
        except Exception as error:
            return replace(outcome, jac_error=_text_of(error))
        try:
            if self.jac is True and self.vectorized:
                return replace(outcome, jac=jacobians.read_matrices(matrices, len(flagged), shape))
            each = [matrices] if self.jac is True else matrices
            checked = [jacobians.read_matrix("the Jacobian", matrix, shape) for matrix in each]
            return replace(outcome, jac=checked)
        except (TypeError, ValueError) as error:
            return replace(outcome, jac_refusal=str(error))

    def _read(self, returned: Any, n: int) -> Outcome:
        if _is_failure(returned):
            return self.failure(n)
        if not self.n_constraints:
            return Outcome(self._rows(returned, "f", n, self.n_objectives), np.empty((n, 0)))
        if not isinstance(returned, tuple | list) or len(returned) != 2:
            raise TypeError(
                f"with n_constraints={self.n_constraints}, fun must return a pair (f, g), "
                f"got {returned!r:.80}"
            )
        f, g = returned
        return Outcome(
            self._rows(f, "f", n, self.n_objectives), self._rows(g, "g", n, self.n_constraints)
        )

    def _rows(self, values: Any, name: str, n: int, width: int) -> Floats:
        expected = (n, width) if self.vectorized else (width,)
        if values is None or np.iscomplexobj(values):
            raise TypeError(
                f"fun must return {name} as real numbers of shape {expected}, got {values!r:.80}"
            )
        rows = np.array(values, dtype=np.float64)
        if rows.shape != expected and not (width == 1 and rows.shape == expected[:-1]):
            raise ValueError(f"fun must return {name} of shape {expected}, got {rows.shape}")
        return rows.reshape(n, width)


def _is_failure(returned: object) -> bool:
    return isinstance(returned, float | np.floating) and not np.isfinite(returned)


def _text_of(error: BaseException) -> str:
    return "".join(traceback.format_exception(error)).rstrip()
