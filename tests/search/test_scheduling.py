import numpy as np
import pytest

from ltppm_ask_tell.data.store import Store
from ltppm_ask_tell.kernels.tickets import ID, SOURCE
from ltppm_ask_tell.search.gate import Gate
from ltppm_ask_tell.search.progress import Progress
from ltppm_ask_tell.search.scheduler import LEAST_PATIENCE, MOST_SEARCHING, Scheduler, Team
from ltppm_ask_tell.search.search import Search
from ltppm_ask_tell.search.trials import Trials, plan
from tests.search.support import box_of


class Line(Search):
    def __init__(self, share, n_points):
        self.share, self.n_points, self.finished = share, n_points, []

    def is_wanted(self, progress):
        return True

    def claim(self, running, progress, claimed):
        return self.share

    def _next_stage(self, turn, done):
        self.finished += [done] if done else []
        rows = plan(0, turn.rng.random(self.n_points))
        return Trials(np.zeros(2), np.zeros(2), np.ones((1, 2)), rows)


@pytest.fixture
def store():
    return Store(box_of(np.ones(2)), 0)


def fill(scheduler, store, size, n_told=0):
    gate = Gate(store, store.reserve(size))
    scheduler.fill(gate, Progress(10_000, 0, 0, n_told, 10.0, True))
    return gate.tickets[:, : gate.n_filled]


@pytest.mark.parametrize("size", [1, 10, 100])
@pytest.mark.parametrize(("claims", "shares"), [((0.2, 0.5), (0.2, 0.5)), ((0.8, 0.6), (0.3, 0.6))])
def test_searches_get_their_claims_and_the_later_one_first(size, claims, shares, store):
    scheduler = Scheduler([Team(Line(claim, 1000)) for claim in claims])
    sources = np.concatenate([fill(scheduler, store, size)[SOURCE] for _ in range(500 // size)])
    taken = [np.count_nonzero(sources == stage.source) / 500 for stage in scheduler.stages]
    assert taken == pytest.approx(shares, abs=0.01)
    assert sum(taken) <= MOST_SEARCHING


def test_a_stage_waits_for_its_results_until_others_have_overtaken_them(store):
    scheduler = Scheduler([Team(Line(0.5, 3))])
    tickets, (search,) = fill(scheduler, store, 10), scheduler.searches
    tickets[ID] = range(3)
    scheduler.tell(store.points, tickets[:, [2, 0]], np.array([[5.0, 6], [1, 2]]))
    assert fill(scheduler, store, 10).size == 0

    assert fill(scheduler, store, 10, LEAST_PATIENCE + 1).shape[1] == 3
    np.testing.assert_array_equal(search.finished[0].outputs, [[1, 2], [np.nan] * 2, [5, 6]])
    scheduler.tell(store.points, tickets[:, [1]], np.array([[3.0, 4]]))
    assert np.isnan(search.stage.outputs).all()
