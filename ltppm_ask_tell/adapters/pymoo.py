"""The optimizer as a pymoo algorithm."""

# The host is imported below `require`, which names the extra to install.
# ruff: noqa: E402

import copy
import hashlib
import inspect
import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ltppm_ask_tell import validation
from ltppm_ask_tell._typing import Floats
from ltppm_ask_tell.adapters._ledger import Ledger
from ltppm_ask_tell.extras import require
from ltppm_ask_tell.formulation.declaring import takes
from ltppm_ask_tell.formulation.rules.rules import checked_texts
from ltppm_ask_tell.formulation.settings import shared_settings
from ltppm_ask_tell.optimizer import LTPPM
from ltppm_ask_tell.variables.domains import Integer, Real
from ltppm_ask_tell.variables.encoding import Coded, Encoding
from ltppm_ask_tell.variables.hosted import AnyChoice

require("pymoo", "pymoo")

from pymoo.core import variable
from pymoo.core.algorithm import Algorithm
from pymoo.core.individual import Individual
from pymoo.core.initialization import Initialization
from pymoo.core.population import Population
from pymoo.termination.max_eval import MaximumFunctionCallTermination
from pymoo.termination.max_gen import MaximumGenerationTermination
from pymoo.util.display.multi import MultiObjectiveOutput
from pymoo.util.display.single import SingleObjectiveOutput

__all__ = ["LTPPMAlgorithm"]

# What an individual carries: its point's id; its X as it was handed out, after any repair; and
# what the optimizer knows it by.
_ID, _SENT, _KEY = "ltppm_id", "ltppm_sent", "ltppm_key"
_SETTINGS = shared_settings("max_evaluations", "seed")


