"""Opening the adapters' pickles of earlier releases.

A pickle names each class by its module, so those modules import `Discarded` under the old names.
"""

from collections import deque
from typing import Any

State = dict[str, Any]

# The first release's sampler kept its search in these. It is made again from the study.
_SEARCH = {"_study_name", "_axes", "_constraints", "_ledger", "_ids", "_heard", "_heard_below"}


class Discarded:
    """Stands for a class whose instances are not needed any more."""


def upgrade_sampler(state: State) -> State:
    own = {name: value for name, value in state.items() if name not in _SEARCH}
    # Trials store these as JSON, and they were kept as given, perhaps as NumPy's integers.
    own["_settings"] = own["_settings"] | {"archive_size": int(own["_settings"]["archive_size"])}
    own["_budget"] = own["_budget"] and int(own["_budget"])
    return {"_constraints_func": None, "_replica": (None, b"")} | own


def upgrade_generator(state: State) -> State:
    host = "xopt" if state.pop("_is_in_xopt", False) else None
    return {"_unnamed": {}, "_past": deque(), "host": host} | state
