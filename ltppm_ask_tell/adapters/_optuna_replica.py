"""One sampler's copy of the optimizer that all samplers of a study share."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution, json_to_distribution
from optuna.trial import FrozenTrial, TrialState

from ltppm_ask_tell._typing import Floats
from ltppm_ask_tell.adapters._ledger import Ledger
from ltppm_ask_tell.adapters._optuna_chain import Link, Trials
from ltppm_ask_tell.adapters._optuna_conditions import Conditions
from ltppm_ask_tell.adapters._optuna_space import Parameter, domain_of, fitted
from ltppm_ask_tell.optimizer import LTPPM, recovery
from ltppm_ask_tell.variables.encoding import Coded, Encoding

# By parameter: a value, and the range that it was searched in.
Plan = dict[str, tuple[Any, BaseDistribution]]


class Replica:
    """It depends on the links and the finished trials alone, and on nothing of its own process.

    Attributes:
        head, started: The number and the start of the last trial followed, which identify it.
        plans: By the number of an unfinished trial.
    """

    def __init__(self, maximize: list[bool]) -> None:
        self.head = -1
        self.started: datetime | None = None
        self.plans: dict[int, Plan] = {}
        self._maximize = maximize
        self._seed, self._budget = 0, None
        self._settings: dict[str, Any] = {}
        self._unfinished: list[int] = []
        self._parameters: dict[str, Parameter] = {}
        self._conditions = Conditions()
        self._constraints: list[str] = []
        self._encoding: Encoding[Coded] = Encoding({})
        self._ledger: Ledger | None = None
        self._ids: dict[int, int] = {}
        self._most_slack: Floats = np.empty(0)

    def follow(self, link: Link, trials: Trials) -> None:
        """Take in the trials that had finished by the link's time, and ask for its point."""
        number, unfinished = link["number"], set(link["unfinished"])
        candidates = [*self._unfinished, *range(max(self.head, 0), number)]
        news = [trials[k] for k in candidates if k not in unfinished]
        # Trials that were copied from another study bring its links, and so its seed.
        if link["seed"] != self._seed and self._ledger is not None:
            recovery.reseed(self._ledger.optimizer, link["seed"] + number)
        self._seed = link["seed"]
        has_changed = self._grow(news) | (link["settings"] != self._settings)
        self._settings = link["settings"]
        for name, text in self._settings.get("search_space", {}).items() if has_changed else ():
            self._parameters.setdefault(name, Parameter(json_to_distribution(text)))
        if has_changed and self._parameters:
            self._start(number)
            news = [trial for trial in trials[:number] if trial.number not in unfinished]
        self.plans = {k: plan for k, plan in self.plans.items() if k in unfinished}
        self.head, self.started = number, trials[number].datetime_start
        self._unfinished = link["unfinished"]
        if self._ledger is None:
            return
        self._report(self._ledger, news)
        if has_changed or link["budget"] != self._budget:
            self._budget = link["budget"]
            self._ledger.plan(None if self._budget is None else self._budget - number)
        batch = self._ledger.ask(1)
        self._ids[number] = int(batch.ids[0])
        design = self._encoding.design(batch.x[0], hides_inactive=False)
        self.plans[number] = {
            name: (design[name], each.searched) for name, each in self._parameters.items()
        }

    def front(self, trials: Trials) -> list[dict[str, Any]]:
        """With the trials that have finished since the last link. Only a copy may take them."""
        candidates = [*self._unfinished, *range(max(self.head, 0), len(trials))]
        news = [trials[k] for k in dict.fromkeys(candidates) if trials[k].state.is_finished()]
        if self._grow(news) and self._parameters:
            self._start(len(trials))
            news = [trial for trial in trials if trial.state.is_finished()]
        if self._ledger is None:
            return []
        self._report(self._ledger, news)
        found = self._ledger.optimizer.result()
        return [
            {"params": self._params(x), "values": f.tolist(), "errors": errors.tolist()}
            for x, f, errors in zip(found.x, found.f, found.f_error, strict=True)
            if found.feasible.all()
        ]

    def _params(self, x: Floats) -> dict[str, Any]:
        pairs = zip(
            self._encoding.design(x).items(), self._encoding.inactive(x[None])[0], strict=True
        )
        return dict(pair for pair, is_inactive in pairs if not is_inactive)

    def _grow(self, trials: list[FrozenTrial]) -> bool:
        """Follow new parameters, ranges and constraints. True if there were any."""
        has_changed, constraints = False, dict.fromkeys(self._constraints)
        for trial in trials:
            if trial.state == TrialState.COMPLETE:
                constraints.update(dict.fromkeys(sorted(_constraints_of(trial) or ())))
                # Sorted, because storages do not all keep the order.
                for name, distribution in sorted(trial.distributions.items()):
                    if name in self._parameters:
                        has_changed |= self._parameters[name].follow(distribution)
                    elif not distribution.single():
                        self._parameters[name], has_changed = Parameter(distribution), True
                has_changed |= self._conditions.follow(trial, list(self._parameters))
        has_changed |= len(constraints) > len(self._constraints)
        self._constraints = list(constraints)
        return has_changed

    def _start(self, number: int) -> None:
        domains = {name: domain_of(each.searched) for name, each in self._parameters.items()}
        for name, condition in self._conditions.found.items():
            domains[name] = replace(domains[name], when=str(condition))  # type: ignore[type-var]
        self._encoding, settings = Encoding(domains), dict(self._settings)
        settings.pop("search_space", None)
        settings["rules"] = self._encoding.rules(settings.get("rules"))
        optimizer = LTPPM(
            n_objectives=len(self._maximize),
            maximize=self._maximize,
            n_constraints=len(self._constraints),
            seed=self._seed + number,
            **self._encoding.arguments(),
            **settings,
        )
        self._ledger, self._ids = Ledger(optimizer), {}
        self._most_slack = np.zeros(len(self._constraints))

    def _report(self, ledger: Ledger, trials: Sequence[FrozenTrial]) -> None:
        if not trials:
            return
        ids = [self._ids.pop(trial.number, None) for trial in trials]
        x = np.empty((len(trials), len(self._parameters)))
        f = np.full((len(trials), len(self._maximize)), np.nan)
        g = np.full((len(trials), len(self._constraints)), np.nan)
        for row, (trial, point_id) in enumerate(zip(trials, ids, strict=True)):
            x[row] = self._point(trial, None if point_id is None else ledger.asked[point_id])
            constraints = _constraints_of(trial)
            if trial.state == TrialState.COMPLETE and constraints is not None:
                f[row] = trial.values
                g[row] = [constraints.get(name, 0.0) for name in self._constraints]
        # A constraint of -inf is met, by as much as any so far: the models need a finite number.
        lowest = np.where(np.isfinite(g), g, 0.0).min(axis=0)
        self._most_slack = np.minimum(self._most_slack, lowest)
        ledger.report(ids, x, f, np.where(g == -np.inf, self._most_slack, g))

    def _point(self, trial: FrozenTrial, asked: Floats | None) -> Floats:
        """The point that was evaluated. Where the trial left a parameter out, any value is true."""
        params, distributions = trial.params, trial.distributions
        if asked is None:
            return self._encoding.changed(self._encoding.middle(), params)
        design = self._encoding.design(asked, hides_inactive=False)
        changes = {
            name: params[name]
            for name, value in design.items()
            if name in params and not _is_same(params[name], fitted(value, distributions[name]))
        }
        return self._encoding.changed(asked, changes)


def _is_same(used: Any, planned: Any) -> bool:
    """Another machine's arithmetic, or a database, may change the last digits."""
    if isinstance(used, float) and isinstance(planned, float):
        return not abs(used - planned) > 1e-13 * abs(planned)
    return used is planned or bool(used == planned)


def _constraints_of(trial: FrozenTrial) -> dict[str, float] | None:
    """None if computing them failed. Optuna 4 has a list alone."""
    if (listed := trial.system_attrs.get("constraints", ())) is None:
        return None
    return getattr(trial, "constraints", None) or {str(k): g for k, g in enumerate(listed)}
