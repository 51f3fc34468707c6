import pytest
from hypothesis import HealthCheck, settings

# No deadline or health check on time: a first call compiles kernels.
settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
# For a longer search: pytest --hypothesis-profile=thorough
settings.register_profile(
    "thorough", settings.get_profile("quick"), derandomize=False, max_examples=1500
)
settings.load_profile("quick")

pytest.register_assert_rewrite("tests.support")


@pytest.fixture(params=["adaptive", "paper"])
def strategy(request):
    return request.param
