"""The optimizer as an Optuna sampler."""

# The host is imported below `require`, which names the extra to install.
# ruff: noqa: E402

import threading
from typing import Any

import numpy as np

from ltppm_ask_tell import LTPPM
from ltppm_ask_tell._typing import Floats
from ltppm_ask_tell.adapters._ledger import Ledger
from ltppm_ask_tell.extras import require

require("optuna", "optuna")

from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler, RandomSampler
from optuna.study import Study, StudyDirection
from optuna.trial import FrozenTrial, TrialState

from ltppm_ask_tell.adapters._optuna_space import Axis

__all__ = ["LTPPMSampler"]


class LTPPMSampler(BaseSampler):
    """Use it wherever `NSGAIISampler()` would go.

    It learns from the study's storage, so enqueued trials, added ones and those of other
    processes all count. A parameter is drawn at random until a completed trial has used it.
    Constraints are those of `trial.set_constraint`.

    Args:
        seed: With one job, equal seeds give equal studies.
        budget: How many trials you plan in all, if you know. The search paces itself by it, and
            carries on beyond it.
        archive_size, strategy: As for `LTPPM`.
    """

    def __init__(
        self,
        seed: int | None = None,
        *,
        budget: int | None = None,
        archive_size: int = 300,
        strategy: str = "adaptive",
    ) -> None:
        self._settings: dict[str, Any] = {"archive_size": archive_size, "strategy": strategy}
        # A wrong argument should be refused now, not in the middle of the second trial.
        LTPPM([0.0], [1.0], 2, max_evaluations=budget, seed=seed, **self._settings)
        self._budget = budget
        self._entropy = np.random.SeedSequence(seed).entropy
        self._lock = threading.Lock()
        self._start(None)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_lock"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.Lock())

    def infer_relative_search_space(
        self, study: Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        # A parameter's range can change between trials, and only `sample_independent` is told it.
        return {}

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        """Ask for the trial's whole point, which `sample_independent` then hands out."""
        with self._lock:
            if study.study_name != self._study_name or self._has_heard(trial.number):
                self._start(study.study_name)
            self._catch_up(study, trial.number)
            if self._ledger is not None:
                batch = self._ledger.ask(1)
                self._ids[trial.number] = int(batch.ids[0])
                self._plans[trial.number] = {
                    name: (axis, at)
                    for (name, axis), at in zip(
                        self._axes.items(), batch.x[0].tolist(), strict=True
                    )
                }
        return {}

    def sample_independent(
        self,
        study: Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        if planned := self._plans.get(trial.number, {}).get(param_name):
            axis, coordinate = planned
            return axis.value(coordinate, param_distribution)
        seed = self._random(trial.number, len(trial.params)).integers(2**32)
        return RandomSampler(int(seed)).sample_independent(
            study, trial, param_name, param_distribution
        )

    def _start(self, study_name: str | None) -> None:
        self._study_name = study_name
        self._axes: dict[str, Axis] = {}
        self._constraints: list[str] = []
        self._ledger: Ledger | None = None
        # By the number of a running trial: its point's id, and its coordinates by parameter.
        self._ids: dict[int, int] = {}
        self._plans: dict[int, dict[str, tuple[Axis, float]]] = {}
        # The finished trials taken in so far: all below the first, and those in the second.
        self._heard_below = 0
        self._heard: set[int] = set()

    def _has_heard(self, number: int) -> bool:
        return number < self._heard_below or number in self._heard

    def _random(self, *context: int) -> np.random.Generator:
        """Trial numbers are unique, so processes with one seed draw different numbers."""
        return np.random.default_rng(np.random.SeedSequence(self._entropy, spawn_key=context))

    def _catch_up(self, study: Study, number: int) -> None:
        """Take in the trials that have finished since the last time, in whatever process."""
        trials = study.get_trials(deepcopy=False)
        news = []
        for trial in reversed(trials):
            if trial.number < self._heard_below:
                break
            if trial.state.is_finished() and trial.number not in self._heard:
                news.append(trial)
        news.reverse()
        if self._grow(news):
            self._rebuild(study, number)
            self._report(study, [trial for trial in trials if trial.state == TrialState.COMPLETE])
        else:
            self._report(study, news)
        for trial in news:
            self._heard.add(trial.number)
            self._plans.pop(trial.number, None)
        while self._heard_below in self._heard:
            self._heard.remove(self._heard_below)
            self._heard_below += 1

    def _grow(self, trials: list[FrozenTrial]) -> bool:
        """Make room for new parameters, ranges and constraints. True if there were any."""
        axes, constraints = dict(self._axes), dict.fromkeys(self._constraints)
        for trial in trials:
            if trial.state != TrialState.COMPLETE:
                continue
            constraints.update(dict.fromkeys(trial.constraints))
            for name, distribution in trial.distributions.items():
                if name in axes:
                    axes[name] = axes[name].covering(distribution)
                elif not distribution.single():
                    axes[name] = Axis(distribution)
        grown = axes != self._axes or len(constraints) > len(self._constraints)
        self._axes, self._constraints = axes, list(constraints)
        return grown and bool(axes)

    def _rebuild(self, study: Study, number: int) -> None:
        axes = self._axes.values()
        remaining = (self._budget or 0) - number
        optimizer = LTPPM(
            [axis.lower for axis in axes],
            [axis.upper for axis in axes],
            len(study.directions),
            max_evaluations=remaining if remaining > 0 else None,
            maximize=[direction == StudyDirection.MAXIMIZE for direction in study.directions],
            n_constraints=len(self._constraints),
            integer=[axis.integer for axis in axes],
            seed=int(self._random(number).integers(2**63)),
            **self._settings,
        )
        self._ledger = Ledger(optimizer)
        self._ids.clear()

    def _report(self, study: Study, trials: list[FrozenTrial]) -> None:
        if self._ledger is None or not trials:
            return
        ids = [self._ids.pop(trial.number, None) for trial in trials]
        x = np.empty((len(trials), len(self._axes)))
        f = np.full((len(trials), len(study.directions)), np.nan)
        g = np.full((len(trials), len(self._constraints)), np.nan)
        for row, (trial, point_id) in enumerate(zip(trials, ids, strict=True)):
            x[row] = self._point(trial, None if point_id is None else self._ledger.asked[point_id])
            if trial.state == TrialState.COMPLETE:
                constraints = trial.constraints
                f[row] = trial.values
                g[row] = [constraints.get(name, 0.0) for name in self._constraints]
        self._ledger.report(ids, x, f, g)

    def _point(self, trial: FrozenTrial, asked: Floats | None) -> list[float]:
        """The point that was evaluated. Where the trial left a parameter out, any value is true."""
        params, distributions = trial.params, trial.distributions
        point = []
        for column, (name, axis) in enumerate(self._axes.items()):
            at = axis.middle if asked is None else float(asked[column])
            if name in params and (
                asked is None or params[name] != axis.value(at, distributions[name])
            ):
                at = axis.coordinate(params[name])
            point.append(at)
        return point
