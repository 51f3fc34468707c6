"""Which parameters a study's objective asks for only with certain values of another."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from optuna.distributions import BaseDistribution, CategoricalDistribution, IntDistribution
from optuna.trial import FrozenTrial

from ..variables.domains import spelling
from ..variables.names import tidy

_MOST_VALUES = 32  # Of an integer that others may depend on, such as a number of layers.

Pattern = frozenset[tuple[str, str | None]]  # A trial's names, each with its value in a rule.


class Condition(NamedTuple):
    """A parameter is left out where its `parent` is, or has one of these values."""

    parent: str
    values: frozenset[str | None]

    def holds(self, used: Mapping[str, str | None]) -> bool:
        return self.parent in used and used[self.parent] not in self.values

    def __str__(self) -> str:
        return f"{tidy(self.parent)} not in [{', '.join(sorted(map(str, self.values)))}]"


class Conditions:
    """Only what every completed trial bears out. A value that none has had leaves nothing out."""

    def __init__(self) -> None:
        self.found: dict[str, Condition] = {}
        self._patterns: dict[Pattern, None] = {}

    def follow(self, trial: FrozenTrial, names: list[str]) -> bool:
        """Of the searched `names`. True if they have changed."""
        params = (name for name in names if name in trial.params)
        used = {name: _literal(trial.params[name], trial.distributions[name]) for name in params}
        self._patterns[frozenset(used.items())] = None
        before, trials = dict(self.found), list[dict[str, str | None]]()
        first = dict(next(iter(self._patterns)))
        for name in names:
            own = self.found.get(name)
            if own.holds(used) != (name in used) if own else name not in used or name not in first:
                trials = trials or list(map(dict, self._patterns))
                self.found.pop(name, None)
                self.found |= _explanation(name, names, trials)
        return self.found != before


def _explanation(
    name: str, names: list[str], trials: list[dict[str, str | None]]
) -> dict[str, Condition]:
    """The parent with the fewest values that accounts for every trial, if there is one."""
    having, lacking = ([t for t in trials if (name in t) == has] for has in (True, False))
    options = []
    for parent in names:
        present = {trial.get(parent) for trial in having}
        absent = {trial[parent] for trial in lacking if parent in trial}
        if absent and None not in present | absent and present.isdisjoint(absent):
            options.append((len(present | absent), parent, frozenset(absent)))
    return {name: Condition(*min(options)[1:])} if options else {}


def _literal(value: Any, distribution: BaseDistribution) -> str | None:
    """None for what cannot be a parent's value."""
    if isinstance(distribution, IntDistribution):
        is_few = distribution.high - distribution.low < _MOST_VALUES * distribution.step
        return str(value) if is_few else None
    if not isinstance(distribution, CategoricalDistribution):
        return None
    words = [spelling(each) for each in distribution.choices]
    is_plain = all(
        word.replace("_", "").replace("-", "").replace(".", "").isalnum() for word in words
    )
    return f"'{spelling(value)}'" if is_plain and len(set(words)) == len(words) else None
