"""The optimizer as a generator of the gest-api standard, which Xopt and libEnsemble accept."""

# The host is imported below `require`, which names the extra to install.
# ruff: noqa: E402

import math
import numbers
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ltppm_ask_tell import LTPPM
from ltppm_ask_tell._typing import Floats
from ltppm_ask_tell.adapters._ledger import Ledger
from ltppm_ask_tell.extras import require

require("gest_api", "gest")

from gest_api import vocs as fields
from gest_api.generator import Generator

__all__ = ["LTPPMGenerator"]

Record = Mapping[str, Any]


class LTPPMGenerator(Generator):  # type: ignore[misc]
    """A generator for the variables, objectives and constraints of `vocs`.

    Args:
        vocs: A `gest_api.vocs.VOCS`.
        budget: How many evaluations you plan, if you know. The search paces itself by it, and
            carries on beyond it.
        seed, batch_size, archive_size, strategy: As for `LTPPM`.

    Raises:
        ValueError: `vocs` has no objective or one to explore, a contextual or unbounded variable,
            or an array-valued field. The message names it.
    """

    returns_id = True
    # What Xopt calls the generator in its dumps.
    name = "ltppm"

    def __init__(
        self,
        vocs: Any,
        *,
        seed: int | None = None,
        budget: int | None = None,
        batch_size: int | None = None,
        archive_size: int = 300,
        strategy: str = "adaptive",
    ) -> None:
        super().__init__(vocs)
        self.vocs = vocs
        self._variables = {name: _Variable(field) for name, field in vocs.variables.items()}
        # Each is (output, sign, limit): feasible where sign * (output - limit) <= 0.
        self._limits = [
            (name, *side) for name, field in vocs.constraints.items() for side in _sides(field)
        ]
        variables = self._variables.values()
        optimizer = LTPPM(
            [variable.lower for variable in variables],
            [variable.upper for variable in variables],
            vocs.n_objectives,
            max_evaluations=budget,
            batch_size=batch_size,
            archive_size=archive_size,
            strategy=strategy,
            maximize=[isinstance(o, fields.MaximizeObjective) for o in vocs.objectives.values()],
            n_constraints=len(self._limits),
            integer=[variable.integer for variable in variables],
            seed=seed,
        )
        self._ledger = Ledger(optimizer)

    def _validate_vocs(self, vocs: Any) -> None:
        if not isinstance(vocs, fields.VOCS):
            raise TypeError(f"vocs must be a gest_api.vocs.VOCS, got {vocs!r:.80}")
        if not vocs.variables or not vocs.objectives:
            raise ValueError("vocs must have at least one variable and one objective")
        for group in (vocs.variables, vocs.objectives, vocs.constraints):
            for name, field in group.items():
                if reason := _unsupported(field):
                    raise ValueError(f"LTPPMGenerator cannot optimize {name!r}: {reason}")

    def suggest(self, num_points: int | None = None) -> list[dict[str, Any]]:
        """Exactly `num_points` points, or a batch: the variables, the constants and `_id`."""
        if num_points == 0:
            return []
        batch = self._ledger.ask(num_points)
        return [
            self._inputs(x) | {"_id": point_id}
            for x, point_id in zip(batch.x, batch.ids.tolist(), strict=True)
        ]

    def ingest(self, results: Iterable[Record]) -> None:
        """Take in evaluated points, in any order. Those from elsewhere have no `_id`.

        An objective or constraint that is missing, None, NaN or infinite is a failed evaluation.

        Raises:
            ValueError: An `_id` was never given out, a foreign point lacks a variable, or a value
                is not a number. Nothing is taken in.
        """
        records = list(results)
        self._report(records, [self._own_id(record) for record in records])

    def add_data(self, data: Any) -> None:
        """Take in an earlier run's table, a pandas DataFrame. Xopt calls this for its `data`."""
        if data is not None:
            records = data.to_dict(orient="records")
            self._report(records, [None] * len(records))

    def generate(self, n_candidates: int) -> list[dict[str, Any]]:
        """Xopt's other name for `suggest`."""
        return self.suggest(n_candidates)

    def front(self) -> list[dict[str, Any]]:
        """The best feasible trade-offs so far: the variables, constants and objectives of each."""
        result = self._ledger.optimizer.result()
        return [
            self._inputs(x) | dict(zip(self.vocs.objectives, f.tolist(), strict=True))
            for x, f in zip(result.x[result.feasible], result.f[result.feasible], strict=True)
        ]

    def _inputs(self, x: Floats) -> dict[str, Any]:
        pairs = zip(self._variables.items(), x.tolist(), strict=True)
        constants = {name: constant.value for name, constant in self.vocs.constants.items()}
        return {name: variable.value(at) for (name, variable), at in pairs} | constants

    def _own_id(self, record: Record) -> int | None:
        point_id, n_asked = _number(record, "_id"), self._ledger.optimizer.n_asked
        # Ids that come before the first suggestion are an earlier run's, in a host's history.
        if math.isnan(point_id) or not n_asked:
            return None
        if not (0 <= point_id < n_asked and point_id.is_integer()):
            raise ValueError(
                f"_id {record['_id']} is not one of this generator's: "
                "leave _id out of points evaluated elsewhere"
            )
        return int(point_id)

    def _report(self, records: list[Record], ids: list[int | None]) -> None:
        if not records:
            return
        x = [self._point(record, point_id) for record, point_id in zip(records, ids, strict=True)]
        f = [[_number(record, name) for name in self.vocs.objectives] for record in records]
        g = [
            [sign * (_number(record, name) - limit) for name, sign, limit in self._limits]
            for record in records
        ]
        for name in (*self.vocs.objectives, *self.vocs.constraints):
            # Under a misspelt name, every evaluation would fail in silence.
            if any(name not in record and not record.get("xopt_error") for record in records):
                warnings.warn(f"a result without {name!r} counts as failed", stacklevel=3)
        self._ledger.report(ids, np.array(x), np.array(f), np.array(g))

    def _point(self, record: Record, point_id: int | None) -> list[float]:
        """The point that was evaluated, in the optimizer's coordinates."""
        asked = None if point_id is None else self._ledger.asked.get(point_id)
        point = [] if asked is None else asked.tolist()
        for column, (name, variable) in enumerate(self._variables.items()):
            if asked is None:
                point.append(variable.coordinate(record, name))
            elif name in record and np.any(record[name] != variable.value(point[column])):
                point[column] = variable.coordinate(record, name)
        return point


