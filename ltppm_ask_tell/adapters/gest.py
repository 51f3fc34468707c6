"""The optimizer as a generator of the gest-api standard, which Xopt and libEnsemble accept."""

# The host is imported below `require`, which names the extra to install.
# ruff: noqa: E402

import copy
import math
import warnings
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, Literal

import numpy as np

from ltppm_ask_tell import validation
from ltppm_ask_tell._typing import Floats
from ltppm_ask_tell.adapters._ledger import Ledger
from ltppm_ask_tell.adapters._migrations import Discarded as _Variable  # noqa: F401
from ltppm_ask_tell.adapters._migrations import upgrade_generator
from ltppm_ask_tell.extras import require
from ltppm_ask_tell.formulation.declaring import takes
from ltppm_ask_tell.formulation.rules.rules import checked_texts
from ltppm_ask_tell.formulation.settings import shared_settings
from ltppm_ask_tell.optimizer import LTPPM, recovery
from ltppm_ask_tell.variables.hosted import AnyChoice
from ltppm_ask_tell.variables.names import error_name

require("gest_api", "gest")

from gest_api.generator import Generator

from ltppm_ask_tell.adapters._gest_points import Unlisted
from ltppm_ask_tell.adapters._gest_vocs import Declared, outline_of, require_supported

__all__ = ["LTPPMGenerator"]

Record = Mapping[str, Any]

_MOST_VALUES_KEPT = 2**21


