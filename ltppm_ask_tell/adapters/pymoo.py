"""The optimizer as a pymoo algorithm."""

# The host is imported below `require`, which names the extra to install.
# ruff: noqa: E402

import inspect
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ltppm_ask_tell import LTPPM
from ltppm_ask_tell._typing import Floats
from ltppm_ask_tell.adapters._ledger import Ledger
from ltppm_ask_tell.extras import require

require("pymoo", "pymoo")

from pymoo.core.algorithm import Algorithm
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.termination.max_eval import MaximumFunctionCallTermination
from pymoo.termination.max_gen import MaximumGenerationTermination
from pymoo.util.display.multi import MultiObjectiveOutput
from pymoo.util.display.single import SingleObjectiveOutput

__all__ = ["LTPPMAlgorithm"]

_ID = "ltppm_id"


class LTPPMAlgorithm(Algorithm):  # type: ignore[misc]
    """Use it wherever `NSGA2()` would go. Its population is the best front found so far.

    Args:
        batch_size: Evaluations in a generation.
        archive_size, strategy, x0: As for `LTPPM`.
        **options: pymoo's own: `termination`, `seed`, `callback`, `save_history` and so on.

    Raises:
        TypeError: An option is not one of pymoo's.
        ValueError: At setup, the problem has no bounds, or declares mixed variables.
    """

    pop: Any

    def __init__(
        self,
        *,
        batch_size: int = 100,
        archive_size: int = 300,
        strategy: str = "adaptive",
        x0: ArrayLike | None = None,
        **options: Any,
    ) -> None:
        # pymoo would swallow a misspelt one.
        known = inspect.signature(Algorithm).parameters.keys() - {"kwargs"}
        if unknown := sorted(options.keys() - known):
            hint = ": see batch_size and archive_size" if "pop_size" in unknown else ""
            raise TypeError(f"LTPPMAlgorithm has no argument {unknown[0]!r}{hint}")
        super().__init__(**options)
        self._settings: dict[str, Any] = {
            "batch_size": batch_size,
            "archive_size": archive_size,
            "strategy": strategy,
            "x0": x0,
        }

    def _setup(self, problem: Any, **kwargs: Any) -> None:
        if getattr(problem, "vars", None) is not None:
            raise ValueError(
                "LTPPMAlgorithm cannot optimize a problem declared with vars=: "
                "give it n_var, xl and xu, and vtype=int for whole numbers"
            )
        if not problem.has_bounds():
            raise ValueError("LTPPMAlgorithm needs the problem's bounds, xl and xu")
        self._vtype = np.dtype(problem.vtype or float)
        optimizer = LTPPM(
            problem.xl,
            problem.xu,
            problem.n_obj,
            max_evaluations=self._budget(),
            n_constraints=problem.n_ieq_constr + 2 * problem.n_eq_constr,
            integer=np.full(problem.n_var, self._vtype.kind in "iub"),
            seed=int(self.random_state.integers(2**63)),
            **self._settings,
        )
        self._ledger = Ledger(optimizer)
        if self.display.output is None:
            output = MultiObjectiveOutput if problem.n_obj > 1 else SingleObjectiveOutput
            self.output = self.display.output = output()

    def _budget(self) -> int | None:
        """The evaluations that the termination allows, if it is a plain count."""
        limit = None
        if isinstance(self.termination, MaximumFunctionCallTermination):
            limit = self.termination.n_max_evals
        elif isinstance(self.termination, MaximumGenerationTermination):
            limit = (self.termination.n_max_gen or 0) * self._settings["batch_size"]
        return math.ceil(limit) if limit and math.isfinite(limit) else None

    def _infill(self) -> Any:
        batch = self._ledger.ask(None)
        x = batch.x.astype(self._vtype) if self._vtype.kind in "iub" else batch.x
        return Population.new("X", x, _ID, batch.ids)

    def _advance(self, infills: Any = None, **kwargs: Any) -> None:
        if infills is None or not len(infills):
            return
        if isinstance(infills, Individual):
            infills = Population.create(infills)
        problem = self.problem
        x = _values(infills, "X", problem.n_var)
        f = _values(infills, "F", problem.n_obj)
        g = _values(infills, "G", problem.n_ieq_constr)
        h = _values(infills, "H", problem.n_eq_constr)
        # An equality is a narrow band, whose two sides stay smooth where |h| has a kink.
        slack = infills[0].config["cv_eq"]["eps"]
        ids = [individual.get(_ID) for individual in infills]
        self._ledger.report(ids, x, f, np.hstack([g, h - slack, -h - slack]))
        self.pop = self._front([*self.pop, *infills], slack)

    _initialize_infill = _infill
    _initialize_advance = _advance

    def _front(self, candidates: list[Any], slack: float) -> Any:
        """The optimizer's result as pymoo's own individuals, with all that they carry."""
        result = self._ledger.optimizer.result()
        if not len(result):
            # pymoo cannot go on without a population, and must not take a failure for a solution.
            stand_in = candidates[-1].copy()
            stand_in.CV = np.array([np.finfo(float).max])
            return Population.create(stand_in)
        known = {_key(individual.X, individual.F): individual for individual in candidates}
        n_ieq, n_eq = self.problem.n_ieq_constr, self.problem.n_eq_constr
        return Population(
            [
                known.get(_key(x, f))
                or Individual(X=x, F=f, G=g[:n_ieq], H=g[n_ieq : n_ieq + n_eq] + slack)
                for x, f, g in zip(result.x, result.f, result.g, strict=True)
            ]
        )


def _key(x: ArrayLike, f: ArrayLike) -> bytes:
    return np.asarray(x, dtype=np.float64).tobytes() + np.asarray(f, dtype=np.float64).tobytes()


def _values(population: Any, name: str, width: int) -> Floats:
    if not width:
        return np.empty((len(population), 0))
    rows = population.get(name, to_numpy=False)
    for index, row in enumerate(rows):
        if row is None or np.size(row) != width:
            raise ValueError(
                f"individual {index} must have {width} values of {name}, got {row!r:.80}: "
                "evaluate the population before telling it"
            )
    return np.array(rows, dtype=np.float64).reshape(-1, width)
