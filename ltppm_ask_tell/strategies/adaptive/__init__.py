"""The default strategy: LT-PPM's loop with inherited, archive and measured trends.

This module shares each batch between the leaders' stages and children of archive members.
docs/algorithm.md explains the whole.
"""

import numpy as np

from ..._typing import Bools, Floats, Ints
from ...archive import HUGE, Archive
from ...kernels.kinds import INHERITED, N_KINDS
from ...pending import ID, INDEX, SOURCE
from ...store import Store
from ..base import Strategy
from .breeder import Breeder
from .context import Context
from .guide import Guide
from .survey import Survey

# The benchmarks take these away one at a time, to show what each is worth.
SOURCES = frozenset({"inherited", "archive", "measured"})

FIRST_WIDTH = 0.35
DECAY = 0.1
MAX_LEADERS = 4
MIN_MEASURED_SHARE, MAX_MEASURED_SHARE = 0.3, 0.85
# The end of a budget goes to spreading the front.
MEASURING_ENDS = 0.88
BREEDER = 0  # The source on a child's ticket. Stages count from 1.


class Adaptive(Strategy):
    """The scheduler.

    Attributes:
        credit: How many points the leaders may take before children get a turn.
        lag: How many later points are usually asked before a result comes back.
    """

    NORMALISED = True
    DENSITY_WIDTH = 0.0
    FIELDS = {
        **Strategy.FIELDS,
        "guides": [Guide],
        "survey": Survey,
        "breeder": Breeder,
        "credit": float,
        "lag": float,
        "n_stages": int,
    }

    def __init__(
        self,
        store: Store,
        archive: Archive,
        budget: int | None,
        bandwidth: float | None,
        decay: float | None,
    ) -> None:
        super().__init__(store, archive, budget, bandwidth, decay)
        self.widest = min(bandwidth or FIRST_WIDTH, 1.0)
        self.decay = decay or DECAY
        self.measures = "measured" in SOURCES
        self.allowed_kinds: Bools = np.full(N_KINDS, "archive" in SOURCES)
        self.allowed_kinds[INHERITED] = "inherited" in SOURCES
        self.guides: list[Guide] = []
        self.survey = Survey(store.n_variables, archive.n_objectives)
        self.breeder = Breeder()
        self.credit = self.lag = 0.0
        self.n_stages = 0

    @property
    def bandwidth(self) -> float:
        widths = [guide.leader.probing.widths for guide in self.guides]
        return float(np.median(widths)) if widths else self.widest

    def default_batch_size(self) -> int:
        """Small enough that a budget holds a few hundred rounds."""
        usual = max(self.archive.capacity, 8)
        return usual if self.budget is None else min(usual, max(self.budget // 300, 8))

    def set_first_trends(self, slots: Ints) -> None:
        self.store.trends[slots] = 0.0

    def held_slots(self) -> list[int]:
        sweeps = [guide.sweep for guide in self.guides if guide.sweep is not None]
        return [sweep.base_slot for sweep in sweeps if sweep.base_slot >= 0]

    def propose(self, out: Floats, tickets: Ints, slots: Ints, n_spent: int) -> None:
        n_known = n_spent + self.n_added
        n_uniform = min(max((self.budget or 3000) // 100, 20), 100)
        done = min(max(n_uniform - n_known, 0), len(out)) if len(self.archive) else len(out)
        if done:
            self.scatter(out[:done], tickets[:, :done], slots[:done])
        # Mixing the first points gains more, for a while, than probing one of them would.
        warmed_up = n_known >= 0.3 * min(self.store.n_variables, self.budget or np.inf)
        if done < len(out) and self.measures and warmed_up:
            done += self._measure(out[done:], tickets[:, done:], slots[done:], n_spent + done)
        if done < len(out):
            tickets[SOURCE, done:] = BREEDER
            self.breeder.breed(
                self.store,
                self.archive,
                self.survey,
                self.allowed_kinds,
                out[done:],
                tickets[:, done:],
                slots[done:],
            )

    def _measure(self, out: Floats, tickets: Ints, slots: Ints, n_spent: int) -> int:
        """Fill the leaders' share of a batch. Returns how many points that was."""
        flow = max(len(out), self.lag)
        # Stages of a small problem do not fill a batch, so several leaders work side by side.
        n_leaders = min(flow // self.store.n_variables, MAX_LEADERS) if self.survey.n_sweeps else 1
        if len(self.guides) < n_leaders:
            self.guides.append(Guide(self._context(n_spent, flow), len(self.guides)))
        for guide in self.guides:
            if guide.stage is None and not self._sweep_size(n_spent):
                continue
            if guide.stage is None or guide.stage.is_over(self.n_told, 3 * self.lag + 10):
                guide.advance(self._context(n_spent, flow))
                if guide.stage is not None:
                    self.n_stages += 1
                    guide.stage.source = self.n_stages

        payoff = sum(guide.payoff for guide in self.guides) / len(self.guides)
        share = min(max(2.5 * payoff, MIN_MEASURED_SHARE), MAX_MEASURED_SHARE)
        if self.budget is None:  # With no end to save it for, spreading gets its part throughout.
            share *= 0.75
        self.credit = min(self.credit + share * len(out), 4.0 * len(out) + 100)
        done, stop = 0, min(int(self.credit), len(out))
        waiting = [(guide, guide.stage) for guide in self.guides if guide.stage is not None]
        # Trials first: they are few, and their leader can do nothing until they are back.
        for guide, stage in sorted(waiting, key=lambda w: (w[0].trials is None, w[1].source)):
            part = slice(done, stop)
            count = stage.issue(
                self.store, guide.leader.x, out[part], tickets[:, part], slots[part]
            )
            if count:
                stage.issued_at = self.n_told
                done += count
        self.credit -= done
        return done

    def _context(self, n_spent: int, flow: float) -> Context:
        # A round of trials costs a round trip, so large batches get fewer and larger rounds.
        n_trials = min(max(self._usual_sweep_size(n_spent) // 4, 6), max(0.35 * flow, 32), 128)
        return Context(
            self.store,
            self.archive,
            self.survey,
            self.store.generator(),
            widest=self.widest,
            decay=self.decay,
            n_told=self.n_told,
            n_probed=self._sweep_size(n_spent),
            n_trials=int(n_trials),
        )

    def _usual_sweep_size(self, n_spent: int) -> int:
        """Every variable, or as many as leave room for a few sweeps."""
        affordable = self.budget // 6 if self.budget else n_spent + self.n_added
        return min(self.store.n_variables, max(affordable, 16))

    def _sweep_size(self, n_spent: int) -> int:
        usual = self._usual_sweep_size(n_spent)
        if self.budget is None:
            return usual
        size = min(usual, int(0.45 * (MEASURING_ENDS * self.budget - n_spent)))
        return size if size >= usual / 4 else 0

    def hear(self, tickets: Ints, outputs: Floats, survived: Bools, n_asked: int) -> None:
        count = len(outputs)
        if not count:
            return
        self.n_told += count
        self.lag += min(count / 200, 1.0) * float(n_asked - tickets[ID].sum() / count - self.lag)
        children = (tickets[SOURCE] == BREEDER).nonzero()[0]
        if len(children):
            self.breeder.hear(tickets[INDEX, children], survived[children])
        for guide in self.guides:
            if guide.stage is not None and len(own := guide.stage.own(tickets)):
                clipped = outputs.take(own, axis=0).clip(-HUGE, HUGE)
                guide.hear(self.store.points, tickets.take(own, axis=1), clipped)

    def cancel(self, tickets: Ints) -> None:
        for guide in self.guides:
            if guide.stage is not None:
                guide.stage.n_settled += len(guide.stage.own(tickets))
