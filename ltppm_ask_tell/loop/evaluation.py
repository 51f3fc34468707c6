"""One call of the user's function, wherever it runs."""

import traceback
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ltppm_ask_tell._typing import Floats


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

    @property
    def succeeded(self) -> bool:
        """Whether any of the points has a usable result."""
        return bool(np.isfinite(np.hstack([self.f, self.g])).all(axis=1).any())


@dataclass(frozen=True)
class Evaluator:
    """The user's function, made to take (n, D) points and to give an `Outcome`."""

    fun: Callable[[Floats], Any]
    n_objectives: int
    n_constraints: int
    vectorized: bool

    def evaluate(self, x: Floats) -> Outcome:
        try:
            # A copy, so that a function which works in place cannot change what is logged.
            returned = self.fun(x.copy() if self.vectorized else x[0].copy())
            return self._read(returned, len(x))
        except Exception as error:
            return self.failure(len(x), error)

    def failure(self, n: int, error: BaseException | None = None) -> Outcome:
        """The outcome of n failed points."""
        f = np.full((n, self.n_objectives), np.nan)
        g = np.full((n, self.n_constraints), np.nan)
        if error is None:
            return Outcome(f, g)
        frames = traceback.extract_tb(error.__traceback__)
        line = f"{frames[-1].filename}:{frames[-1].lineno}" if frames else ""
        text = "".join(traceback.format_exception(error)).rstrip()
        return Outcome(f, g, text, f"{type(error).__name__} {line}")

    def _read(self, returned: Any, n: int) -> Outcome:
        if isinstance(returned, float | np.floating) and not np.isfinite(returned):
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
