import math

import numpy as np
import pytest
from scipy.special import expit

from ltppm_ask_tell.models import logistic


def test_the_evidence_of_chance_is_the_beta_integral():
    expected = math.factorial(3) * math.factorial(7) / math.factorial(11)
    assert logistic.evidence_of_chance(np.arange(10) < 3) == pytest.approx(math.log(expected))


def test_the_weights_and_the_chance_that_made_the_data_are_found():
    rng, weights = np.random.default_rng(0), np.array([-2.0, 8.0])
    basis = np.column_stack([np.ones(20_000), rng.uniform(-1, 1, 20_000)])
    failed = rng.random(20_000) < 0.1 + 0.9 * expit(basis @ weights)
    found = logistic.Fit(np.zeros(2), 0.02, 0.0)
    for _ in range(3):
        found = logistic.fit(basis, failed, 20.0, found.weights, found.chance)
    np.testing.assert_allclose(found.weights, weights, rtol=0.1)
    assert found.chance == pytest.approx(0.1, abs=0.02)
    assert found.evidence > logistic.evidence_of_chance(failed)
