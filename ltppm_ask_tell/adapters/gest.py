"""The optimizer as a generator of the gest-api standard, which Xopt and libEnsemble accept."""

# The host is imported below `require`, which names the extra to install.
# ruff: noqa: E402

import copy
import math
import sys
import warnings
from collections.abc import Iterable, Mapping
from types import FrameType
from typing import Any

import numpy as np

from ltppm_ask_tell._typing import Floats
from ltppm_ask_tell.adapters._ledger import Ledger
from ltppm_ask_tell.extras import require
from ltppm_ask_tell.optimizer import LTPPM, recovery
from ltppm_ask_tell.variables.domains import Integer, Real
from ltppm_ask_tell.variables.encoding import Coded, Encoding
from ltppm_ask_tell.variables.hosted import AnyChoice, Narrow, choice_among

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
        seed, batch_size, archive_size, strategy, surrogate: As for `LTPPM`.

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
        surrogate: bool | None = None,
    ) -> None:
        super().__init__(vocs)
        self.vocs = vocs
        self._encoding = _encoding_of(vocs)
        # The ids of the points that were suggested without them, by their values.
        self._unnamed: dict[bytes, list[int]] = {}
        # Each is (output, sign, limit): feasible where sign * (output - limit) <= 0.
        self._limits = [
            (name, *side) for name, field in vocs.constraints.items() for side in _sides(field)
        ]
        optimizer = LTPPM(
            n_objectives=vocs.n_objectives,
            max_evaluations=budget,
            batch_size=batch_size,
            archive_size=archive_size,
            strategy=strategy,
            surrogate=surrogate,
            maximize=[isinstance(o, fields.MaximizeObjective) for o in vocs.objectives.values()],
            n_constraints=len(self._limits),
            seed=seed,
            **self._encoding.arguments(),
        )
        self._ledger = Ledger(optimizer)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__ = {"_unnamed": {}, **state, "_encoding": _encoding_of(state["vocs"])}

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
        """Exactly `num_points` points, or a batch: the variables, the constants and `_id`.

        Xopt gets no `_id`, because it hands every key to the user's function.
        """
        if num_points == 0:
            return []
        batch = self._ledger.ask(num_points)
        points, is_for_xopt = [self._inputs(x) for x in batch.x], _is_called_by("xopt")
        for point, point_id in zip(points, batch.ids.tolist(), strict=True):
            if is_for_xopt:
                self._unnamed.setdefault(self._point(point, None).tobytes(), []).append(point_id)
            else:
                point["_id"] = point_id
        return points

    def ingest(self, results: Iterable[Record]) -> None:
        """Take in evaluated points, in any order. Those from elsewhere need every variable.

        An objective or constraint that is missing, None, NaN or infinite is a failed evaluation.

        Raises:
            ValueError: A point that is not pending lacks a variable, or a value is not a number.
                Nothing is taken in.
        """
        records = list(results)
        if not self._ledger.optimizer.n_asked and _is_called_by("libensemble"):
            # It hands over a history's unfinished rows too, with zeros for all their outputs.
            names = [*self.vocs.objectives, *self.vocs.constraints]
            records = [row for row in records if any(_number(row, name) for name in names)]
        self._report(records, [self._own_id(record) for record in records])

    def add_data(self, data: Any) -> None:
        """Take in an earlier run's table, a pandas DataFrame. Xopt calls this for its `data`."""
        if data is not None:
            records = data.to_dict(orient="records")
            self._report(records, [None] * len(records))

    def _replace_data(self, data: Any) -> None:
        """Xopt assigns to `data` when rows are removed. The front then follows those left."""
        kept = copy.deepcopy(self._ledger)
        try:
            recovery.forget_results(self._ledger.optimizer)
            self.add_data(data)
        except BaseException:
            self._ledger = kept
            raise

    data = property(fset=_replace_data)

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
        constants = {name: constant.value for name, constant in self.vocs.constants.items()}
        return self._encoding.design(x) | constants

    def _own_id(self, record: Record) -> int | None:
        """None unless it is pending. A host's history has the ids of earlier runs too."""
        point_id = _number(record, "_id")
        if point_id in self._ledger.asked and not self._unnamed:
            return int(point_id)
        is_unknown = point_id % 1 > 0 or point_id < 0 or point_id >= self._ledger.optimizer.n_asked
        if is_unknown and not all(name in record for name in self._encoding.names):
            raise ValueError(
                f"_id {record['_id']} is not one of this generator's, "
                "and a point from elsewhere needs every variable"
            )
        return None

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
        for row, point in enumerate(x if self._unnamed else ()):
            if ids[row] is None and (waiting := self._unnamed.pop(point.tobytes(), None)):
                ids[row], *rest = waiting
                x[row] = self._ledger.asked[waiting[0]]
                self._unnamed |= {point.tobytes(): rest} if rest else {}
        self._ledger.report(ids, np.array(x), np.array(f), np.array(g))

    def _point(self, record: Record, point_id: int | None) -> Floats:
        """The point that was evaluated, with NaN for a value that its variable cannot take."""
        encoding = self._encoding
        if point_id is None:
            x, changed = np.zeros(len(encoding.names)), encoding.names
        else:
            x = self._ledger.asked[point_id]
            design = encoding.design(x).items()
            changed = [name for name, own in design if np.any(record.get(name, own) != own)]
        values = {}
        for name in changed:
            if name not in record:
                raise ValueError(
                    f"a result that is not pending needs every variable: {name!r} is missing"
                )
            is_choice = isinstance(encoding.domains[name], AnyChoice)
            values[name] = record[name] if is_choice else _number(record, name)
        return encoding.changed(x, values)


class _Variable:
    """Pickles of earlier releases name this."""


def _encoding_of(vocs: Any) -> Encoding[Coded]:
    return Encoding({name: _domain_of(field) for name, field in vocs.variables.items()})


def _domain_of(field: Any) -> Coded:
    if isinstance(field, fields.DiscreteVariable):
        return choice_among(field.values)
    dtype = np.dtype(field.dtype)
    if dtype.kind in "iu":
        return Integer(*field.domain)
    return Real(*field.domain) if dtype.itemsize >= 8 else Narrow(Real(*field.domain), dtype)


def _is_called_by(host: str) -> bool:
    """The standard gives a generator no other way to know its host."""
    frame: FrameType | None = sys._getframe()
    while frame and not frame.f_globals.get("__name__", "").startswith(f"{host}."):
        frame = frame.f_back
    return frame is not None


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
