"""Shares each batch among a list of searches, none of which it knows by name."""

from functools import cached_property
from typing import Self

from .._typing import Floats, Ints
from .._wording import logger
from ..data.archive import HUGE, bounded
from ..data.state import Saved, Sizes, State
from ..kernels.tickets import ID, SOURCE
from .gate import Gate
from .progress import Progress, Turn
from .search import Search
from .stage import Stage

# What all searches may take of a batch, since variation must spread what they find. With no budget
# there is no end to leave that to, so each takes less.
MOST_SEARCHING, SHARE_WITHOUT_BUDGET = 0.9, 0.75
# Unused share is saved up, so that a stencil can go out in whole batches.
SAVED_BATCHES, SAVED_POINTS = 4.0, 100
# A stage closes without its late results after this many usual delays, plus a few results.
PATIENCE, LEAST_PATIENCE = 3, 10
DELAY_MEMORY = 200  # Results.
REVIEW_INTERVAL = 32  # Shares are set anew after this many points, or after a stage ends.


class Team(Saved):
    """The running searches of one kind, and how many points they may take before others do."""

    FIELDS = {"searches": [Search], "share": float, "credit": float}

    def __init__(self, *members: Search) -> None:
        self._members, self.share, self.credit = members, 0.0, 0.0
        self.searches: list[Search] = []

    def restore(self, state: State, prefix: str, sizes: Sizes) -> Self:
        self.searches = list(self._members[: state[f"{prefix}.searches"]])
        return super().restore(state, prefix, sizes)

    def claim(self, gate: Gate, progress: Progress, claimed: float) -> float:
        for search in self._members[len(self.searches) :][:1]:
            if search.is_wanted(progress):
                logger.debug("%s starts after %d results", type(search).__name__, progress.n_told)
                search.start(_turn(gate, progress))
                self.searches.append(search)
        return self._members[0].claim(self.searches, progress, claimed)

    def grant(self, share: float) -> None:
        self.share = share

    def earn(self, batch_size: int) -> None:
        most = SAVED_BATCHES * batch_size + SAVED_POINTS
        self.credit = min(self.credit + self.share * batch_size, most)

    def spend(self, n_points: int) -> None:
        self.credit -= n_points


class Scheduler(Saved):
    """`delay` is how many later points are usually asked before a result comes back."""

    FIELDS = {"teams": [Team], "delay": float, "n_stages": int, "n_until_review": int}

    def __init__(self, teams: list[Team]) -> None:
        self.teams = teams
        self.delay, self.n_stages, self.n_until_review = 0.0, 0, 0

    @cached_property
    def searches(self) -> list[Search]:
        return [search for team in self.teams for search in team.searches]

    @property
    def stages(self) -> list[Stage]:
        return [search.stage for search in self.searches if search.stage is not None]

    def fill(self, gate: Gate, progress: Progress) -> None:
        if (size := gate.stop - gate.n_filled) >= self.n_until_review:
            self._review(gate, progress)
        self.n_until_review = max(self.n_until_review - size, 0)
        for team in reversed(self.teams):
            if not (searches := team.searches):
                continue
            team.earn(size)
            if len(searches) > 1:
                searches = sorted(searches, key=lambda each: self._rank(each, progress.n_told))
            for search in searches:
                if team.credit < 1 or gate.n_filled == gate.stop:
                    break
                if search.stage is not None or not search.is_idle(progress):
                    team.spend(self._serve(search, gate, int(team.credit), progress))

    def fill_from(self, team: Team, gate: Gate, progress: Progress) -> None:
        """Serve one search alone."""
        if not team.searches:
            team.claim(gate, progress, 0.0)
            self.__dict__.pop("searches", None)
        self._serve(team.searches[0], gate, gate.stop, progress)

    def note_delay(self, tickets: Ints, n_asked: int) -> None:
        count = tickets.shape[1]
        delay = n_asked - (tickets.item(ID) if count == 1 else int(tickets[ID].sum()) / count)
        capped = min(delay, 2 * self._patience)  # Or a few very late results slow every stage.
        self.delay += min(count / DELAY_MEMORY, 1.0) * (capped - self.delay)

    def tell(self, points: Floats, tickets: Ints, outputs: Floats) -> None:
        for search in self.searches:
            if (stage := search.stage) is None:
                continue
            if len(outputs) > 1 and len(own := (tickets[SOURCE] == stage.source).nonzero()[0]):
                search.tell(points, tickets.take(own, axis=1), bounded(outputs.take(own, axis=0)))
            elif len(outputs) == 1 and tickets.item(SOURCE) == stage.source:
                is_moderate = outputs.size < 50 and sum(map(abs, outputs.tolist()[0])) < HUGE
                search.tell(points, tickets, outputs if is_moderate else bounded(outputs))

    def _review(self, gate: Gate, progress: Progress) -> None:
        """Start the searches that are wanted, and share out what each kind claims."""
        claims: list[float] = []
        for team in self.teams:
            claims.append(team.claim(gate, progress, sum(claims)))
        left, self.n_until_review = MOST_SEARCHING, REVIEW_INTERVAL
        for team in reversed(self.teams):
            left -= (share := min(claims.pop(), left))
            team.grant(share * SHARE_WITHOUT_BUDGET if progress.budget is None else share)
        self.__dict__.pop("searches", None)

    def _serve(self, search: Search, gate: Gate, most: int, progress: Progress) -> int:
        """Let one search fill what it can. Returns how many points that was."""
        start = gate.n_filled
        gate.allow(most)
        while gate.n_filled < gate.stop:
            if (stage := search.stage) is None or stage.is_over(progress.n_told, self._patience):
                self.n_until_review = 0
                if (stage := search.advance(_turn(gate, progress))) is None:
                    break
                self.n_stages += 1
                stage.mark(self.n_stages)
            stage.issue(gate, progress.n_told)
            if stage.awaited:
                break
        gate.allow(len(gate.out))
        return gate.n_filled - start

    def _rank(self, search: Search, n_told: int) -> int:
        """Long stages go last, oldest first, so that they hold up no short one."""
        stage = search.stage
        if stage is None or not stage.IS_LONG or stage.is_over(n_told, self._patience):
            return 0
        return stage.source

    @property
    def _patience(self) -> float:
        return PATIENCE * self.delay + LEAST_PATIENCE


def _turn(gate: Gate, progress: Progress) -> Turn:
    """Its random numbers branch off the saved stream."""
    n_wanted, proposed = gate.stop - gate.n_filled, gate.out[: gate.n_filled]
    return progress.turn(gate.store.generator(), n_wanted, proposed)
