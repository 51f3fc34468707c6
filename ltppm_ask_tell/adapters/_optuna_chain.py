"""The order of a study's asks and tells, on which all its samplers agree through the storage.

Each trial that the search proposes has a link among its system attributes. It names the linked
trial before it, and the trials that were unfinished at the time. An optimizer is repeatable, so
whoever follows the links has the same one, and they all share its stencils.
"""

import time
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from typing import Any

from optuna.trial import FrozenTrial, TrialState

KEY = "ltppm:link"
Link = dict[str, Any]
Trials = Sequence[FrozenTrial]

# A sampler links its trial at once, so one that takes this long is dead, or is another kind.
_SECONDS_TO_LINK = 10.0


def link_of(trial: FrozenTrial) -> Link | None:
    """Retried and added trials bring along the attributes of another."""
    link = trial.system_attrs.get(KEY)
    is_own = isinstance(link, dict) and link.get("version") == 1 and link["number"] == trial.number
    return link if is_own else None


def last_linked(trials: Trials) -> int:
    """-1 if none is."""
    return next((trial.number for trial in reversed(trials) if link_of(trial)), -1)


def links_to(trials: Trials, last: int, after: int) -> list[Link]:
    """In order, back to the first whose predecessor is `after` or earlier, or is missing."""
    links = []
    while last > after and (link := link_of(trials[last])):
        links.append(link)
        last = link["after"]
    return links[::-1]


def new_link(trials: Trials, last: int, number: int) -> Link:
    before = link_of(trials[last]) if last >= 0 else None
    candidates = [*before["unfinished"], *range(last, number)] if before else range(number)
    unfinished = [k for k in candidates if not trials[k].state.is_finished()]
    return {"version": 1, "number": number, "after": last, "unfinished": unfinished}


def await_turn(read: Callable[[], Trials], number: int) -> Trials:
    """The study's trials, once those that began just before this one have been linked."""
    head, pause, deadline = None, 0.0005, 0.0
    while True:
        trials = read()
        if (last := last_linked(trials)) != head:
            head, deadline = last, time.monotonic() + _SECONDS_TO_LINK
        if time.monotonic() > deadline or not any(map(_may_link, trials[last + 1 : number])):
            return trials
        time.sleep(pause := min(2 * pause, 0.02))


def _may_link(trial: FrozenTrial) -> bool:
    # An enqueued trial is numbered long before it starts, and is linked only if it is still last.
    if trial.state != TrialState.RUNNING or trial.params or "fixed_params" in trial.system_attrs:
        return False
    # Within a minute of now, in any time zone: starts are in their own machine's local time.
    age = datetime.now() - (trial.datetime_start or datetime.min)
    return (age + timedelta(minutes=1)) % timedelta(minutes=15) < timedelta(minutes=2)
