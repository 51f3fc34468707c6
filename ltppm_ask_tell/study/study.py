"""A named, shared and lasting optimization."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from .. import validation
from .._wording import counted, listed, logger
from ..formulation.declaring import takes
from ..formulation.settings import shared_settings
from ..records import Batch
from ..running.outcome import Status
from ..variables.digits import shortened
from ..variables.domains import Domain
from . import carrying, intake, listing, measures, picking, ruling, summary
from . import targets as aims
from .definition import FIDELITY, Definition, Names, as_list
from .deriving import define_study
from .front import front_of
from .history import NO_ID, Event
from .redefining import Changes, redefine
from .rows import Row, as_id, as_ids, as_rows, frame_of, in_row, points_of
from .run_options import PathLike, RunOptions, Simulator, TrialOptions
from .storage import Storage, start_numba

if TYPE_CHECKING:
    from .fit_errors import StandardErrors
    from .importance import Importance

_NO_RESULT: Any = object()


class Study:
    """An optimization with names, kept in a file that any number of processes may share.

    Each method sees all that others have done, and makes its change whole or not at all. What it
    did goes to the `ltppm_ask_tell` logger. A study pickles as its path.

    Raises:
        ValueError, TypeError: An argument is wrong. The study is unchanged.
        OSError: A file cannot be read or written.
    """

    __module__ = "ltppm_ask_tell.study"  # Pickles name it, wherever this file is.

    def __init__(self, path: PathLike) -> None:
        """The same as `Study.open`."""
        self._storage = Storage(path)
        with self._storage.reading() as state:
            self._definition = state.definition

    @classmethod
    def open(cls, path: PathLike) -> Self:
        """A study made here or by the command, or any checkpoint of `LTPPM`."""
        return cls(path)

    @classmethod
    @takes(shared_settings())
    def create(
        cls,
        path: PathLike,
        variables: Mapping[str, Domain],
        *,
        minimize: Names = (),
        maximize: Names = (),
        constraints: Names = (),
        rules: Names = (),
        candidates: Any = None,
        fidelities: Mapping[Any, float] | None = None,
        record: Names = (),
        sizes: Mapping[str, int] | None = None,
        formulas: Mapping[str, str] | None = None,
        data: Any = None,
        units: Mapping[str, str] | None = None,
        spice: bool = False,
        x0: Any = None,
        noisy: bool | Names = False,
        targets: Mapping[str, float] | None = None,
        **settings: Any,
    ) -> Self:
        """A new study. An existing file is never overwritten.

        Args:
            variables: A `Real`, an `Integer` or a `Choice` for each name.
            minimize, maximize: The objectives' names: outputs', formulas' or variables'.
            constraints: Limits, such as "gain >= 20" or "offset = 0 +- 0.01". A bare name must be
                at most 0.
            rules: Relations among the variables, such as "sum(w) = 1", "w*h <= 6" or
                "count(share > 0) <= 3". Every asked design meets them.
            candidates: The only designs that exist: dicts, or a frame. Their other columns, such
                as a part number, go with each design.
            fidelities: By name, the cost of a run at each level, ascending. The last level is the
                truth, and the budget counts in its runs. Each design then has a "fidelity".
            record: Other outputs to keep, which may be numbers or text.
            sizes: By name, the lengths of the outputs that are arrays. A limit on one holds for
                every element.
            formulas: By name, outputs that are computed from the variables, `data`, one another
                and the simulator's responses, which are all their other names.
            data: By name, the constant arrays that formulas use. A dict or a frame.
            units: By name, those of outputs and variables. Values in others are converted.
            spice: Whether numbers in limits, tables and a program's output have SPICE's suffixes.
            noisy: True, or the names of the noisy outputs. The front then has their estimates.
            targets: By objective, a value that would do. The front is then the designs that meet
                them all or, while there are none, those that come nearest.
            x0: Designs to ask first: a dict, a list of them or a frame.
        """
        minimize, maximize, limits, kept = map(as_list, (minimize, maximize, constraints, record))
        given = variables, minimize + maximize, maximize, limits, kept, rules
        derived: dict[str, Any] = {"sizes": sizes, "formulas": formulas, "data": data}
        new = define_study(*given, **derived, spice=spice, fidelities=fidelities).with_noise(noisy)
        settings |= {"x0": x0, "candidates": candidates, "targets": targets}
        return cls.from_definition(path, new, units=units, **settings)

    @classmethod
    def from_definition(
        cls,
        path: PathLike,
        definition: Definition,
        *,
        units: Mapping[str, str] | None = None,
        x0: Any = None,
        candidates: Any = None,
        targets: Mapping[str, float] | None = None,
        **settings: Any,
    ) -> Self:
        """A new, empty study with this `definition`. The rest is as for `create`."""
        encoding, starts = definition.encoding, None
        settings["targets"] = aims.as_setting(definition, targets)
        own = measures.declared(units or {}, definition.outputs, encoding)
        designs = measures.Designs(encoding, own)
        if candidates is not None:
            definition = listing.with_candidates(definition, candidates, designs)
        if x0 is not None:
            box, points = encoding.arguments(), points_of("x0", x0, encoding, designs.plain)
            starts = shortened(encoding.true(points), box["lower"], box["upper"])
            space = definition.optimizer().formulation.space if len(starts) else definition.space
            for row, x in enumerate(starts):
                with in_row(row):
                    ruling.require_met(space, definition, x)
        own |= designs.announced()
        with Storage(path).creating(definition.optimizer(x0=starts, **settings), definition, own):
            pass
        return cls(path)

    @property
    def path(self) -> Path:
        return self._storage.path

    @property
    def definition(self) -> Definition:
        """The variables, outputs, limits and rules, which never change."""
        return self._definition

    @property
    def variables(self) -> dict[str, Domain]:
        return dict(self._definition.variables)

    @property
    def outputs(self) -> list[str]:
        """The objectives, then the other outputs with limits, then those only recorded."""
        return self._definition.arrays.owners(self._definition.outputs.names)

    @property
    def done(self) -> bool:
        """Whether the whole budget has been told."""
        with self._storage.reading() as state:
            return state.optimizer.done

    @property
    def n_asked(self) -> int:
        """How many ids have been handed out, which is also the next one."""
        with self._storage.reading() as state:
            return state.optimizer.n_asked

    @property
    def own_columns(self) -> list[str]:
        """Those of your own that results have had. They end each row of `front` and `log`."""
        with self._storage.reading() as state:
            return state.own_columns

    def log_columns(self, *, variables: bool = True, errors: bool = False) -> list[str]:
        """The keys of the flat rows of `log`."""
        with self._storage.reading() as state:
            return self._definition.log_columns(variables, errors, state.remarked_columns)

    @property
    def damaged_records(self) -> list[int]:
        """The numbers, from 1, of the history's records that reading has had to leave out."""
        return sorted(self._storage.damaged)

    def progress(self) -> str:
        """The counts in one line. Unlike `status`, it does not read the history."""
        with self._storage.reading() as state:
            return summary.progress(state)

    def ask(
        self,
        n: int | None = None,
        *,
        fixed: Mapping[str, Any] | None = None,
        as_frame: bool = False,
    ) -> Any:
        """New designs by id: `n` of them, or a batch, or what is left of the budget.

        Args:
            fixed: Values that these designs are to have. They are the best to try, given those.
        """
        if as_frame:
            frame_of([], ["id"])  # Without pandas, before any point is pending.
        return self._designs(self.ask_batch(n, fixed=fixed), as_frame)

    def pending(self, *, as_frame: bool = False) -> Any:
        """The designs that were asked, and are neither told nor cancelled, by id."""
        return self._designs(self.pending_batch(), as_frame)

    def ask_batch(self, n: int | None = None, *, fixed: Mapping[str, Any] | None = None) -> Batch:
        """As `ask`, in arrays. A variable with a step or a list of values has its index, from 0."""
        if not self.done:
            start_numba()
        with self._storage.editing() as state:
            designs = measures.Designs(self._definition.encoding, state.notes.units)
            coordinates = ruling.fixed_coordinates(self._definition, designs, fixed)
            state.set_units(designs.announced())
            return state.ask(n, fixed=coordinates)

    def pending_batch(self) -> Batch:
        """As `pending`, in the arrays of `ask_batch`."""
        with self._storage.reading() as state:
            return state.pending

    def repeat(self, id: int, n: int = 1, *, as_frame: bool = False) -> Any:
        """As `ask`, but `n` more true runs of this id's design. `run` takes them too."""
        n = validation.count("n", n, 1)
        with self._storage.editing() as state:
            state.optimizer.formulation.require_memory("n", n)
            batch = intake.repeat(state, as_id(id, state.optimizer.n_asked), n)
        return self._designs(batch, as_frame)

    def tell(
        self,
        id: Any,
        result: Mapping[str, Any] | None = _NO_RESULT,
        *,
        actual: Mapping[str, Any] | bool = False,
    ) -> None:
        """Report one result, as in `tell(7, {"power": 1.2})`, or many in one argument.

        Many are a dict of results by id, dicts that have an "id", or a frame with an id column or
        index. None, or an objective or a limited output that is not finite, is a failure. Variables
        among the keys must agree with the design. Telling a result again is harmless. A noisy
        output's name with "_error" is its known standard error. Other keys are kept with it.

        Args:
            actual: The values with which the design was really made, where they differ. Or True,
                if each result has them among its keys.
        """
        if result is not _NO_RESULT:
            pairs = [(id, result)]
        elif isinstance(id, Mapping) and not any(isinstance(key, str) for key in id):
            pairs = list(id.items())
        else:
            pairs = [(row.get("id"), row) for row in as_rows("results", id)]
        actual = actual if isinstance(actual, bool) else actual is not None and dict(actual)
        if len(pairs) > 1 and not isinstance(actual, bool):
            raise ValueError("for several results, put the values among their keys: actual=True")
        start_numba()
        with self._storage.editing() as state:
            messages = list(intake.tell(state, pairs, actual))
        for message in messages:
            logger.info(message)

    def add(self, rows: Any, *, skip_outside: bool = False, lines: Sequence[int] = ()) -> list[int]:
        """Take designs that were evaluated elsewhere, at no cost to the budget. Returns the ids of
        those that were new. An empty output is unknown: the others still inform the models.

        Args:
            rows: A dict with the variables and the outputs, a list of them, or a frame.
            skip_outside: Pass over designs outside the bounds or the rules, and do not refuse them.
            lines: Where each row stood in a file, for the messages on those that are skipped.
        """
        # Before locking: a generator may be slow, or use the study.
        rows = list(as_rows("rows", rows))
        if len(lines) not in (0, len(rows)):
            raise ValueError(f"lines must have one number a row, {len(rows)}, got {len(lines)}")

        def where(at: list[int]) -> str:
            return f"line {listed([lines[k] for k in at])}" if len(lines) else f"row {listed(at)}"

        start_numba()
        with self._storage.editing() as state:
            ids, partial_ids, failed, outside = intake.add(state, rows, skip_outside)
        span = " to ".join(map(str, dict.fromkeys(ids[:1] + ids[-1:])))
        logger.info(f"added {counted(len(ids), 'point')}" + f", as id {span}" * bool(ids))
        if partial_ids:
            logger.info(f"off the front until all its outputs are told: id {listed(partial_ids)}")
        if n_known := len(rows) - len(ids) - len(failed) - len(outside):
            skipped = f"skipped {counted(n_known, 'point')} already in the study"
            if self._definition.noisy:
                logger.warning(f"{skipped}. New runs count if they are added with the earlier ones")
            else:
                logger.info(skipped)
        if failed:
            logger.info(f"skipped {counted(len(failed), 'failed evaluation')}: {where(failed)}")
        if outside:
            points = counted(len(outside), "point")
            walls = "the bounds or the rules" if self._definition.rules else "the bounds"
            logger.info(f"skipped {points} outside {walls}: {where(outside)}")
        return ids

    def cancel(self, ids: int | Iterable[int] | None = None, *, all: bool = False) -> None:
        """Withdraw pending points, or `all` of them, and get their budget back."""
        if (ids is None) != bool(all):
            raise ValueError("give either ids or all=True")
        with self._storage.editing() as state:
            waiting = set(state.optimizer.pending_ids.tolist())
            named = waiting if all else set(as_ids(ids, state.optimizer.n_asked))
            state.record(state.history.new(Event.CANCELLED, sorted(named & waiting)))
            progress = summary.progress(state)
        logger.info(f"cancelled {counted(len(named & waiting), 'point')}; {progress}")
        if settled := sorted(named - waiting):
            logger.info(f"already told or cancelled: id {listed(settled)}")

    def retract(self, ids: int | Iterable[int]) -> None:
        """Take wrong results back. Their points are pending again, unless they were added."""
        start_numba()
        with self._storage.editing() as state:
            named = as_ids(ids, state.optimizer.n_asked)
            retracted = intake.retract(state, named, self._storage.runs_folder)
            progress = summary.progress(state)
        logger.info(f"retracted {counted(len(retracted), 'result')}; {progress}")
        if waiting := sorted(set(named).difference(retracted)):
            logger.info(f"already pending: id {listed(waiting)}")

    def budget(self, max_evaluations: int | None) -> None:
        """Change the total, which cannot be less than what is told and pending."""
        with self._storage.editing() as state:
            if max_evaluations is not None:
                spent = state.optimizer.n_spent
                max_evaluations = validation.count("max_evaluations", max_evaluations, spent)
            total = NO_ID if max_evaluations is None else max_evaluations
            state.record(state.history.new(Event.BUDGET, [total]))
            progress = summary.progress(state)
        logger.info(progress)

    @takes(fields(RunOptions))
    def run(
        self, simulator: Simulator, *, callback: Callable[[Study], object] | None = None, **how: Any
    ) -> None:
        """Evaluate designs until the budget is spent. However it ends, the same call resumes.

        Args:
            simulator: A function that takes the variables as keywords and returns a dict of
                outputs. Or a program and its arguments, as the command's `run` takes them.
            callback: Called with the study after new results. If it returns true, the run stops.

        Raises:
            RuntimeError: The simulator cannot be run, fails from the start or has stopped working.
        """
        from .runs import run  # It brings in multiprocessing.

        if callback is not None and not callable(callback):
            raise TypeError(f"callback must be callable, got {callback!r:.80}")
        watch = None if callback is None else partial(callback, self)
        run(self._storage, simulator, RunOptions(**how), watch)

    @takes(fields(TrialOptions))
    def try_design(
        self,
        simulator: Simulator,
        design: Mapping[str, Any] | None = None,
        *,
        id: int | None = None,
        **how: Any,
    ) -> dict[str, Any]:
        """Simulate once, as `run` would, and tell the study nothing. A program's folder is kept.

        Args:
            design: Values that replace those of the point with this `id`, or else those of the
                next starting point or of the middle of every range.

        Returns:
            The "id", "design", "status", "error", "outputs", their "units", the limits "missed"
            and the outputs "logged" for that id. For a program, also its "folder", the "files"
            written there, its "command", the file "read" and the "matches" of `read`.
        """
        from .trying import try_design

        changes = {} if design is None else dict(design)
        return try_design(self._storage, simulator, id, changes, TrialOptions(**how))

    def front(self, *, flat: bool = False, as_frame: bool = False) -> Any:
        """The best trade-offs, as dicts of the id, the outputs and the variables.

        With constraints, "feasible" is false while they are only the least violating designs.
        A noisy output is an estimate, with its standard error under its name and "_error".
        With `flat`, here and in `pick` and `log`, each element of an array has its own key.
        """
        return self._shown(self._front(), flat, as_frame)

    def pick(
        self,
        n: int = 1,
        *,
        where: Names = (),
        weights: picking.Weights | None = None,
        flat: bool = False,
        as_frame: bool = False,
    ) -> Any:
        """A list of `n` well-spread rows of the front. The first is its knee.

        Args:
            where: Conditions on outputs or variables, such as "mass < 3" or "metal = cu".
            weights: How much each objective matters, by name (1 if left out) or in order. The first
                row is then the one that suits them best, and the rest are near it.
        """
        n = validation.count("n", n, 1)
        rows = picking.pick(self._front(), self._definition, n, as_list(where), weights)
        return self._shown(rows, flat, as_frame)

    def predict(self, designs: Any, *, flat: bool = False, as_frame: bool = False) -> Any:
        """What designs would give, by models of the results: a dict for each, in a list.

        It has every output, its standard error under its name and "_error", and the chance of
        being "feasible". They are NaN while the results are too few to say.

        Args:
            designs: A dict of the variables, a list of them or a frame.
        """
        from .predicting import Predictions

        designs, predictions = list(as_rows("designs", designs)), Predictions(self._definition)
        start_numba()
        with self._storage.reading() as state:
            rows = predictions.rows(state, designs)
        if as_frame:
            return frame_of(rows, predictions.columns)
        return rows if flat else list(map(predictions.arrays.gathered, rows))

    def importance(self, outputs: Names | None = None) -> Importance:
        """By output, each variable's share of its variance over the box: its total Sobol index.

        The shares come from models of the results so far. An array of variables also has their sum.
        `.fit` says how good each model is, and an output whose fit is poor gets no shares.
        Outputs that are text are left out.
        """
        from .importance import importance_of

        with self._storage.reading() as state:
            return importance_of(state, None if outputs is None else as_list(outputs))

    def prices(self, id: int | None = None) -> list[dict[str, Any]]:
        """What limits a design of the front, by default the knee: a dict for each limit.

        Each has the "limit", the "value" nearest to it, that "margin", and the outputs "binding".
        Its "gains" are what each objective would gain, with the others held, were the limit looser
        by "relaxed_by", which is 1%. They come from models of the results, and are NaN if unknown.
        """
        from .prices import prices_of

        with self._storage.reading() as state:
            return prices_of(state, id)

    def standard_errors(self, id: int | None = None) -> StandardErrors:
        """By real variable, how well a least-squares fit determines it. `.correlation` has theirs.

        The design is one of the front, by default the best fit. An error is NaN on a bound or
        while it is unknown, and infinite where the data cannot tell variables apart.
        """
        from .fit_errors import standard_errors_of

        with self._storage.reading() as state:
            return standard_errors_of(state, id)

    def report(self, path: PathLike) -> None:
        """Write one HTML file that works offline. It needs the `report` extra."""
        from .report import write_report

        with self._storage.reading() as state:
            write_report(state, self.path, self._storage.runs_folder, Path(path))

    def log(
        self,
        *,
        variables: bool = True,
        errors: bool = False,
        flat: bool = False,
        as_frame: bool = False,
    ) -> Any:
        """Every evaluation in the order told, with its id and status, as a stream of dicts.

        With `errors`, a last key, "error", has why a run's evaluation failed, or None.
        """
        definition = self._definition
        with self._storage.reading() as state:
            logbook, levels = state.logbook, [FIDELITY] * definition.encoding.has_levels
            own = state.remarked_columns
        names = definition.log_columns(variables, errors, own)

        def rows() -> Iterator[Row]:
            known, remarks = logbook.causes() if errors else {}, logbook.remarks() if own else {}
            for records in logbook.results(with_rough=True):
                for id_, values, x, status, _ in records:
                    row: Row = {"id": _id(int(id_)), "status": Status(status).name.lower()}
                    row |= logbook.named(definition.outputs.names, values)
                    design = definition.encoding.design(x) if variables or levels else {}
                    row |= design if variables else {name: design[name] for name in levels}
                    row |= {name: remarks.get(int(id_), {}).get(name) for name in own}
                    cause = known.get(int(id_)) if status >= Status.FAILED else None
                    yield row | ({names[-1]: cause} if errors else {})

        if as_frame:
            return frame_of(rows(), names)
        return rows() if flat else (definition.arrays.gathered(row) for row in rows())

    def status(self) -> dict[str, Any]:
        """The counts, the best values, and whether more budget would pay."""
        with self._storage.reading() as state:
            return summary.status_of(state)

    def carry(
        self,
        path: PathLike,
        variables: Mapping[str, Domain] | None = None,
        *,
        was: Mapping[str, Any] | None = None,
        minimize: Names | None = None,
        maximize: Names | None = None,
        constraints: Names | None = None,
        rules: Names | None = None,
        formulas: Mapping[str, str] | None = None,
        data: Any = None,
        targets: Mapping[str, float] | None = None,
        noisy: bool | Names | None = None,
        confidence: float | None = None,
        seed: int | None = None,
    ) -> Self:
        """A new study with this one's results, budget and pending points. This one stays as it is.

        Results outside the new space stay off the front, and inform the models.

        Args:
            variables: The domains of those that change, or are new.
            was: For each new variable, the value that the results so far had.
            minimize, maximize: All the new objectives of that kind, from what the study has kept.
            constraints, rules, targets: All the new ones, likewise.
            formulas, data: Those that change, or are new.
            noisy, confidence: As for `create`.
        """
        goals = minimize, maximize, constraints, rules
        changes = Changes(variables or {}, was or {}, *goals, formulas or {}, data, noisy)
        new, settings = redefine(self._definition, changes), dict[str, Any](seed=seed)
        settings |= {} if confidence is None else {"confidence": confidence}
        with self._storage.reading() as state:
            targets = aims.kept(state, new) if targets is None else targets
            settings["targets"] = aims.as_setting(new, targets)
            carrying.carry(state, Storage(path), new, changes.was, settings)
        return type(self)(path)

    def __repr__(self) -> str:
        return f"Study({str(self.path)!r})"

    def __reduce__(self) -> tuple[type[Self], tuple[str]]:
        return type(self), (str(self.path),)

    def _front(self) -> list[Row]:
        """With a key for each element of an array."""
        with self._storage.reading() as state:
            front, logbook, definition = front_of(state), state.logbook, self._definition
            own, standing = state.own_columns, aims.standing(state, front)
        if standing and standing["misses"]:
            logger.warning(f"the targets are {aims.in_words(standing)}")
        remarks = logbook.remarks() if own else {}
        flag = {"feasible": front.feasible} if definition.outputs.limits else {}
        return [
            {"id": _id(front.ids.item(k))}
            | logbook.named(definition.outputs.names, front.outputs[k])
            | {name: front.errors.item(k, j) for name, j in definition.error_columns.items()}
            | flag
            | definition.encoding.design(front.x[k])
            | {name: remarks.get(front.ids.item(k), {}).get(name) for name in own}
            for k in range(len(front))
        ]

    def _shown(self, rows: list[Row], flat: bool, as_frame: bool) -> Any:
        if as_frame:
            return frame_of(rows, list(rows[0]) if rows else self._definition.front_columns)
        return rows if flat else list(map(self._definition.front_arrays.gathered, rows))

    def _designs(self, batch: Batch, as_frame: bool) -> Any:
        encoding = self._definition.encoding
        pairs = zip(batch.ids.tolist(), batch.x, strict=True)
        if not as_frame:
            return {id_: encoding.gathered(x) for id_, x in pairs}
        rows = ({"id": id_, **encoding.design(x)} for id_, x in pairs)
        return frame_of(rows, ["id", *encoding.columns]).set_index("id")


def _id(id_: int) -> int | None:
    return None if id_ == NO_ID else id_
