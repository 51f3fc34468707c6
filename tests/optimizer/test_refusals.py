"""Bad input gets an error that names the cause, and changes nothing."""

import numpy as np
import pytest

from ltppm_ask_tell import LTPPM
from tests.support import distances, snapshot

pytestmark = pytest.mark.filterwarnings("error")

SETTINGS = [
    ({"n_objectives": 0}, ValueError, "n_objectives must be at least 1, got 0"),
    ({"n_objectives": 2.5}, ValueError, "n_objectives must be a whole number, got 2.5"),
    ({"n_objectives": "2"}, TypeError, "n_objectives.*'2'"),
    ({"n_objectives": True}, TypeError, "n_objectives.*True"),
    ({"n_objectives": 10**14}, ValueError, "n_objectives.*memory"),
    ({"n_constraints": -1}, ValueError, "n_constraints.*-1"),
    ({"n_constraints": 10**14}, ValueError, "n_constraints.*memory"),
    ({"max_evaluations": -1}, ValueError, "max_evaluations.*-1"),
    ({"max_evaluations": np.nan}, ValueError, "max_evaluations.*nan"),
    ({"max_evaluations": np.inf}, ValueError, "max_evaluations.*inf"),
    ({"archive_size": 0}, ValueError, "archive_size.*0"),
    ({"archive_size": 10**15}, ValueError, "archive_size.*memory"),
    ({"batch_size": 0}, ValueError, "batch_size.*0"),
    ({"batch_size": 10**15}, ValueError, "batch_size.*memory"),
    ({"strategy": "Paper"}, ValueError, "'adaptive' or 'paper', got 'Paper'"),
    ({"strategy": ["paper"]}, ValueError, "strategy"),
    ({"maximize": [True]}, ValueError, r"maximize.*\(2,\).*got \(1,\)"),
    ({"maximize": "no"}, TypeError, "maximize.*'no'"),
    ({"maximize": [1, -1]}, TypeError, r"maximize.*\[1, -1\]"),
    ({"bandwidth": 0}, ValueError, "bandwidth must be above 0"),
    ({"bandwidth": np.inf}, ValueError, "bandwidth.*inf"),
    ({"bandwidth": np.nan}, ValueError, "bandwidth.*nan"),
    ({"bandwidth": "wide"}, TypeError, "bandwidth.*'wide'"),
    ({"decay": 0}, ValueError, "decay must be above 0"),
    ({"decay": 1.5}, ValueError, "decay.*at most 1, got 1.5"),
    ({"seed": -1}, ValueError, "seed.*-1"),
    ({"seed": np.random.default_rng(0)}, TypeError, "seed.*Generator"),
    ({"x0": [0.5, 0.5]}, ValueError, r"x0 must have shape \(n, 3\).*got \(2,\)"),
    ({"x0": np.zeros((3, 5))}, ValueError, "x0.*transposed"),
    ({"x0": [[0, 0, 0], [0, 0, 1.5]]}, ValueError, r"x0 row 1, column 2.*\[0.0, 1.0\], got 1.5"),
    ({"x0": [0, np.nan, 0]}, ValueError, "x0 row 0, column 1.*nan"),
    ({"x0": [0.5, 0, 0], "integer": True}, ValueError, "x0 row 0, column 0.*whole"),
    ({"max_evaluation": 5}, TypeError, "max_evaluation"),
]


@pytest.mark.parametrize(("wrong", "error", "message"), SETTINGS)
def test_a_wrong_setting_is_refused(strategy, wrong, error, message):
    with pytest.raises(error, match=message):
        LTPPM([0, 0, 0], [1, 1, 1], **{"n_objectives": 2, "strategy": strategy} | wrong)


F, G, X = np.zeros((3, 2)), np.zeros((3, 1)), np.zeros((3, 4))

