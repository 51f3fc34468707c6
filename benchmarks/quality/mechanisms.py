"""The one place where the benchmarks reach into the search."""

from contextlib import nullcontext
from unittest import mock


def without(names):
    """A context in which new optimizers lack these mechanisms."""
    if not names:
        return nullcontext()
    from ltppm_ask_tell.search import mechanisms

    if unknown := set(names) - mechanisms.ENABLED:
        raise ValueError(f"{unknown} is not among the mechanisms {sorted(mechanisms.ENABLED)}")
    return mock.patch.object(mechanisms, "ENABLED", mechanisms.ENABLED - set(names))