class _Variable:
    """One variable's coordinate: its value, or for a discrete one its place in sorted order."""

    def __init__(self, field: Any) -> None:
        self._choices: list[Any] | None = None
        if isinstance(field, fields.DiscreteVariable):
            numeric = all(isinstance(value, numbers.Real) for value in field.values)
            self._choices = sorted(field.values, key=None if numeric else str)
            self.lower, self.upper, self.integer = 0, len(self._choices) - 1, True
        else:
            self._dtype = np.dtype(field.dtype)
            self.lower, self.upper = field.domain
            self.integer = self._dtype.kind in "iu"

    def value(self, coordinate: float) -> Any:
        if self._choices is not None:
            return self._choices[int(coordinate)]
        if self.integer:
            return int(coordinate)
        # libEnsemble stores a float32 variable as one, and must hand back what it was given.
        return coordinate if self._dtype.itemsize >= 8 else float(self._dtype.type(coordinate))

    def coordinate(self, record: Record, name: str) -> float:
        if name not in record:
            raise ValueError(
                f"a result that is not pending needs every variable: {name!r} is missing"
            )
        if self._choices is None:
            return _number(record, name)
        return self._choices.index(record[name]) if record[name] in self._choices else math.nan


def _unsupported(field: Any) -> str | None:
    supported = (
        fields.ContinuousVariable,
        fields.DiscreteVariable,
        fields.MinimizeObjective,
        fields.MaximizeObjective,
        fields.LessThanConstraint,
        fields.GreaterThanConstraint,
        fields.BoundsConstraint,
    )
    if isinstance(field, fields.ContextualVariable) or not isinstance(field, supported):
        return f"{type(field).__name__} is not supported"
    if isinstance(field.dtype, tuple):
        return "it is an array; give each element a name of its own"
    if isinstance(field, fields.ContinuousVariable) and not np.isfinite(field.domain).all():
        return f"its domain {field.domain} is not finite"
    return None


def _sides(constraint: Any) -> list[tuple[float, float]]:
    if isinstance(constraint, fields.BoundsConstraint):
        sides = zip((-1.0, 1.0), constraint.range, strict=True)
        return [(sign, limit) for sign, limit in sides if math.isfinite(limit)]
    # These two are strict, so the limit itself must come out infeasible.
    sign = 1.0 if isinstance(constraint, fields.LessThanConstraint) else -1.0
    return [(sign, constraint.value - sign * max(math.ulp(constraint.value), 1e-30))]


def _number(record: Record, name: str) -> float:
    value = record.get(name)
    # pandas' NA, recognised without importing pandas.
    if value is None or type(value).__name__ == "NAType":
        return math.nan
    try:
        return float(value)
    except (TypeError, ValueError):
        raise ValueError(f"{name!r} must be a number, got {value!r:.80}") from None
