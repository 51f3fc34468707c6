"""The ask/tell contract: what a caller may pass and gets back, under a lock."""

import copy
import warnings
from collections.abc import Mapping
from operator import attrgetter
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .. import validation
from .._typing import Bools, Floats, Ints
from ..data.pending import points_of
from ..data.state import State
from ..formulation.declaring import takes
from ..formulation.formulation import DECLARATIONS, Formulation
from ..formulation.slices import Slice
from ..kernels.tickets import ID, NEEDS_JAC, ROUGHNESS
from ..records import Batch, Particles, Result
from . import checkpoint, jacobians, saving
from .checkpoint import PathLike
from .ladder import new_run
from .locking import fork_safe_lock
from .quiet import quietly
from .run import Run


def _reading(path: str) -> Any:
    return property(attrgetter(f"_run.{path}"))


class LTPPM:
    """Proposes points, takes their results, and keeps the best front. Thread-safe.

    No method changes anything when it refuses.

    Attributes:
        formulation: The space, the outputs and the settings. Most are attributes here too.
        n_evaluations: Points told, failed ones included. `counts` has them by level of fidelity.
        n_spent: The least budget that covers what is told and pending.
        n_asked: Points ever asked, cancelled ones included; also the next id.
        metadata: The caller's own JSON values, saved and loaded with the optimizer.
    """

    __module__ = "ltppm_ask_tell.optimizer"  # Pickles name it, wherever this file is.

    formulation: Formulation = _reading("formulation")
    lower: Floats = _reading("space.lower")
    upper: Floats = _reading("space.upper")
    integer: Bools = _reading("space.integer")
    categorical: Bools = _reading("space.categorical")
    log_scale: Bools = _reading("space.log_scale")
    n_variables: int = _reading("space.size")
    n_objectives: int = _reading("outputs.n_objectives")
    n_constraints: int = _reading("outputs.n_constraints")
    n_responses: int = _reading("outputs.n_responses")
    maximize: Bools = _reading("outputs.maximize")
    noisy: Bools = _reading("outputs.noisy")
    archive_size: int = _reading("formulation.settings.archive_size")
    batch_size: int = _reading("formulation.settings.batch_size")
    strategy: str = _reading("formulation.settings.strategy")
    surrogate: bool | None = _reading("formulation.settings.surrogate")
    jacobian: bool = _reading("formulation.settings.jacobian")
    n_evaluations: int = _reading("n_evaluations")
    counts: Ints = _reading("counts")
    n_spent: int = _reading("n_spent")
    n_failed: int = _reading("n_failed")
    n_asked: int = _reading("pending.n_asked")

    @takes(DECLARATIONS)
    def __init__(
        self,
        lower: ArrayLike,
        upper: ArrayLike,
        n_objectives: int,
        *,
        x0: ArrayLike | None = None,
        **problem: Any,
    ) -> None:
        """Args:
            lower, upper: Finite bounds, shape (D,); one of them may be a single number. Equal
                bounds fix a variable.
            n_objectives: The number of objectives, M.
            x0: One starting point (D,) or many (n, D). They are asked first.

        Raises:
            TypeError, ValueError: An argument is wrong.
        """
        run = new_run(
            Formulation.of(lower=lower, upper=upper, n_objectives=n_objectives, **problem)
        )
        if x0 is not None:
            run.starts = run.space.check_points("x0", x0)
        self._take(run, {})

    @quietly
    def ask(self, n: int | None = None, *, fixed: Mapping[int, float] | None = None) -> Batch:
        """Exactly `n` points (`batch_size` by default), or what is left of the budget.

        Never waits, however many points are pending.

        Args:
            fixed: By variable's index, values that these points are to have. They are true runs.

        Raises:
            TypeError, ValueError: `n` is not a count, or so many points cannot fit in memory. A
                fixed value is outside its bounds, or against a rule.
        """
        n = self.batch_size if n is None else validation.count("n", n, 0)
        within = None if fixed is None or fixed == {} else Slice(self._run.space, fixed)
        with self._lock:
            return self._run.ask(n, within)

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
                still guide the search. With `formulas`, this is the responses (n, K).
            g: Constraints (n, n_constraints), feasible when at most 0.
            jac: Derivatives (k, M + n_constraints, D) for the k points among these that have
                `needs_jac`, in that order; or a list of k arrays, sparse matrices or Nones. None
                and NaN mean unknown. With `formulas`, they are the responses', (k, K, D).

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
        run = self._run
        read = None if run.outputs.n_responses else run.outputs.read(len(ids), f, g)
        with self._lock:
            observed, told = read or run.observed(run.pending_rows(ids), f, g)
            run.tell(ids, observed, told, jac)
            return run.strategy.newly_contradicted()

    def cancel(self, batch_or_ids: Batch | ArrayLike) -> None:
        """Withdraw pending points that were never evaluated. Their budget comes back.

        Raises:
            TypeError, ValueError: An id is repeated or not pending.
        """
        ids = _ids_of(batch_or_ids)
        with self._lock:
            self._run.cancel(ids)

    @quietly
    def add(
        self,
        x: ArrayLike,
        f: ArrayLike,
        g: ArrayLike | None = None,
        *,
        fidelity: ArrayLike | None = None,
    ) -> None:
        """Offer one point (D,) or many (n, D) that were evaluated elsewhere. Costs no budget.

        Rows whose `f` or `g` is not finite stay out of the archive. `fidelity` is the level of
        all or of each, and by default the truth.

        Raises:
            TypeError, ValueError: A point is NaN, out of bounds, not whole where it must be or
                against a rule, or a shape is wrong.
        """
        rows = (run := self._run).space.check_points("x", x)
        read = None if run.outputs.n_responses else run.outputs.read(len(rows), f, g)
        roughness = _roughness(fidelity, len(rows), len(run.costs))
        with self._lock:
            run.add(rows, *(read or run.observed(rows, f, g)), roughness)

    @quietly
    def result(self) -> Result:
        """The non-dominated feasible points; while none is feasible, the least violating.

        With `noisy`, they are chosen by their estimates, and feasible means with `confidence`.
        """
        with self._lock:
            return self._run.result()

    def save(self, path: PathLike) -> None:
        """Write the whole state. A crash or a full disk leaves the previous file whole.

        Raises:
            OSError: The file cannot be written.
            TypeError: `metadata` holds something that is not a JSON value.
        """
        with self._lock:
            saving.write(self._run, self.metadata, path)

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Continue from a saved file, pending points included. Runs no code from the file.

        If another release's strategy wrote it, the search may start anew from the saved archive.

        Raises:
            CheckpointError: The file is truncated, corrupt, foreign or from a newer release.
            OSError: The file cannot be read.
        """
        state, optimizer = checkpoint.read(path), cls.__new__(cls)
        with checkpoint.refusing(path):
            optimizer._take(*saving.restore(state))
        return optimizer

    @property
    def done(self) -> bool:
        """Whether the whole budget, or every candidate, has been told. Pending points keep this
        false.
        """
        return self._run.is_done

    @property
    def cost(self) -> float:
        """Of the evaluations, in true runs."""
        return float(self._run.counts @ self._run.costs)

    @property
    def n_pending(self) -> int:
        return len(self._run.pending)

    @property
    def pending(self) -> Batch:
        """The points asked and not yet told or cancelled, in id order."""
        with self._lock:
            tickets = self._run.pending.tickets
            x = self._run.space.to_points(points_of(tickets, self._run.store.points))
            levels = len(self._run.n_rough) - tickets[ROUGHNESS]
            return Batch(x, self.pending_ids, tickets[NEEDS_JAC] > 0, levels)

    @property
    def pending_ids(self) -> Ints:
        return np.array(self._run.pending.tickets[ID])

    @property
    @quietly
    def archive(self) -> Particles:
        with self._lock:
            return self._run.particles()

    @property
    def bandwidth(self) -> float:
        """Paper: h. Adaptive: the typical difference step, as a share of each variable's range."""
        with self._lock:
            return self._run.strategy.bandwidth

    @property
    def linear(self) -> Any:
        """All the rules as one `LinearConstraint` with a sparse matrix, or None."""
        if not len(rules := self._run.space.linear):
            return None
        from scipy.optimize import LinearConstraint

        return LinearConstraint(rules.A.copy(), rules.lb.copy(), rules.ub.copy())

    @property
    def max_evaluations(self) -> int | None:
        """The budget. Set it to extend a run, or to end one early."""
        return self.formulation.settings.max_evaluations

    @max_evaluations.setter
    def max_evaluations(self, budget: int | None) -> None:
        with self._lock:
            if budget is not None:
                budget = validation.count("max_evaluations", budget, self._run.n_spent)
            self._run.formulation = self.formulation.with_settings(max_evaluations=budget)

    def __repr__(self) -> str:
        return (
            f"<LTPPM {self.strategy}: {self.n_variables} variables, {self.n_objectives} "
            f"objectives, {self.n_evaluations} evaluations, {self.n_pending} pending>"
        )

    def __getstate__(self) -> State:
        with self._lock:
            return copy.deepcopy(saving.dump(self._run, self.metadata))

    def __setstate__(self, state: State) -> None:
        with checkpoint.refusing("the pickled optimizer"):
            self._take(*saving.restore(state))

    def _take(self, run: Run, metadata: dict[str, Any]) -> None:
        self._run, self._lock, self.metadata = run, fork_safe_lock(), metadata


def _ids_of(batch_or_ids: Batch | ArrayLike) -> Ints:
    return validation.ids(batch_or_ids.ids if isinstance(batch_or_ids, Batch) else batch_or_ids)


def _roughness(fidelity: ArrayLike | None, n_rows: int, n_levels: int) -> Ints:
    levels = validation.floats("fidelity", n_levels - 1 if fidelity is None else fidelity)
    if levels.shape not in ((), (n_rows,)) or not np.isin(levels, range(n_levels)).all():
        raise ValueError(
            f"fidelity must be a level from 0 to {n_levels - 1}, or one for each row, "
            f"got {fidelity!r:.60}"
        )
    return np.broadcast_to(n_levels - 1 - levels, n_rows).astype(np.int64)
