"""The recombination weights, against the mean over every way of breaking the ties."""

import itertools

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from ltppm_ask_tell.search.evolution import rank_weights


def weights_with_ties_broken_every_way(levels):
    count, half = len(levels), len(levels) // 2
    by_rank = np.array([np.log((count + 1) / 2 / rank) for rank in range(1, half + 1)])
    by_rank = np.append(by_rank / by_rank.sum(), np.zeros(count - half))
    orders = np.array(list(itertools.permutations(range(count))))
    orders = orders[(np.diff(levels[orders]) >= 0).all(axis=1)]
    return by_rank[orders.argsort(axis=1)].mean(axis=0)


@given(st.lists(st.integers(0, 6), min_size=4, max_size=7))
def test_equals_share_the_weights_that_chance_would_give_them(costs):
    levels = np.unique(np.sort(costs), return_inverse=True)[1]
    expected = weights_with_ties_broken_every_way(levels)
    np.testing.assert_allclose(rank_weights(levels).clip(0), expected, atol=1e-15)
