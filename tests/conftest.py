import pytest
from hypothesis import HealthCheck, settings

from ltppm_ask_tell.search import handover

# No deadline or health check on time: a first call compiles kernels.
settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow],
)
# For a longer search: pytest --hypothesis-profile=thorough
settings.register_profile(
    "thorough", settings.get_profile("quick"), derandomize=False, max_examples=1500
)
settings.load_profile("quick")

pytest.register_assert_rewrite("tests.support")


def pytest_configure(config):
    config.addinivalue_line("markers", "full_lead: the surrogate leads for as long as users see")


@pytest.fixture(autouse=True)
def _short_lead(request, monkeypatch):
    """Every default run then goes through the models and the handover, in a fraction of a second.

    Other processes keep the full lead.
    """
    if not request.node.get_closest_marker("full_lead"):
        monkeypatch.setattr(handover, "LEADS", (24, 24))
        monkeypatch.setattr(handover, "LEAST_ROUNDS", 0)


@pytest.fixture(params=["adaptive", "paper"])
def strategy(request):
    return request.param
