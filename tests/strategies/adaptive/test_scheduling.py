import numpy as np
import pytest

from ltppm_ask_tell.kernels.tickets import ID, SOURCE
from ltppm_ask_tell.search.gate import Gate
from ltppm_ask_tell.search.scheduler import LEAST_PATIENCE, MOST_SEARCHING, Scheduler
from ltppm_ask_tell.search.search import Search
from ltppm_ask_tell.search.trials import Trials, plan
from tests.strategies.adaptive.support import context_of


def kind_of(share, n_points):
    class Line(Search):
        @classmethod
        def is_wanted(cls, running, context):
            return not running

        @classmethod
        def claim(cls, running, context, claimed):
            return share

        def __init__(self, context, n_running):
            self.finished = []

        def _next_stage(self, context, done):
            self.finished += [done] if done else []
            rows = plan(0, context.rng.random(n_points))
            return Trials(np.zeros(2), np.zeros(2), np.ones((1, 2)), rows)

    return Line


def fill(scheduler, context, size):
    gate = Gate(context.store, context.store.reserve(size))
    scheduler.fill(gate, context)
    return gate.tickets[:, : gate.n_filled]


@pytest.mark.parametrize("size", [1, 10, 100])
@pytest.mark.parametrize(("claims", "shares"), [((0.2, 0.5), (0.2, 0.5)), ((0.8, 0.6), (0.3, 0.6))])
def test_searches_get_their_claims_and_the_later_one_first(size, claims, shares):
    scheduler, (context, _) = Scheduler([kind_of(c, 1000) for c in claims]), context_of(2)
    sources = np.concatenate([fill(scheduler, context, size)[SOURCE] for _ in range(500 // size)])
    taken = [np.count_nonzero(sources == stage.source) / 500 for stage in scheduler.stages]
    assert taken == pytest.approx(shares, abs=0.01)
    assert sum(taken) <= MOST_SEARCHING


def test_a_stage_waits_for_its_results_until_others_have_overtaken_them():
    scheduler, (context, _) = Scheduler([kind_of(0.5, 3)]), context_of(2)
    tickets, (search,) = fill(scheduler, context, 10), scheduler.searches
    tickets[ID] = range(3)
    scheduler.hear(context.store.points, tickets[:, [2, 0]], np.array([[5.0, 6], [1, 2]]))
    assert fill(scheduler, context, 10).size == 0

    context.update(10_000, 0, 0, LEAST_PATIENCE + 1, 10.0)
    assert fill(scheduler, context, 10).shape[1] == 3
    np.testing.assert_array_equal(search.finished[0].outputs, [[1, 2], [np.nan] * 2, [5, 6]])
    scheduler.hear(context.store.points, tickets[:, [1]], np.array([[3.0, 4]]))
    assert np.isnan(search.stage.outputs).all()
