"""The ask/tell contract: ids, pending points, the budget, and the caller's units and signs."""

import copy
import math
import warnings
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .. import kernels, validation
from .._typing import Bools, Floats, Ints
from ..kernels.box import UNIT
from ..kernels.tickets import FINGERPRINT, ID, NEEDS_JAC, NO_SOURCE, SLOT, VARIABLE
from ..analysis.noise.front import EstimatedFront
from ..data.archive import Archive
from ..data.pending import Pending, points_of
from ..data.state import State
from ..data.store import Store
from ..records import Batch, Particles, Result
from ..search import STRATEGIES
from ..search.gate import Gate
from . import checkpoint, jacobians, saving
from .checkpoint import PathLike
from .locking import fork_safe_lock
from .quiet import quietly
from ..formulation.space import Space

# A stored point takes up to 12 bytes a variable, and the copy handed to the caller 8.
_BYTES_PER_VARIABLE = 20
_BYTES_PER_POINT = 200

_DROPPED: Bools = np.array([False])
_SURVIVED: Bools = np.array([True])


class LTPPM:
    """Proposes points, hears their objectives, and keeps the best front. Thread-safe.

    Args:
        lower, upper: Finite bounds, shape (D,); one of them may be a single number. Equal bounds
            fix a variable.
        n_objectives: The number of objectives, M.
        max_evaluations: The exact budget, or None to go on for as long as asked.
        archive_size: The most points that the front holds.
        batch_size: How many points `ask()` gives. By default `archive_size`, or fewer when the
            adaptive strategy has a small budget.
        strategy: "adaptive", or "paper" for LT-PPM as published.
        maximize: One flag for all objectives, or one for each.
        n_constraints: The number of constraints, each satisfied when at most 0.
        integer: A mask (D,) of the variables that take whole values.
        categorical: A mask (D,) of the variables that take whole values whose order means nothing.
        log_scale: A mask (D,) of the variables to search by ratio. Their bounds must be positive.
        linear: Rules that every asked point meets: anything with `A`, `lb` and `ub`, as SciPy's
            `LinearConstraint`, or a list of such. Equal sides make an equality.
        jacobian: Whether the caller can supply derivatives for the points that `needs_jac` marks.
        surrogate: Whether to fit models to all results. By default the budget and the sizes decide.
            True suits slow simulators on any budget; False keeps the cost at microseconds.
        noisy: One flag, or one for each objective and then each constraint. `result` then gives
            those outputs as estimates, and some of the budget goes to repeats.
        x0: One starting point (D,) or many (n, D). They are asked first.
        bandwidth: The first bandwidth. Adaptive: the difference step as a share of each range
            (0.35). Paper: h (1e6).
        decay: Adaptive: the least share of a difference step that an iteration keeps (0.1).
            Paper: the factor on h for each `archive_size` evaluations (0.9).
        seed: A non-negative integer, or None for a fresh one.

    Raises:
        TypeError, ValueError: An argument is wrong. No method changes anything when it refuses.

    Attributes:
        metadata: The caller's own JSON values, saved and loaded with the optimizer.
    """

    def __init__(
        self,
        lower: ArrayLike,
        upper: ArrayLike,
        n_objectives: int,
        *,
        max_evaluations: int | None = None,
        archive_size: int = 300,
        batch_size: int | None = None,
        strategy: str = "adaptive",
        maximize: ArrayLike = False,
        n_constraints: int = 0,
        integer: ArrayLike | None = None,
        categorical: ArrayLike | None = None,
        log_scale: ArrayLike | None = None,
        linear: Any = None,
        jacobian: bool = False,
        surrogate: bool | None = None,
        noisy: ArrayLike = False,
        x0: ArrayLike | None = None,
        bandwidth: float | None = None,
        decay: float | None = None,
        seed: int | None = None,
    ) -> None:
        self._space = space = Space(lower, upper, integer, categorical, log_scale, linear)
        n_objectives = validation.count("n_objectives", n_objectives, 1)
        n_constraints = validation.count("n_constraints", n_constraints, 0)
        archive_size = validation.count("archive_size", archive_size, 1)
        if max_evaluations is not None:
            max_evaluations = validation.count("max_evaluations", max_evaluations, 0)
        if batch_size is not None:
            batch_size = validation.count("batch_size", batch_size, 1)
        if not isinstance(strategy, str) or strategy not in STRATEGIES:
            raise ValueError(f"strategy must be 'adaptive' or 'paper', got {strategy!r}")
        kind = STRATEGIES[strategy]
        if bandwidth is not None:
            bandwidth = validation.positive("bandwidth", bandwidth)
        if decay is not None:
            decay = validation.positive("decay", decay, at_most=1.0)
        if seed is not None:
            seed = validation.count("seed", seed, 0)
        jacobian = validation.flag("jacobian", jacobian)
        surrogate = validation.optional_flag("surrogate", surrogate)
        if surrogate and strategy == "paper":
            raise ValueError("surrogate=True needs the adaptive strategy, got strategy='paper'")
        self._n_outputs = n_objectives + n_constraints
        validation.fits_in_memory(
            f"n_objectives={n_objectives:,} and n_constraints={n_constraints:,} "
            f"with {space.size:,} variables",
            32 * self._n_outputs * (space.size + 300),
        )
        self._check_room("archive_size", archive_size)
        self._check_room("batch_size", batch_size or 1)
        self._maximize = validation.flags("maximize", maximize, n_objectives, "objective")
        self._maximize.flags.writeable = False
        self._noisy = validation.flags("noisy", noisy, self._n_outputs, "objective and constraint")
        self._noisy.flags.writeable = False
        self._signs = np.append(np.where(self._maximize, -1.0, 1.0), np.ones(n_constraints))
        self._has_signs = bool(self._maximize.any())
        self._starts = space.check_points("x0", np.empty((0, space.size)) if x0 is None else x0)

        stream = np.random.SeedSequence(seed).generate_state(1, np.uint64).astype(np.uint64)
        box = space.box(kind.NORMALISED)
        self._store = Store(
            box,
            space.integers,
            stream,
            space.choices,
            logged=space.logged,
            region=space.region,
            keeps_trends=kind.KEEPS_TRENDS,
        )
        self._pending = Pending()
        self._settings: dict[str, Any] = {
            "n_objectives": n_objectives,
            "n_constraints": n_constraints,
            "max_evaluations": max_evaluations,
            "archive_size": archive_size,
            "batch_size": batch_size,
            "strategy": strategy,
            "bandwidth": bandwidth,
            "decay": decay,
            "jacobian": jacobian,
            "surrogate": surrogate,
            "noisy": self._noisy.tolist() if np.ptp(1 * self._noisy) else self._noisy.item(0),
        }
        self._start_search()
        self._settings["batch_size"] = batch_size or self._strategy.default_batch_size()
        self._n_evaluations = 0
        self._n_failed = 0
        self._lock = fork_safe_lock()
        self.metadata: dict[str, Any] = {}

    @quietly
    def ask(self, n: int | None = None) -> Batch:
        """Exactly `n` points (`batch_size` by default), or what is left of the budget.

        Never waits, however many points are pending.

        Raises:
            TypeError, ValueError: `n` is not a count, or so many points cannot fit in memory.
        """
        n = self.batch_size if n is None else validation.count("n", n, 0)
        with self._lock:
            n_spent = self._n_evaluations + self._pending.tickets.shape[1]
            if (budget := self._strategy.budget) is not None:
                n = min(n, max(budget - n_spent, 0))
            if n > 1:
                self._check_room("n", n)
            gate = Gate(self._store, self._reserve(n))
            if len(self._starts):
                self._strategy.set_first_trends(gate.let_through(self._starts, NO_SOURCE, 0))
                self._starts = self._starts[gate.n_filled :]
            if self._estimated is not None:
                self._estimated.ask_repeats(gate, n_spent + gate.n_filled)
            if (n_given := gate.n_filled) < n:
                self._strategy.propose(gate, n_spent + n_given)
                if self._store.region is not None:
                    gate.enforce(self._store.region, n_given)
            tickets = gate.tickets
            ids = self._pending.issue(tickets)
            flags = tickets[NEEDS_JAC] > 0 if self._settings["jacobian"] else np.zeros(n, np.bool_)
            return Batch(self._space.to_points(gate.out), ids, flags)

    def tell(
        self,
        batch_or_ids: Batch | ArrayLike,
        f: ArrayLike,
        g: ArrayLike | None = None,
        *,
        jac: Any = None,
    ) -> None:
        """Report any of the pending points, in any order.

        Args:
            batch_or_ids: A batch, ids (n,), or one id.
            f: Objectives (n, M). A row with NaN or infinity, here or in `g`, is a failed
                evaluation: it is counted, and never enters the archive. Its finite constraints
                still guide the search.
            g: Constraints (n, n_constraints), feasible when at most 0.
            jac: Derivatives (k, M + n_constraints, D) for the k points among these that have
                `needs_jac`, in that order; or a list of k arrays, sparse matrices or Nones. None
                and NaN mean unknown.

        Raises:
            TypeError, ValueError: An id is repeated or not pending, a shape is wrong, or a data
                frame is indexed by the ids in another order.

        Warns:
            RuntimeWarning: Results keep contradicting an output's derivatives.
        """
        if contradicted := self._tell(batch_or_ids, f, g, jac):
            message = jacobians.contradiction(contradicted, self.n_objectives)
            warnings.warn(message, RuntimeWarning, stacklevel=2)

    @quietly
    def _tell(
        self, batch_or_ids: Batch | ArrayLike, f: ArrayLike, g: ArrayLike | None, jac: Any
    ) -> list[int]:
        ids = _ids_of(batch_or_ids)
        if not (type(f) is np.ndarray and (g is None or type(g) is np.ndarray)):
            validation.same_order(ids, batch_or_ids, f=f, g=g)
        outputs, told = self._read_outputs(len(ids), f, g)
        with self._lock:
            tickets, others = self._pending.split(ids)
            if jac is not None:
                self._tell_derivatives(tickets, jac, outputs)
            if told is not None:
                self._strategy.hear_of_failure()
            if (table := self._strategy.evaluations).is_open:
                table.append(points_of(tickets[:, -table.capacity :], self._store.points), outputs)
            if told is not None:
                outputs[np.isnan(outputs).any(axis=1), : self.n_objectives] = np.nan
            if len(ids) == 1 and told is None:
                survived = self._admit_one(tickets, outputs[0])
            else:
                survived = self._admit(tickets, outputs, told)
            self._strategy.hear(tickets, outputs, survived, self._pending.n_asked)
            self._pending.tickets = others
            self._n_evaluations += len(ids)
            self._n_failed += 0 if told is None else len(ids) - len(told)
            return self._strategy.newly_contradicted()

    def cancel(self, batch_or_ids: Batch | ArrayLike) -> None:
        """Withdraw pending points that were never evaluated. Their budget comes back.

        Raises:
            TypeError, ValueError: An id is repeated or not pending.
        """
        ids = _ids_of(batch_or_ids)
        with self._lock:
            tickets, self._pending.tickets = self._pending.split(ids)
            self._strategy.cancel(tickets)
            self._store.forget(tickets[FINGERPRINT])

    @quietly
    def add(self, x: ArrayLike, f: ArrayLike, g: ArrayLike | None = None) -> None:
        """Offer one point (D,) or many (n, D) that were evaluated elsewhere. Costs no budget.

        Rows whose `f` or `g` is not finite stay out of the archive.

        Raises:
            TypeError, ValueError: A point is NaN, out of bounds, not whole where it must be or
                against a rule, or a shape is wrong.
        """
        rows = self._space.check_points("x", x)
        outputs, told = self._read_outputs(len(rows), f, g)
        told = np.arange(len(rows)) if told is None else told
        with self._lock:
            self._store.remember(rows)
            if len(told) < len(rows):
                self._strategy.hear_of_failure()
            if self._strategy.evaluations.is_open:
                self._strategy.evaluations.append(rows, outputs)
            self._strategy.n_added += len(told)
            slots = self._reserve(min(len(rows), self.archive_size))
            origin = self._archive.admit(np.zeros(len(told), np.int64), outputs[told])
            members = (origin >= 0).nonzero()[0]
            self._archive.slots[members] = slots = slots[: len(members)]
            self._adopt(rows[told[origin[members]]], slots)

    def result(self) -> Result:
        """The non-dominated feasible points; while none is feasible, the least violating.

        With `noisy`, they are chosen by their estimates, and feasible means with 95% confidence.
        """
        with self._lock:
            if self._estimated is not None:
                return self._estimated_result(self._estimated)
            members = self._archive.best()
            if self.jacobian and not self._archive.feasible:  # A flagged point is a repeat.
                rows = self._store.points[self._archive.slots[members]]
                members = members[np.sort(np.unique(rows, axis=0, return_index=True)[1])]
            first = self._archive.outputs[members, 0] * self._signs[0]
            x, f, g = self._members(members[first.argsort(kind="stable")])
            return Result(x, f, g, np.full(len(x), self._archive.feasible))

    def save(self, path: PathLike) -> None:
        """Write the whole state. A crash or a full disk leaves the previous file whole.

        Raises:
            OSError: The file cannot be written.
            TypeError: `metadata` holds something that is not a JSON value.
        """
        with self._lock:
            saving.write(self, path)

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Continue from a saved file, pending points included. Runs no code from the file.

        If another release's strategy wrote it, the search may start anew from the saved archive.

        Raises:
            CheckpointError: The file is truncated, corrupt, foreign or from a newer release.
            OSError: The file cannot be read.
        """
        state = checkpoint.read(path)
        optimizer = cls.__new__(cls)
        with checkpoint.refusing(path):
            saving.restore(optimizer, state)
        return optimizer

    @property
    def done(self) -> bool:
        """Whether the whole budget has been told. Pending points keep this false."""
        budget = self._strategy.budget
        return budget is not None and self._n_evaluations >= budget

    @property
    def n_evaluations(self) -> int:
        """Points told, failed ones included."""
        return self._n_evaluations

    @property
    def n_failed(self) -> int:
        return self._n_failed

    @property
    def n_pending(self) -> int:
        return len(self._pending)

    @property
    def n_asked(self) -> int:
        """Points ever asked, cancelled ones included; also the next id."""
        return self._pending.n_asked

    @property
    def pending(self) -> Batch:
        """The points asked and not yet told or cancelled, in id order."""
        with self._lock:
            rows = points_of(self._pending.tickets, self._store.points)
            flags = self._pending.tickets[NEEDS_JAC] > 0
            return Batch(self._space.to_points(rows), self.pending_ids, flags)

    @property
    def pending_ids(self) -> Ints:
        return np.array(self._pending.tickets[ID])

    @property
    @quietly
    def archive(self) -> Particles:
        with self._lock:
            x, f, g = self._members(np.arange(len(self._archive)))
            trends = self._trends() if self._strategy.KEEPS_TRENDS else np.zeros(x.shape)
            return Particles(x, f, g, trends, self._archive.sparseness.copy())

    @property
    def bandwidth(self) -> float:
        """Paper: h. Adaptive: the typical difference step, as a share of each variable's range."""
        with self._lock:
            return self._strategy.bandwidth

    @property
    def lower(self) -> Floats:
        return self._space.lower

    @property
    def upper(self) -> Floats:
        return self._space.upper

    @property
    def integer(self) -> Bools:
        return self._space.integer

    @property
    def categorical(self) -> Bools:
        """These variables are whole too, whether or not `integer` marks them."""
        return self._space.categorical

    @property
    def log_scale(self) -> Bools:
        return self._space.log_scale

    @property
    def linear(self) -> Any:
        """All the rules as one `LinearConstraint` with a sparse matrix, or None."""
        if not len(rules := self._space.linear):
            return None
        from scipy.optimize import LinearConstraint

        return LinearConstraint(rules.A.copy(), rules.lb.copy(), rules.ub.copy())

    @property
    def jacobian(self) -> bool:
        return bool(self._settings["jacobian"])

    @property
    def surrogate(self) -> bool | None:
        """As it was given: None leaves it to the budget and the sizes."""
        wish: bool | None = self._settings["surrogate"]
        return wish

    @property
    def noisy(self) -> Bools:
        """A flag for each objective, and then each constraint."""
        return self._noisy

    @property
    def maximize(self) -> Bools:
        return self._maximize

    @property
    def n_variables(self) -> int:
        return self._space.size

    @property
    def n_objectives(self) -> int:
        return self._archive.n_objectives

    @property
    def n_constraints(self) -> int:
        return self._n_outputs - self.n_objectives

    @property
    def max_evaluations(self) -> int | None:
        """The budget. Set it to extend a run, or to end one early."""
        return self._strategy.budget

    @max_evaluations.setter
    def max_evaluations(self, budget: int | None) -> None:
        with self._lock:
            if budget is not None:
                n_spent = self._n_evaluations + len(self._pending)
                budget = validation.count("max_evaluations", budget, n_spent)
            self._settings["max_evaluations"] = self._strategy.budget = budget

    @property
    def archive_size(self) -> int:
        return self._archive.capacity

    @property
    def batch_size(self) -> int:
        return int(self._settings["batch_size"])

    @property
    def strategy(self) -> str:
        return str(self._settings["strategy"])

    def __repr__(self) -> str:
        return (
            f"<LTPPM {self.strategy}: {self.n_variables} variables, {self.n_objectives} "
            f"objectives, {self.n_evaluations} evaluations, {self.n_pending} pending>"
        )

    def __getstate__(self) -> State:
        with self._lock:
            return copy.deepcopy(saving.dump(self))

    def __setstate__(self, state: State) -> None:
        with checkpoint.refusing("the pickled optimizer"):
            saving.restore(self, state)

    def _start_search(self) -> None:
        """An empty archive, and a strategy that knows nothing."""
        settings = self._settings
        kind = STRATEGIES[settings["strategy"]]
        capacity, n_objectives = settings["archive_size"], settings["n_objectives"]
        n_constraints = self._n_outputs - n_objectives
        self._archive = Archive(capacity, n_objectives, n_constraints, kind.DENSITY_WIDTH)
        pace = (settings[name] for name in ("max_evaluations", "bandwidth", "decay"))
        self._strategy = kind(self._store, self._archive, *pace)
        if settings["jacobian"]:
            self._strategy.expect_derivatives()
        self._strategy.allow_models(settings["surrogate"], self._pending)
        self._estimated = EstimatedFront(self._strategy, self._noisy) if self._noisy.any() else None

    @quietly
    def _estimated_result(self, front: EstimatedFront) -> Result:
        rows, means, errors, is_feasible = front.designs()
        means *= self._signs
        order, m = means[:, 0].argsort(kind="stable"), self.n_objectives
        x, feasible = self._space.to_points(rows[order]), np.full(len(rows), is_feasible)
        return Result(
            x, means[order, :m], means[order, m:], feasible, (errors[order, :m], errors[order, m:])
        )

    def _check_room(self, name: str, n_points: int) -> None:
        per_point = _BYTES_PER_VARIABLE * self._space.size + 16 * self._n_outputs + _BYTES_PER_POINT
        if n_points * per_point > validation.SURELY_FITS:
            what = f"{name}={n_points:,} with {self._space.size:,} variables"
            validation.fits_in_memory(what, n_points * per_point)

    def _reserve(self, count: int) -> Ints:
        if count == 1 and (slot := self._store.spare()) is not None:
            return slot
        held = self._strategy.held_slots()
        return self._store.reserve(count, self._archive.slots, self._pending.tickets[SLOT], held)

    def _adopt(self, rows: Floats, slots: Ints) -> Ints:
        """Store the caller's own points, and return their fingerprints."""
        self._store.points[slots] = rows
        self._strategy.set_first_trends(slots)
        return self._store.remember(rows)

    def _admit_one(self, ticket: Ints, row: Floats) -> Bools:
        if (member := self._archive.offer(ticket.item(SLOT), row)) < 0:
            return _DROPPED
        if ticket.item(VARIABLE) >= 0:
            self._expand_patches(np.array([member]), ticket)
        return _SURVIVED

    def _admit(self, tickets: Ints, outputs: Floats, told: Ints | None) -> Bools:
        """Which of the points are now members."""
        slots = tickets[SLOT]
        if told is not None:
            slots, outputs = slots.take(told), outputs.take(told, axis=0)
        origin = self._archive.admit(slots, outputs)
        survived = np.zeros(tickets.shape[1], np.bool_)
        if len(members := (origin >= 0).nonzero()[0]):
            newcomers = origin.take(members) if told is None else told.take(origin.take(members))
            survived[newcomers] = True
            if len(patched := (tickets[VARIABLE].take(newcomers) >= 0).nonzero()[0]):
                self._expand_patches(members[patched], tickets.take(newcomers[patched], axis=1))
        return survived

    def _expand_patches(self, members: Ints, tickets: Ints) -> None:
        """New members that share their row with other probes get one of their own."""
        slots = self._reserve(len(members))
        kernels.screening.expand(self._store.points, tickets, slots)
        self._archive.slots[members] = slots

    def _tell_derivatives(self, tickets: Ints, jac: Any, outputs: Floats) -> None:
        flagged = tickets[NEEDS_JAC].nonzero()[0]
        try:
            matrices = jacobians.read_matrices(
                jac, len(flagged), (self._n_outputs, self._space.size)
            )
        except ValueError:
            if self.jacobian:
                raise
            raise ValueError("jac was given, but the optimizer lacks jacobian=True") from None
        for i, matrix in zip(flagged, matrices, strict=True):
            if matrix is not None and not np.isnan(outputs[i]).any():
                point = self._store.points[tickets[SLOT, i]]
                units = self._store.box[UNIT] * self._space.stretch(point)
                units[self._space.rounded] = np.nan
                jacobian = jacobians.Jacobian(matrix, self._signs, self._space.free, units)
                self._strategy.hear_derivatives(tickets[:, i], jacobian.slopes)

    def _read_outputs(
        self, n: int, f: ArrayLike, g: ArrayLike | None
    ) -> tuple[Floats, Ints | None]:
        """Minimised objectives, then constraints, with NaN for what is not finite; and the rows
        that have no NaN, unless that is all of them.
        """
        if n == 1 and g is None and type(f) is np.ndarray and f.dtype.type is np.float64:
            is_whole = f.shape == (1, self._n_outputs) and self._n_outputs == len(self._maximize)
            if is_whole and math.isfinite(sum(f.tolist()[0])):  # One plain row, as in most loops.
                return f * self._signs if self._has_signs else f.copy(), None
        outputs = validation.table("f", f, n, self.n_objectives, "objective")
        if g is None and self.n_constraints:
            if np.isfinite(outputs).all(axis=1).any():
                raise ValueError(
                    f"g is missing: expected shape ({n}, {self.n_constraints}), "
                    f"since n_constraints={self.n_constraints}"
                )
            g = np.full((n, self.n_constraints), np.nan)
        if g is not None:
            each = f"constraint (n_constraints={self.n_constraints})"
            outputs = np.hstack([outputs, validation.table("g", g, n, self.n_constraints, each)])
        if self._has_signs:
            outputs *= self._signs
        finite = np.isfinite(outputs)
        if np.count_nonzero(finite) == finite.size:
            return outputs, None
        outputs[~finite] = np.nan
        return outputs, np.logical_and.reduce(finite, axis=1).nonzero()[0]

    def _trends(self) -> Floats:
        """The members' trends, as unit vectors in the caller's units."""
        slots = self._archive.slots
        unit = self._store.box[UNIT] * self._space.stretch(self._store.points[slots])
        moves = self._store.trends[slots] * (unit / unit.max(initial=0.0))
        lengths = np.linalg.norm(moves, axis=1, keepdims=True)
        return self._space.to_full(moves / np.where(lengths > 0, lengths, 1.0), 0.0)

    def _members(self, members: Ints) -> tuple[Floats, Floats, Floats]:
        x = self._space.to_points(self._store.points[self._archive.slots[members]])
        outputs = self._archive.outputs[members] * self._signs
        return x, outputs[:, : self.n_objectives].copy(), outputs[:, self.n_objectives :].copy()


def _ids_of(batch_or_ids: Batch | ArrayLike) -> Ints:
    return validation.ids(batch_or_ids.ids if isinstance(batch_or_ids, Batch) else batch_or_ids)
