"""A limit's price is that of the closed form, or unknown; and in ordinary cases it is known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ltppm_ask_tell import Choice, Integer, Real, Study
from ltppm_ask_tell.analysis.local_problem import Design
from ltppm_ask_tell.analysis.prices import Prices
from tests.study.test_insight import spent


def gain_of(path, variables, simulate, limit, **options):
    study = spent(path, variables, simulate, 150, minimize="f", constraints=limit, **options)
    return study.prices()[0]["gains"]["f"]


def quartic(x, y):
    return {"f": x**4 + y**4, "g": x + y}


@pytest.mark.parametrize("box", [(0.9, 1.1), (0, 100), (-1000, 1000)], ids=str)
@pytest.mark.long
def test_the_width_of_the_box_does_not_matter(tmp_path, box):
    options, gains = {"minimize": "f", "constraints": "g >= 2", "max_evaluations": 200}, []
    for seed in range(12):
        variables = dict.fromkeys("xy", Real(*box))
        study = Study.create(tmp_path / str(seed), variables, seed=seed, **options)
        study.run(quartic)
        gains.append(study.prices()[0]["gains"]["f"])
    known = np.array(gains)[~np.isnan(gains)]  # In the widest box, some runs end far off.
    assert len(known) >= 3
    np.testing.assert_allclose(known, 2 - 2 * 0.99**4, rtol=0.2)


@pytest.mark.parametrize("seed", [1, 2])
def test_a_search_that_kept_to_the_limit_gives_no_wrong_gain(tmp_path, seed):
    gain = gain_of(tmp_path, dict.fromkeys("xy", Real(-1000, 1000)), quartic, "g >= 2", seed=seed)
    assert np.isnan(gain) or gain == pytest.approx(2 - 2 * 0.99**4, rel=0.2)


@pytest.mark.parametrize(
    ("t", "limit", "expected"),
    [
        (Real(0, 10, step=0.001), 4, 0.04),
        (Real(0, 3, step=0.0125), 4, 0.025),
        (Integer(0, 10), 4, 0),
        (Integer(1, 1000, log=True), 500, 4),
    ],
)
def test_whole_variables_move_by_whole_steps(tmp_path, t, limit, expected):
    def simulate(t, y):
        return {"f": 2 * t + (y - 0.3) ** 2, "g": 2 * t}

    gain = gain_of(tmp_path, {"t": t, "y": Real(0, 1)}, simulate, f"g >= {limit}")
    assert gain == pytest.approx(expected, rel=0.1)


def test_a_whole_variable_and_a_category_that_the_limit_does_not_move(tmp_path):
    def simulate(n, x, metal):
        return {"f": 3 * x**2 + 0.15 * n**2 + (metal == "al"), "g": n * x}

    variables = {"n": Integer(1, 8), "x": Real(0, 5), "metal": Choice(["al", "cu"])}
    assert gain_of(tmp_path, variables, simulate, "g >= 2") == pytest.approx(0.0265, rel=0.1)


def test_under_an_equality(tmp_path):
    variables, rule = {"x": Real(0, 2, size=3)}, "sum(x) = 3"
    gain = gain_of(tmp_path, variables, lambda x: {"f": x @ x, "g": x[0]}, "g >= 1.5", rules=rule)
    assert gain == pytest.approx(1.5 * 1.5**2 - 1.485**2 - 1.515**2 / 2, rel=0.1)


def test_beside_a_penalty(tmp_path):
    def simulate(x, y):
        return quartic(x, y) | ({"f": 1e10} if x > 1.3 else {})

    gain = gain_of(tmp_path, dict.fromkeys("xy", Real(0, 3)), simulate, "g >= 2")
    assert gain == pytest.approx(2 - 2 * 0.99**4, rel=0.1)


def test_a_relaxation_beyond_the_models_reach_is_unknown(tmp_path, caplog):
    def simulate(x, y):
        return quartic(x, y) | {"g": 1000 + x + y}

    assert np.isnan(gain_of(tmp_path, dict.fromkeys("xy", Real(-3, 3)), simulate, "g >= 1002"))
    assert "the gains are unknown for 'g >= 1002'" in caplog.text


@given(
    size=st.integers(1, 5),
    powers=st.sampled_from([(2, 1), (4, 1), (6, 1), (1, -1), (3, 0.5)]),
    width=st.sampled_from([1.5, 10, 1e4]),
    unit=st.sampled_from([1e-9, 1, 1e7]),
    share=st.sampled_from([0.001, 0.01, 0.3, 0.9]),
    noise=st.sampled_from([0, 1e-6, 0.05]),
    seed=st.integers(0, 99),
)
def test_a_sum_of_powers_under_another(size, powers, width, unit, share, noise, seed):
    """The optimum has every x at 1, and the results close in on it as a search's do."""
    (p, q), rng = powers, np.random.default_rng(seed)
    x = 1 + rng.uniform(-1, 1, (120, size)) * np.geomspace(0.9, 1e-3, 120)[:, None]
    f = (x**p).mean(axis=1) - 1 + noise * rng.normal(size=len(x))
    g = np.sign(q) * (1 - (x**q).mean(axis=1))
    place, none = np.full(size, 1 / width), np.empty((0, size))
    design = Design(place, np.zeros(size), np.zeros(1), none, np.empty(0))
    prices = Prices(design, (x - 1) / width, np.column_stack([unit * f, g / unit]))
    (gain,) = prices.gains(np.array([0]), share / unit) / unit
    if not np.isnan(gain) or (share <= 0.01 and noise < 0.01):
        assert gain == pytest.approx(1 - (1 - np.sign(q) * share) ** (p / q), rel=0.2)


@pytest.mark.parametrize(("budget", "least_known"), [(25, 0), (100, 8)])
def test_a_short_run_prices_a_beam_rightly_or_not_at_all(tmp_path, budget, least_known):
    def beam(w, t):
        return {"f": w * t, "h": 1 / (w * t**3), "g": t / w}

    variables, ratios = {"w": Real(1, 3), "t": Real(2, 5)}, []
    for seed in range(10):
        (folder := tmp_path / str(seed)).mkdir()
        study = spent(folder, variables, beam, budget, constraints="g <= 2", seed=seed)
        (knee,), (price,) = study.pick(), study.prices()
        expected = {"f": knee["f"] * (1 - 1.01**-0.5), "h": knee["h"] * (1 - 1 / 1.01)}
        ratios.append([price["gains"][name] / gain for name, gain in expected.items()])
    is_known = ~np.isnan(ratios)
    assert is_known.all(axis=1).sum() >= least_known
    np.testing.assert_allclose(np.array(ratios)[is_known], 1, rtol=0.2)


@pytest.mark.parametrize("unit", [1e-200, 1e300])
def test_numbers_too_extreme_to_fit_give_no_wrong_gain(tmp_path, unit):
    gain = gain_of(tmp_path, {"x": Real(0, 1)}, lambda x: {"f": unit * x, "g": x}, "g >= 0.5")
    assert np.isnan(gain) or gain / unit == pytest.approx(0.005, rel=0.1)
