from collections import Counter

import numpy as np
import pytest

from ltppm_ask_tell import LTPPM


@pytest.fixture
def heard(monkeypatch):
    """Counts the points that reach any real optimizer by `tell`, `cancel` and `add`."""
    counts = Counter()

    def counting(name, method):
        def counted(self, points, *results):
            method(self, points, *results)
            counts[name] += len(points)
            if name == "tell":
                counts.update(["failed"] * int((~np.isfinite(results[0]).all(axis=1)).sum()))

        return counted

    for name in ("tell", "cancel", "add"):
        monkeypatch.setattr(LTPPM, name, counting(name, getattr(LTPPM, name)))
    return counts
