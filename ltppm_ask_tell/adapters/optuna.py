"""The optimizer as an Optuna sampler."""

# The host is imported below `require`, which names the extra to install.
# ruff: noqa: E402

import copy
import math
import pickle
import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ltppm_ask_tell import validation
from ltppm_ask_tell.extras import require
from ltppm_ask_tell.formulation.declaring import takes
from ltppm_ask_tell.formulation.rules.rules import checked_texts
from ltppm_ask_tell.formulation.settings import Settings, shared_settings
from ltppm_ask_tell.formulation.space import Space
from ltppm_ask_tell.variables.encoding import Encoding

require("optuna", "optuna")

from optuna.distributions import BaseDistribution, IntDistribution, distribution_to_json
from optuna.samplers import BaseSampler, RandomSampler
from optuna.study import Study, StudyDirection
from optuna.trial import FrozenTrial, TrialState

from ltppm_ask_tell.adapters import _optuna_chain as chain
from ltppm_ask_tell.adapters._migrations import upgrade_sampler
from ltppm_ask_tell.adapters._optuna_replica import Plan, Replica
from ltppm_ask_tell.adapters._optuna_space import domain_of, fitted, overlap

__all__ = ["LTPPMSampler"]

# A pickle's replica of another version is dropped, and made again from the study. Raise it
# when the search changes, or that sampler would follow the links to other points than the rest.
_REPLICA_VERSION = 7