# Ids 0-19 are told, 20 is cancelled and 21-29 are pending.
CALLS = [
    ("ask", (-1,), ValueError, "n must be at least 0, got -1"),
    ("ask", (1.5,), ValueError, "n must be a whole number, got 1.5"),
    ("ask", ("3",), TypeError, "n must be a whole number, got '3'"),
    ("ask", (10**14,), ValueError, "n=100,000,000,000,000.*memory"),
    ("ask", (10**30,), ValueError, "memory"),
    ("tell", ([21, 22, 30], F, G), ValueError, "id 30 is unknown"),
    ("tell", ([21, 22, -1], F, G), ValueError, "id -1 is unknown"),
    ("tell", ([21, 22, 5], F, G), ValueError, "id 5 was already told"),
    ("tell", ([21, 22, 20], F, G), ValueError, "id 20 was already told or cancelled"),
    ("tell", ([21, 22, 21], F, G), ValueError, "id 21 is repeated"),
    ("tell", ([21, 22, 23.5], F, G), ValueError, "ids must be whole numbers, got 23.5"),
    ("tell", ([21, 22, np.nan], F, G), ValueError, "ids must be whole numbers, got nan"),
    ("tell", ([21, 22, 2**64 + 23], F, G), ValueError, "ids must be whole numbers"),
    ("tell", ([True, True, False], F, G), TypeError, "ids.*flags"),
    ("tell", (["21", "22", "23"], F, G), TypeError, "ids"),
    ("tell", (None, F, G), TypeError, "ids.*None"),
    ("tell", (X, F, G), ValueError, r"Batch or ids.*got shape \(3, 4\)"),
    ("tell", ([21, 22, 23], F.T, G), ValueError, r"f must.*\(3, 2\).*got \(2, 3\).*transposed"),
    ("tell", ([21, 22, 23], F[:2], G), ValueError, r"f must.*\(3, 2\).*got \(2, 2\)"),
    ("tell", ([21, 22, 23], F[0], G), ValueError, r"f must.*\(3, 2\).*got \(2,\)"),
    ("tell", ([21, 22, 23], F.ravel(), G), ValueError, r"f must.*got \(6,\)"),
    ("tell", ([21, 22, 23], F[None], G), ValueError, r"f must.*got \(1, 3, 2\)"),
    ("tell", ([21, 22, 23], [], G), ValueError, r"f must.*got \(0,\)"),
    ("tell", ([21, 22, 23], [[1, 2], [3, 4], [5]], G), TypeError, "f must.*equal length"),
    ("tell", ([21, 22, 23], F + 1j, G), TypeError, "f must be real numbers"),
    ("tell", ([21, 22, 23], F.astype(str), G), TypeError, "f must be real numbers"),
    ("tell", ([21, 22, 23], None, G), TypeError, "f must.*None"),
    ("tell", (21, {"cost": 1, "mass": 2}, 0), TypeError, "f must be real numbers"),
    ("tell", ([21, 22, 23], F), ValueError, "g is missing.*n_constraints=1"),
    ("tell", ([21, 22, 23], F, F), ValueError, r"g must.*\(3, 1\).*got \(3, 2\)"),
    ("tell", ([21, 22, 23], F, G.T), ValueError, "g must.*transposed"),
    ("cancel", ([21, 30],), ValueError, "id 30 is unknown"),
    ("cancel", ([21, 5],), ValueError, "id 5 was already told"),
    ("cancel", ([21, 21],), ValueError, "id 21 is repeated"),
    ("add", (X[:, :3], F, G), ValueError, r"x must have shape \(n, 4\).*got \(3, 3\)"),
    ("add", (X.T, F, G), ValueError, "x must.*transposed"),
    ("add", (X - np.eye(3, 4, 2), F, G), ValueError, "x row 0, column 2.*got -1.0"),
    ("add", ([0, 0, 0, np.nan], F[0], 0), ValueError, "x row 0, column 3.*got nan"),
    ("add", ([0.5, 0, 0, 0], F[0], 0), ValueError, "x row 0, column 0.*whole number"),
    ("add", (X, F[:2], G), ValueError, r"f must.*\(3, 2\)"),
    ("add", (X, F), ValueError, "g is missing"),
    ("__setattr__", ("max_evaluations", 28), ValueError, "max_evaluations.*at least 29, got 28"),
]


@pytest.mark.parametrize(("method", "arguments", "error", "message"), CALLS)
def test_a_wrong_call_is_refused_and_changes_nothing(strategy, method, arguments, error, message):
    opt = LTPPM(
        0,
        np.ones(4),
        2,
        n_constraints=1,
        integer=[1, 0, 0, 0],
        archive_size=5,
        strategy=strategy,
        seed=0,
    )
    batch = opt.ask(20)
    opt.tell(batch, distances(batch.x), np.zeros(20))
    opt.cancel(opt.ask(10).ids[0])
    before = snapshot(opt)
    with pytest.raises(error, match=message):
        getattr(opt, method)(*arguments)
    assert snapshot(opt) == before


def test_constraints_that_were_never_declared_are_refused(strategy):
    opt = LTPPM([0], [1], 2, strategy=strategy)
    with pytest.raises(ValueError, match="n_constraints=0"):
        opt.tell(opt.ask(3), F, G)


def test_an_id_is_unknown_before_anything_is_asked(strategy):
    with pytest.raises(ValueError, match="id 0 is unknown"):
        LTPPM([0], [1], 2, strategy=strategy).tell(0, [1, 2])
