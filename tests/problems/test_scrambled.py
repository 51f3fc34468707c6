import pickle

import numpy as np
import pytest

from ltppm_ask_tell.problems import LSMOP, Scrambled


def random_points(problem):
    return np.random.default_rng(0).uniform(problem.lower, problem.upper, (8, problem.n_variables))


@pytest.mark.parametrize("number", range(1, 10))
def test_is_the_same_problem_in_other_variables(number):
    plain = LSMOP(number, 200)
    scrambled = Scrambled(plain, seed=number)
    x = random_points(scrambled)
    np.testing.assert_allclose(scrambled(x), plain(scrambled._rewiring(x)), rtol=1e-12)
    np.testing.assert_array_equal(scrambled.front(), plain.front())


def test_permutes_mirrors_half_and_widens_only_distance_variables():
    scrambled = Scrambled(LSMOP(1))
    from_lower, from_upper = scrambled._rewiring(np.array([scrambled.lower, scrambled.upper]))
    assert (from_lower > from_upper).sum() == 500
    assert (scrambled._rewiring.target == np.arange(1000)).sum() < 10
    lowest, highest = np.sort([from_lower, from_upper], axis=0)
    assert lowest[:2].tolist() == [0, 0]
    assert highest[:2].tolist() == [1, 1]
    for widening in (-lowest[2:], highest[2:] - 10):
        assert 0 < widening.min() < 0.1
        assert 1.9 < widening.max() < 2


def test_the_seed_decides():
    first, again, other = (Scrambled(LSMOP(1, 100), seed) for seed in (0, 0, 1))
    x = np.full(100, 0.25)
    assert first(x).tolist() == again(x).tolist() != other(x).tolist()


def test_scrambles_any_problem_and_survives_pickling():
    once = Scrambled(LSMOP(2, 100))
    twice = Scrambled(once, seed=1)
    x = random_points(twice)
    assert sorted(twice.lower) == sorted(once.lower)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(twice))(x), once(twice._rewiring(x)))


def test_bad_arguments_are_named():
    with pytest.raises(TypeError, match="problem must be a Problem"):
        Scrambled("LSMOP1")
    with pytest.raises(ValueError, match="seed must be at least 0"):
        Scrambled(LSMOP(1), -1)