class LTPPMSampler(BaseSampler):
    """Use it wherever `NSGAIISampler()` would go.

    All samplers on one study, in any processes and at any time, carry on one search. Enqueued and
    added trials count too. A parameter is drawn at random until a completed trial has used it.

    Args:
        seed: With one job, equal seeds give equal studies.
        budget: How many trials you plan in all, if you know. The search paces itself by it, and
            carries on beyond it.
        constraints_func: Gives a finished trial's constraints, each met when at most 0. Those of
            `trial.set_constraint` need no such function.
        rules: As in a study, by the parameters' names.
        search_space: By name, distributions that are searched from the first trial on. Rules need
            those of their parameters.
        noisy: Whether the outputs are noisy. `estimates` then gives the front to trust.
    """

    @takes(shared_settings("max_evaluations", "batch_size"))
    def __init__(
        self,
        seed: int | None = None,
        *,
        budget: int | None = None,
        constraints_func: Callable[[FrozenTrial], Sequence[float]] | None = None,
        rules: str | Iterable[str] = (),
        search_space: Mapping[str, BaseDistribution] | None = None,
        noisy: bool = False,
        **settings: Any,
    ) -> None:
        # A wrong argument should be refused now, not in the middle of the second trial.
        checked, usual = vars(Settings(max_evaluations=budget, seed=seed, **settings)), Settings()
        settings = {name: checked[name] for name in settings if checked[name] != vars(usual)[name]}
        # Trials store these, and other settings start the search anew.
        settings |= {name: checked[name] for name in ("archive_size", "strategy")}
        if validation.flag("noisy", noisy):
            settings["noisy"] = True
        settings |= _declared_space(checked_texts(rules), search_space or {})
        if constraints_func is not None and not callable(constraints_func):
            raise TypeError(f"constraints_func must be callable, got {constraints_func!r:.80}")
        self._settings, self._budget = settings, checked["max_evaluations"]
        self._entropy = np.random.SeedSequence(seed).entropy
        self._constraints_func = constraints_func
        self._replica: Replica | None = None
        self._plans: dict[tuple[int, object], Plan] = {}
        self._lock = threading.Lock()

    def __getstate__(self) -> dict[str, Any]:
        with self._lock:
            replica = _REPLICA_VERSION, pickle.dumps(self._replica)
        own = {name: value for name, value in vars(self).items() if name != "_lock"}
        return own | {"_replica": replica, "_plans": {}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = upgrade_sampler(state)
        version, data = state["_replica"]
        vars(self).update(state, _plans={}, _lock=threading.Lock())
        self._replica = pickle.loads(data) if version == _REPLICA_VERSION else None

    def reseed_rng(self) -> None:
        self._entropy = np.random.SeedSequence().entropy

    def before_trial(self, study: Study, trial: FrozenTrial) -> None:
        """Give the trial its place in the search, before the objective can keep others waiting."""
        if chain.link_of(trial) or trial.state != TrialState.RUNNING:
            return
        trials = chain.await_turn(lambda: _trials_of(study), trial.number)
        if (last := chain.last_linked(trials)) < trial.number:
            link = chain.new_link(trials, last, trial.number)
            link |= {
                "seed": self._seed_of(study),
                "budget": self._budget,
                "settings": self._settings,
            }
            study._storage.set_trial_system_attr(trial._trial_id, chain.KEY, link)

    def infer_relative_search_space(
        self, study: Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        # A parameter's range can change between trials, and only `sample_independent` is told it.
        return {}

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        return {}

    def sample_independent(
        self,
        study: Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        planned = self._plan(study, trial).get(param_name)
        if planned and overlap(planned[1], param_distribution):
            return fitted(planned[0], param_distribution)
        sampler = RandomSampler(self._seed(trial.number, len(trial.params)) % 2**32)
        value = sampler.sample_independent(study, trial, param_name, param_distribution)
        is_whole = isinstance(param_distribution, IntDistribution)
        return fitted(value, param_distribution) if is_whole else value

    def after_trial(
        self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None
    ) -> None:
        self._plans.pop(_identity(trial), None)
        if self._constraints_func and state in (TrialState.COMPLETE, TrialState.PRUNED):
            constraints = None
            try:
                found = [float(value) for value in self._constraints_func(trial)]
                if any(map(math.isnan, found)):
                    raise ValueError(f"constraints_func must not give NaN, got {found!r:.80}")
                constraints = found
            finally:  # Where Optuna's own samplers keep them.
                study._storage.set_trial_system_attr(trial._trial_id, "constraints", constraints)

    def estimates(self, study: Study) -> list[dict[str, Any]]:
        """The feasible front: each design's "params", "values" and their standard "errors".

        `study.best_trials` has the values as they were told, and so the luckiest.
        """
        with self._lock:
            trials = _trials_of(study)
            return copy.deepcopy(self._caught_up(study, trials, len(trials))).front(trials)

    def _plan(self, study: Study, trial: FrozenTrial) -> Plan:
        """The trial's whole point. One that is not linked has none."""
        with self._lock:
            if (plan := self._plans.get(_identity(trial))) is None:
                trials = _trials_of(study)
                if not chain.link_of(trials[trial.number]) and not trial.params:
                    self.before_trial(study, trial)  # A sampler round this one may not pass it on.
                    trials = _trials_of(study)
                plan = self._caught_up(study, trials, trial.number).plans.get(trial.number, {})
                self._plans[_identity(trial)] = plan
            return plan

    def _caught_up(self, study: Study, trials: chain.Trials, number: int) -> Replica:
        replica, self._replica = self._replica, None  # It is kept only if this gets to the end.
        last = chain.last_linked(trials)
        if replica is not None:
            links = chain.links_to(trials, last, replica.head)
            joins = (links[0]["after"] if links else last) == replica.head >= 0
            if not (joins and trials[replica.head].datetime_start == replica.started):
                replica = None
        if replica is None:
            replica = Replica([each == StudyDirection.MAXIMIZE for each in study.directions])
            links = chain.links_to(trials, last, -1)
        for link in links:
            # A later link may count a trial as finished that these trials, read earlier, do not.
            if link["number"] <= number:
                replica.follow(link, trials)
        self._replica = replica
        return replica

    def _seed_of(self, study: Study) -> int:
        """That of its first sampler. `add_trials` copies another study's links, but not this."""
        storage, study_id = study._storage, study._study_id
        if (seed := storage.get_study_system_attrs(study_id).get(chain.KEY)) is None:
            storage.set_study_system_attr(study_id, chain.KEY, seed := self._seed())
        return int(seed)

    def _seed(self, *context: int) -> int:
        """Trial numbers are unique, so processes with one seed draw different numbers."""
        return int(np.random.SeedSequence(self._entropy, spawn_key=context).generate_state(1)[0])


def _declared_space(rules: list[str], space: Mapping[str, BaseDistribution]) -> dict[str, Any]:
    """As trials store it. Raises ValueError if the rules are wrong, or cannot be met."""
    if not space:
        if rules:
            raise ValueError("rules need search_space, or the first trials could not meet them")
        return {}
    encoding = Encoding({name: domain_of(each) for name, each in space.items()})
    Space(**encoding.arguments(), rules=encoding.rules(rules))
    return {"rules": rules, "search_space": {k: distribution_to_json(v) for k, v in space.items()}}


def _trials_of(study: Study) -> chain.Trials:
    # From the storage, because some pruners hand samplers a study that shows only some trials.
    return study._storage.get_all_trials(study._study_id, deepcopy=False)


def _identity(trial: FrozenTrial) -> tuple[int, object]:
    return trial.number, trial.datetime_start
