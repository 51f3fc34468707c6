"""How to search. Every front, and the checkpoint, takes the settings from these declarations."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from .. import validation
from .declaring import Declaration, declared

STRATEGIES = ("adaptive", "paper")


def _strategy(name: str, value: object) -> str:
    if not isinstance(value, str) or value not in STRATEGIES:
        raise ValueError(f"{name} must be 'adaptive' or 'paper', got {value!r}")
    return value


def _names(name: str, value: object) -> tuple[str, ...]:
    if isinstance(value, str) or not isinstance(value, Iterable):
        raise TypeError(f"{name} must be a list of names, got {value!r:.80}")
    return tuple(sorted(set(map(str, value))))


def checked_costs(name: str, value: object) -> tuple[float, ...]:
    if isinstance(value, str | Mapping) or not isinstance(value, Iterable):
        raise TypeError(f"{name} must be a list of numbers, got {value!r:.80}")
    costs = tuple(validation.positive(f"{name}[{k}]", each) for k, each in enumerate(value))
    if not costs or any(a >= b for a, b in pairwise(costs)):
        raise ValueError(f"{name} must ascend, to the true level's, got {list(costs)!r:.80}")
    return costs


def _targets(name: str, value: object) -> tuple[float | None, ...]:
    targets = validation.floats(name, value)
    if targets.ndim != 1 or np.isinf(targets).any():
        raise ValueError(f"{name} must be a number or None for each objective, got {value!r:.80}")
    return tuple(None if each != each else each for each in targets.tolist())


def _confidence(name: str, value: object) -> float:
    if not 0.5 <= (chance := validation.positive(name, value)) < 1:
        raise ValueError(f"{name} must be at least 0.5 and below 1, got {value}")
    return chance


def _count(default: int | None, least: int, help: str, **details: Any) -> Any:
    check = partial(validation.count, minimum=least)
    return declared(default, help, check=check, **{"flag": least} | details)


@dataclass(frozen=True)
class Settings:
    """A declaration has a `check`, which None skips if it is the default, and may have:

    flag: Studies, the command and the adapters take it too. The command reads it as `bool` or
        `float`, as one of a tuple of choices, or as a whole number from this one on.
    binds: A checkpoint of `minimize` that has another value belongs to another run.
    """

    max_evaluations: int | None = _count(None, 0, "The exact budget. By default none.", flag=1)
    archive_size: int = _count(300, 1, "The most points that the front holds.", binds=True)
    batch_size: int | None = _count(
        None, 1, "How many points an ask gives. By default the archive's size, or fewer."
    )
    strategy: str = declared(
        "adaptive",
        "'adaptive', or 'paper' for LT-PPM as published.",
        check=_strategy,
        flag=STRATEGIES,
        binds=True,
    )
    surrogate: bool | None = declared(
        None,
        "Whether to fit models to all results. By default the budget and the sizes decide. "
        "They suit slow simulators on any budget; without them a point costs microseconds.",
        check=validation.optional_flag,
        flag=bool,
        binds=True,
    )
    seed: int | None = _count(None, 0, "Makes the run repeatable. It is not saved.")
    jacobian: bool = declared(
        False,
        "Whether the caller can supply derivatives for the points that `needs_jac` marks.",
        check=validation.flag,
        binds=True,
    )
    costs: tuple[float, ...] | None = declared(
        None,
        "Of a run at each level of fidelity, ascending. The last level is the truth, and the "
        "budget counts in its runs.",
        check=checked_costs,
        binds=True,
    )
    targets: tuple[float | None, ...] | None = declared(
        None,
        "For each objective, a value that would do, or None. The front is then kept to the points "
        "that meet them all or, while there are none, to those that come nearest.",
        check=_targets,
        binds=True,
    )
    confidence: float = declared(
        0.95,
        "Under noise, how sure it must be that a feasible point meets all its constraints.",
        check=_confidence,
        flag=float,
    )
    bandwidth: float | None = declared(
        None,
        "The first bandwidth. Adaptive: the difference step as a share of each range (0.35). "
        "Paper: h (1e6).",
        check=validation.positive,
    )
    decay: float | None = declared(
        None,
        "Adaptive: the least share of a difference step that an iteration keeps (0.1). "
        "Paper: the factor on h for each `archive_size` evaluations (0.9).",
        check=partial(validation.positive, at_most=1.0),
    )
    without: tuple[str, ...] = declared(
        (), "Mechanisms of the search to leave out, to measure what they earn.", check=_names
    )

    def __post_init__(self) -> None:
        for each in fields(self):
            if (value := getattr(self, each.name)) is not None or each.default is not None:
                vars(self)[each.name] = each.metadata["check"](each.name, value)
        if self.surrogate and self.strategy == "paper":
            raise ValueError("surrogate=True needs the adaptive strategy, got strategy='paper'")
        if self.jacobian and len(self.costs or ()) > 1:
            raise ValueError("derivatives cannot go with costs: give them on the true level alone")


def shared_settings(*besides: str) -> list[Declaration]:
    """Those that every front takes, `besides` some that a host decides."""
    return [
        each for each in fields(Settings) if "flag" in each.metadata and each.name not in besides
    ]
