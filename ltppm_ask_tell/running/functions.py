"""A simulator that is a Python function: one call of it, wherever that runs."""

import inspect
import traceback
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Protocol

import numpy as np

from .._typing import Bools, Floats, Ints
from ..optimizer import jacobians
from ..records import Batch
from ..variables.arrays import Arrays
from ..variables.encoding import Encoding
from ..variables.outputs import NamedOutputs, read_outputs, texts_in, units_in
from .outcome import Outcome, Status, lack_in, outcome_of


class Function(Protocol):
    @property
    def n_outputs(self) -> int: ...

    def call(self, batch: Batch) -> Callable[[], Outcome]:
        """What a worker is sent."""


def failure(n: int, n_outputs: int, error: BaseException) -> Outcome:
    frames = traceback.extract_tb(error.__traceback__)
    line = f"{frames[-1].filename}:{frames[-1].lineno}" if frames else ""
    nothing = np.full((n, n_outputs), np.nan)
    origin, cause = f"{type(error).__name__} {line}", traceback.format_exception_only(error)
    return Outcome(nothing, Status.CRASHED, _text_of(error), origin, cause="".join(cause).strip())


@dataclass(frozen=True)
class NamedFunction:
    """Takes the variables as keywords, and returns a dict."""

    fun: Callable[..., Any]
    encoding: Encoding[Any]
    outputs: NamedOutputs

    @property
    def n_outputs(self) -> int:
        return len(self.outputs.names)

    def call(self, batch: Batch) -> Callable[[], Outcome]:
        outputs = self.outputs
        design = self.encoding.gathered(batch.x[0]) | {"id": int(batch.ids[0])}
        design = {name: value for name, value in design.items() if name not in self._unwanted}
        arguments = design, outputs.names, outputs.n_needed, outputs.arrays
        return partial(_call_by_name, self.fun, *arguments)

    @cached_property
    def _unwanted(self) -> set[str]:
        """It gets the id if it names that, and a candidate's other columns if it can take them."""
        try:
            parameters = inspect.signature(self.fun).parameters
        except (TypeError, ValueError):
            return {"id", *self.encoding.labels}
        takes_any = any(each.kind is each.VAR_KEYWORD for each in parameters.values())
        return {"id", *([] if takes_any else self.encoding.labels)} - parameters.keys()


def _call_by_name(
    fun: Callable[..., Any], design: dict[str, Any], names: list[str], n_needed: int, arrays: Arrays
) -> Outcome:
    try:
        result = arrays.spread(fun(**design))
        outcome = outcome_of(read_outputs(result, names, n_needed)[None], n_needed)
        cause = None if outcome.succeeded else lack_in(outcome.outputs[0], names[:n_needed])
        texts = tuple(texts_in(result, names[n_needed:]).values())
        return replace(outcome, units=units_in(result, names), cause=cause, texts=texts)
    except Exception as error:
        return failure(1, len(names), error)


@dataclass(frozen=True)
class ArrayFunction:
    """Takes and returns arrays, as `minimize` describes."""

    fun: Callable[..., Any]
    widths: dict[str, int]  # Of what it returns: f and perhaps g, or else y.
    vectorized: bool
    jac: Callable[[Floats], Any] | bool = False
    has_levels: bool = False

    @property
    def n_outputs(self) -> int:
        return sum(self.widths.values())

    def call(self, batch: Batch) -> Callable[[], Outcome]:
        return partial(self._evaluate, batch.x, batch.needs_jac, batch.fidelity)

    def _evaluate(self, x: Floats, needs_jac: Bools, levels: Ints) -> Outcome:
        try:
            # A copy, so that a function which works in place cannot change what is logged.
            points = x.copy() if self.vectorized else x[0].copy()
            extras = [needs_jac] * (self.jac is True) + [levels] * self.has_levels
            own = (each.copy() if self.vectorized else each.item() for each in extras)
            parts = self._parts(self.fun(points, *own))
            outcome = outcome_of(self._outputs(parts, len(x)), self.n_outputs)
        except Exception as error:
            return failure(len(x), self.n_outputs, error)
        if not (needs_jac.any() and outcome.succeeded):
            return outcome
        return self._with_derivatives(outcome, x[needs_jac], parts.get("J"))

    def _parts(self, returned: Any) -> dict[str, Any]:
        """By name: those of `widths`, and J if `jac` is True."""
        names = [*self.widths] + ["J"] * (self.jac is True)
        if len(names) == 1 or _is_failure(returned):
            return {names[0]: returned}
        if not isinstance(returned, tuple | list) or len(returned) != len(names):
            form = f"n_constraints={self.widths.get('g')}, fun must return a pair (f, g)"
            if self.jac is True:
                form = f"jac=True, fun must return ({', '.join(names)}), where J may be None"
            raise TypeError(f"with {form}, got {returned!r:.80}")
        return dict(zip(names, returned, strict=True))

    def _with_derivatives(self, outcome: Outcome, flagged: Floats, matrices: Any) -> Outcome:
        """Whatever goes wrong here, the results stand."""
        shape = (self.n_outputs, flagged.shape[1])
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

    def _outputs(self, parts: dict[str, Any], n: int) -> Floats:
        if "g" not in parts and _is_failure(next(iter(parts.values()))):
            return np.full((n, self.n_outputs), np.nan)
        return np.hstack([self._rows(parts[name], name, n, k) for name, k in self.widths.items()])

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
