import pytest

from ltppm_ask_tell.search import mechanisms


@pytest.fixture(autouse=True)
def _one_search_at_a_time(request, monkeypatch):
    """The surrogate would do the other searches' work before them, and hide their faults."""
    if "surrogate" not in request.path.parts:
        monkeypatch.setattr(mechanisms, "ENABLED", mechanisms.ENABLED - {"surrogate"})