class LTPPMAlgorithm(Algorithm):  # type: ignore[misc]
    """Use it wherever `NSGA2()` would go. Its population is the best front found so far.

    Args:
        batch_size: Evaluations in a generation.
        sampling: The first generation: a sampling operator, an array or a population.
        repair: Applied to each point before it is evaluated. The front has the repaired ones.
        rules: As for `LTPPM`, in `x`; or by name, if the problem has `vars`.
        x0: As for `LTPPM`, or a population.
        noisy: Whether the outputs are noisy. The population's F and G are then estimates, with
            their standard errors in F_error and G_error.
        **options: pymoo's own: `termination`, `seed`, `callback`, `save_history` and so on.

    Raises:
        TypeError: An option is not one of pymoo's.
        ValueError: At setup, the problem has no bounds.
    """

    pop: Any
    # Defaults, for pickles of earlier releases and for pymoo's wrappers, which skip `_setup`.
    _ledger: Ledger | None = None
    _encoding: Encoding[Coded] | None = None
    _sampling: Any = None
    _repair: Any = None

    @takes(_SETTINGS)
    def __init__(
        self,
        *,
        batch_size: int = 100,
        noisy: bool = False,
        rules: str | Iterable[str] = (),
        x0: ArrayLike | None = None,
        sampling: Any = None,
        repair: Any = None,
        **options: Any,
    ) -> None:
        settings = {each.name: options.pop(each.name) for each in _SETTINGS if each.name in options}
        # pymoo would swallow a misspelt one.
        known = inspect.signature(Algorithm).parameters.keys() - {"kwargs"}
        if unknown := sorted(options.keys() - known):
            hint = ": see batch_size and archive_size" if "pop_size" in unknown else ""
            raise TypeError(f"LTPPMAlgorithm has no argument {unknown[0]!r}{hint}")
        if isinstance(x0, Population | Individual):
            if sampling is not None:
                raise ValueError("give a starting population as either x0 or sampling")
            sampling, x0 = Population.create(x0) if isinstance(x0, Individual) else x0, None
        super().__init__(**options)
        self._sampling, self._repair = sampling, repair
        own: dict[str, Any] = {
            "batch_size": batch_size,
            "noisy": validation.flag("noisy", noisy),
            "x0": x0,
        }
        own["rules"] = checked_texts(rules)
        self._settings: dict[str, Any] = settings | own

    def _setup(self, problem: Any, **kwargs: Any) -> None:
        self._vtype = np.dtype(problem.vtype or float)
        settings = dict(self._settings)
        if getattr(problem, "vars", None) is not None:
            domains = {name: _domain_of(name, each) for name, each in problem.vars.items()}
            self._encoding = Encoding(domains)
            space = self._encoding.arguments()
            settings["rules"] = self._encoding.rules(settings.get("rules"))
            if (x0 := settings["x0"]) is not None:
                settings["x0"] = [*map(self._encoding.point, [x0] if hasattr(x0, "keys") else x0)]
        elif problem.has_bounds():
            space = {"lower": problem.xl, "upper": problem.xu, "integer": self._vtype.kind in "iub"}
        else:
            raise ValueError("LTPPMAlgorithm needs the problem's bounds, xl and xu")
        optimizer = LTPPM(
            n_objectives=problem.n_obj,
            max_evaluations=self._budget(),
            n_constraints=problem.n_ieq_constr + 2 * problem.n_eq_constr,
            seed=int(self.random_state.integers(2**63)),
            **space,
            **settings,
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

    def advance(self, infills: Any = None, **kwargs: Any) -> Any:
        if self.start_time is None:  # Told before it was asked.
            self._initialize()
        return super().advance(infills, **kwargs)

    def _initialize_infill(self) -> Any:
        if self._sampling is None:
            return self._infill()
        sampling = np.array(self._sampling) if isinstance(self._sampling, list) else self._sampling
        first = Initialization(sampling, repair=self._repair)
        size = min(self._settings["batch_size"], self._budget() or math.inf)
        return first.do(self.problem, size, algorithm=self, random_state=self.random_state)

    def _infill(self) -> Any:
        batch = self._ready_ledger().ask(None)
        infills = Population.new("X", [*map(self._design, batch.x)], _ID, batch.ids)
        if self._repair is not None:
            # To the search, a repair is part of the problem: it is told the points it asked.
            infills = self._repair(
                self.problem, infills, algorithm=self, random_state=self.random_state
            )
        for individual in infills:
            individual.set(_SENT, copy.copy(individual.X))
        return infills

    def _advance(self, infills: Any = None, **kwargs: Any) -> None:
        if infills is None or not len(infills):
            return
        if isinstance(infills, Individual):
            infills = Population.create(infills)
        problem, ledger = self.problem, self._ready_ledger()
        x = self._points(infills)
        f = _values(infills, "F", problem.n_obj)
        g = _values(infills, "G", problem.n_ieq_constr)
        h = _values(infills, "H", problem.n_eq_constr)
        # An equality is a narrow band, whose two sides stay smooth where |h| has a kink.
        slack = infills[0].config["cv_eq"]["eps"]
        ids = [individual.get(_ID) for individual in infills]
        for row, (individual, point_id) in enumerate(zip(infills, ids, strict=True)):
            if point_id in ledger.asked and np.array_equal(individual.X, individual.get(_SENT)):
                x[row] = ledger.asked[point_id]
            individual.set(_KEY, _key(x[row], f[row]))
        ledger.report(ids, x, f, np.hstack([g, h - slack, -h - slack]))
        if isinstance(self.termination, MaximumFunctionCallTermination) and None in ids:
            ledger.plan((self._budget() or 0) - self.evaluator.n_eval - len(ledger.asked))
        self.pop = self._front([*self.pop, *infills], slack)

    def _initialize_advance(self, infills: Any = None, **kwargs: Any) -> None:
        self.pop = Population.empty()
        # Not a wrapper's, which is for later generations.
        LTPPMAlgorithm._advance(self, infills, **kwargs)

    def _ready_ledger(self) -> Ledger:
        if self._ledger is None:
            LTPPMAlgorithm._setup(self, self.problem)
        assert self._ledger is not None
        return self._ledger

    def _design(self, x: Floats) -> Any:
        if self._encoding is not None:
            return self._encoding.design(x)
        return x.astype(self._vtype) if self._vtype.kind in "iub" else x

    def _points(self, population: Any) -> Floats:
        if (encoding := self._encoding) is None:
            return _values(population, "X", self.problem.n_var)
        nothing = np.full(len(encoding.names), np.nan)
        return np.array([encoding.changed(nothing, individual.X) for individual in population])

    def _front(self, candidates: list[Any], slack: float) -> Any:
        """The optimizer's result as pymoo's own individuals, with all that they carry."""
        result = self._ready_ledger().optimizer.result()
        if not len(result):
            # pymoo cannot go on without a population, and must not take a failure for a solution.
            stand_in = candidates[-1].copy()
            stand_in.CV = np.array([np.finfo(float).max])
            return Population.create(stand_in)
        known = {each.get(_KEY): each for each in candidates}
        n_ieq, n_eq = self.problem.n_ieq_constr, self.problem.n_eq_constr
        front = Population.empty(len(result))
        for k, (x, f, g) in enumerate(zip(result.x, result.f, result.g, strict=True)):
            if (individual := known.get(_key(x, f))) is None:
                individual = Individual(
                    X=self._design(x), F=f, G=g[:n_ieq], H=g[n_ieq : n_ieq + n_eq] + slack
                )
                if self._repair is not None:  # Dropped earlier, while nothing was feasible.
                    (individual,) = self._repair(self.problem, Population.create(individual))
            if self._settings.get("noisy"):
                individual.set_by_dict(F_error=result.f_error[k], G_error=result.g_error[k, :n_ieq])
                if not result.feasible[k]:  # Even if its estimates are just inside.
                    individual.CV = np.maximum(individual.CV, np.finfo(float).tiny)
            front[k] = individual
        return front


def _domain_of(name: str, declared: Any) -> Coded:
    if isinstance(declared, variable.Choice):
        return AnyChoice(tuple(declared.options))
    if isinstance(declared, variable.Binary):
        return AnyChoice((False, True), ordered=True)
    if not isinstance(declared, variable.Real | variable.Integer) or None in declared.bounds:
        raise ValueError(f"{name!r} must be a Binary, a Choice, or a Real or Integer with bounds")
    return (Real if isinstance(declared, variable.Real) else Integer)(*declared.bounds)


def _key(x: Floats, f: Floats) -> bytes:
    return hashlib.blake2b(x.tobytes() + f.tobytes(), digest_size=16).hexdigest().encode()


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