class LTPPMGenerator(Generator):  # type: ignore[misc]
    """A generator for the variables, objectives and constraints of `vocs`, which may change.

    Args:
        vocs: A `gest_api.vocs.VOCS`.
        host: "xopt" or "libensemble", if one of those drives it. It stays an attribute.
        budget: How many evaluations you plan, if you know. The search paces itself by it, and
            carries on beyond it.
        rules: As in a study, by the variables' names.
        noisy: Whether the outputs are noisy. `front` then has estimates, and their errors.

    Raises:
        ValueError: `vocs` has no objective or one to explore, an unbounded variable that is
            not contextual, or an array-valued field. The message names it.
    """

    returns_id = True
    # What Xopt calls the generator in its dumps.
    name = "ltppm"
    # Defaults, for pickles of earlier releases.
    _rules: Sequence[str] = ()
    _context: Mapping[str, float] = {}  # The latest value of each contextual variable.

    @takes(shared_settings("max_evaluations"))
    def __init__(
        self,
        vocs: Any,
        *,
        host: Literal["xopt", "libensemble"] | None = None,
        budget: int | None = None,
        rules: str | Iterable[str] = (),
        noisy: bool = False,
        **settings: Any,
    ) -> None:
        if host not in ("xopt", "libensemble", None):
            raise ValueError(f"host must be 'xopt', 'libensemble' or None, got {host!r:.60}")
        super().__init__(vocs)
        self.vocs, self.host = vocs, host
        self._declared = Declared(vocs)
        noisy = validation.flag("noisy", noisy)
        self._rules, settings["max_evaluations"] = checked_texts(rules), budget
        self._ledger = _ledger_for(self._declared, self._rules, noisy=noisy, **settings)
        # The ids of the points that may come back without them, by their values.
        self._unnamed: dict[bytes, list[int]] = {}
        # The latest points with their outputs, for when the VOCS changes.
        self._past: deque[Floats] = deque()
        self._may_get_history = True

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__ = upgrade_generator(state) | {"_may_get_history": True}
        if "_declared" not in state:
            self._declared = Declared(self.vocs)

    def _validate_vocs(self, vocs: Any) -> None:
        require_supported(vocs)

    def suggest(
        self, num_points: int | None = None, *, fixed: Record | None = None
    ) -> list[dict[str, Any]]:
        """Exactly `num_points` points, or a batch: the variables, the constants and `_id`.

        In Xopt, which hands every key to the user's function, `_id` can be read but is no key.
        The points are the best to try given the `fixed` values, and the latest result's values of
        the other contextual variables. Those variables are not in them.
        """
        if num_points == 0:
            return []
        self._follow_vocs()
        values = {**self._context, **(fixed or {})}
        self._make_room([values])
        encoding, contextual = self._declared.encoding, self._declared.contextual
        for name in (fixed or {}).keys() - encoding.domains.keys():
            raise ValueError(f"fixed names {name!r}, which is no variable")
        held = {
            k: encoding.coordinate(values, n) for k, n in enumerate(encoding.names) if n in values
        }
        batch = self._ledger.ask(num_points, held)
        points = {
            id_: {name: value for name, value in self._inputs(x).items() if name not in contextual}
            for id_, x in zip(batch.ids.tolist(), batch.x, strict=True)
        }
        if self.host != "xopt":
            return [point | {"_id": id_} for id_, point in points.items()]
        for id_, x in zip(points, batch.x, strict=True):
            self._unnamed.setdefault(self._key(self._point(self._inputs(x), None)), []).append(id_)
        return [Unlisted(point, id_) for id_, point in points.items()]

    def ingest(self, results: Iterable[Record]) -> None:
        """Take in evaluated points, in any order. Those from elsewhere need every variable.

        An objective or constraint that is missing, None, NaN or infinite is a failed evaluation.

        Raises:
            ValueError: A point that is not pending lacks a variable, or a value is not a number.
                Or the results are those of a host that was not named. Nothing is taken in.
        """
        records = list(results)
        self._follow_vocs()
        if self.host is None:
            self._require_no_host(records)
        told = records
        if self.host == "libensemble" and self._may_get_history:
            # Before it asks, it hands over its history's unfinished rows too, with zeros in them.
            told = [row for row in records if not self._is_blank(row)]
        self._make_room(told)
        self._report(told, [self._own_id(record) for record in told])
        self._may_get_history &= not records

    def finalize(self) -> None:
        """The host's run is over. Another may follow."""
        self._may_get_history = True

    def add_data(self, data: Any) -> None:
        """Take in an earlier run's table, a pandas DataFrame. Xopt calls this for its `data`."""
        if data is not None:
            self._follow_vocs()
            self._make_room(records := data.to_dict(orient="records"))
            self._report(records, [None] * len(records))

    def _replace_data(self, data: Any) -> None:
        """Xopt assigns to `data` when rows are removed. The front then follows those left."""
        self._follow_vocs()
        kept = copy.deepcopy(self._ledger), self._past
        try:
            recovery.forget_results(self._ledger.optimizer)
            self._past = deque()
            self.add_data(data)
        except BaseException:
            self._ledger, self._past = kept
            raise

    data = property(fset=_replace_data)

    def generate(self, n_candidates: int) -> list[dict[str, Any]]:
        """Xopt's other name for `suggest`."""
        return self.suggest(n_candidates)

    def front(self) -> list[dict[str, Any]]:
        """The best feasible trade-offs so far: the variables, constants and objectives of each."""
        self._follow_vocs()
        result = self._ledger.optimizer.result()
        names, values = list(self.vocs.objectives), result.f
        if self._ledger.optimizer.noisy.any():
            taken = {*names, *self.vocs.variables, *self.vocs.constants}
            for name in self.vocs.objectives:
                names.append(error_name(name, taken))
                taken.add(names[-1])
            values = np.hstack([values, result.f_error])
        return [
            self._inputs(x) | dict(zip(names, f.tolist(), strict=True))
            for x, f in zip(result.x[result.feasible], values[result.feasible], strict=True)
        ]

    def _follow_vocs(self) -> None:
        if outline_of(self.vocs) != self._declared.outline:
            require_supported(self.vocs)
            self._start_again(Declared(self.vocs, self._declared.ranges))

    def _make_room(self, records: Sequence[Record]) -> None:
        """An unbounded contextual variable's range follows its values."""
        declared, seen = self._declared, dict[str, list[float]]()
        for name in declared.ranges:
            k = declared.encoding.names.index(name)
            values = [*(row[k] for row in self._past), *(_number(row, name) for row in records)]
            seen[name] = list(filter(math.isfinite, values))
        if (ranges := declared.widened(seen)) != declared.ranges:
            self._start_again(Declared(self.vocs, ranges))

    def _key(self, x: Floats) -> bytes:
        """What the host was given of a point."""
        declared = self._declared
        return x[[name not in declared.contextual for name in declared.encoding.names]].tobytes()

    def _start_again(self, new: Declared) -> None:
        """From the results so far, and with the pending points that are still valid."""
        old, ledger = self._declared, self._ledger
        is_alike = set(new.encoding.names) <= set(old.encoding.names)
        results = list(self._results_so_far()) if is_alike else []
        settings = recovery.successor_settings(ledger.optimizer)
        settings["max_evaluations"] = (
            ledger.unspent() + len(ledger.asked) if ledger.unspent() else None
        )
        self._ledger = _ledger_for(new, self._rules, noisy=ledger.optimizer.noisy.any(), **settings)
        self._declared, self._past, self._unnamed = new, deque(), {}
        recovery.recount(self._ledger.optimizer, next_id=ledger.optimizer.n_asked)
        results = [result for result in results if result.keys() >= set(new.needed)]
        self._report(results, [None] * len(results))
        for id_, x in ledger.asked.items() if is_alike else ():
            design = old.encoding.design(x) | {name: ends[0] for name, ends in new.ranges.items()}
            if not np.isnan(x := self._point(design, None)).any():
                recovery.reinstate(self._ledger.optimizer, np.array([id_]), x[None])
                self._ledger.asked[id_] = x
                self._unnamed |= {self._key(x): [id_]} if self.host == "xopt" else {}

    def _results_so_far(self) -> Iterator[Record]:
        declared, archive = self._declared, self._ledger.optimizer.archive
        design, size = declared.encoding.design, len(declared.encoding.names)
        names, known = declared.needed + declared.observed, set()
        for row in self._past:
            known.add(row[:size].tobytes())
            yield design(row[:size]) | dict(zip(names, row[size:].tolist(), strict=True))
        for x, f, g in zip(archive.x, archive.f.tolist(), archive.g.tolist(), strict=True):
            if x.tobytes() not in known:
                sides = zip(declared.limits, g, strict=True)
                limited = {name: sign * margin + limit for (name, sign, limit), margin in sides}
                yield design(x) | limited | dict(zip(declared.objectives, f, strict=True))

    def _inputs(self, x: Floats) -> dict[str, Any]:
        constants = {name: constant.value for name, constant in self.vocs.constants.items()}
        return self._declared.encoding.design(x) | constants

    def _is_blank(self, record: Record) -> bool:
        return not any(_number(record, name) for name in self._declared.needed)

    def _require_no_host(self, records: list[Record]) -> None:
        """Either host's results would be misread, if it is not named."""
        names = (self._declared.encoding.names[0], self._declared.objectives[0])
        for record in records:
            if "xopt_runtime" in record and _number(record, "_id") in self._ledger.asked:
                raise ValueError(
                    "Xopt has given `_id` to the function as an input: pass host='xopt'"
                )
            is_from_array = all(isinstance(record.get(name), np.generic) for name in names)
            if self._may_get_history and is_from_array and self._is_blank(record):
                raise ValueError(
                    "a NumPy row whose outputs are all zero may be one that libEnsemble never ran: "
                    "pass host='libensemble' to leave such rows out, or give Python floats"
                )

    def _own_id(self, record: Record) -> int | None:
        """None unless it is pending. A host's history has the ids of earlier runs too."""
        point_id = _number(record, "_id")
        has_variables = all(name in record for name in self._declared.encoding.names)
        if point_id in self._ledger.asked and not (self.host == "xopt" and has_variables):
            return int(point_id)
        is_unknown = point_id % 1 > 0 or point_id < 0 or point_id >= self._ledger.optimizer.n_asked
        if is_unknown and not has_variables:
            raise ValueError(
                f"_id {record['_id']} is not one of this generator's, "
                "and a point from elsewhere needs every variable"
            )
        return None

    def _report(self, records: list[Record], ids: list[int | None]) -> None:
        if not records:
            return
        declared, asked = self._declared, self._ledger.asked
        x = [self._point(record, point_id) for record, point_id in zip(records, ids, strict=True)]
        outputs = np.array([[_number(row, name) for name in declared.needed] for row in records])
        columns = dict(zip(declared.needed, outputs.T, strict=True))
        g = np.array([sign * (columns[name] - limit) for name, sign, limit in declared.limits])
        for name in declared.contextual:
            if any(name not in record and not record.get("xopt_error") for record in records):
                raise ValueError(f"a result needs the value of the contextual variable {name!r}")
        for name in declared.needed:
            # Under a misspelt name, every evaluation would fail in silence.
            if any(name not in record and not record.get("xopt_error") for record in records):
                warnings.warn(f"a result without {name!r} counts as failed", stacklevel=3)
        for row, point in enumerate(x if self._unnamed else ()):
            waiting = [id_ for id_ in self._unnamed.pop(self._key(point), ()) if id_ in asked]
            if ids[row] is None and waiting:
                ids[row], x[row] = waiting[0], point if declared.contextual else asked[waiting[0]]
            if rest := [id_ for id_ in waiting if id_ != ids[row]]:
                self._unnamed[self._key(point)] = rest
        f = outputs[:, : len(declared.objectives)]
        self._ledger.report(ids, np.array(x), f, g.reshape(-1, len(records)).T)
        observed = [[_observed(row, name) for name in declared.observed] for row in records]
        rows = np.hstack([x, outputs, observed])
        self._past.extend(rows[~np.isnan(x).any(axis=1)])
        for row in rows[~np.isnan(x).any(axis=1)][-1:] if declared.contextual else ():
            design = declared.encoding.design(row[: len(x[0])])
            self._context = {name: design[name] for name in declared.contextual}
        while len(self._past) * rows.shape[1] > _MOST_VALUES_KEPT:
            self._past.popleft()

    def _point(self, record: Record, point_id: int | None) -> Floats:
        """The point that was evaluated, with NaN for a value that its variable cannot take."""
        encoding = self._declared.encoding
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
            value = record[name] if is_choice else _number(record, name)
            values[name] = self._declared.restored(name, value)
        return encoding.changed(x, values)


def _ledger_for(declared: Declared, rules: Sequence[str], **settings: Any) -> Ledger:
    settings |= {"n_objectives": len(declared.objectives), "n_constraints": len(declared.limits)}
    box: dict[str, Any] = {**declared.encoding.arguments(), "rules": declared.encoding.rules(rules)}
    return Ledger(LTPPM(maximize=declared.maximize, **box, **settings))


def _observed(record: Record, name: str) -> float:
    value = record.get(name)
    return float(value) if isinstance(value, float | int | np.floating | np.integer) else math.nan


def _number(record: Record, name: str) -> float:
    value = record.get(name)
    # pandas' NA, recognised without importing pandas.
    if value is None or type(value).__name__ == "NAType":
        return math.nan
    try:
        return float(value)
    except (TypeError, ValueError):
        raise ValueError(f"{name!r} must be a number, got {value!r:.80}") from None
