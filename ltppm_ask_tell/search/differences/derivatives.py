"""When to ask the caller for derivatives, and which of them to believe."""

import numpy as np

from ..._typing import Bools, Floats, Ints
from ...data.state import Array, Saved
from ...formulation.box import Box
from ..gate import Gate
from ..stage import Stage
from ..trials import log_uniform
from . import audit

# A failed request is repeated this often, this far away: enough to leave a singular point.
RETRIES, RETRY_NUDGE = 2, 1e-7
LONGEST_PAUSE = 15  # Stencils, after requests that save no probes.
# One request in this many is checked, at a length that varies: some length clears any rounding.
CHECK_INTERVAL, CHECK_LENGTHS = 8, (1e-4, 3e-2)
STRIKES = 3  # Noise fails a check a few times in a thousand, so it takes several running.


class Request(Stage):
    """A point flagged for derivatives, usually a repeat; and sometimes more that check them.

    Attributes:
        variables: (K,) those whose derivatives the model has room for.
        slopes: (O, K) for each share of a range; NaN where none has come.
        attempt: How many requests at this place came to nothing before this one.
    """

    FIELDS = {
        **Stage.FIELDS,
        "points": Array(np.float64, ("points", "variables")),
        "variables": Array(np.int64, ("modelled",), below="variables"),
        "slopes": Array(np.float64, ("outputs", "modelled")),
        "attempt": int,
    }

    def __init__(self, points: Floats, variables: Ints, n_outputs: int, attempt: int) -> None:
        super().__init__(len(points), n_outputs)
        self.points, self.variables, self.attempt = points, variables, attempt
        self.answer(np.full((n_outputs, len(variables)), np.nan))

    def answer(self, slopes: Floats) -> None:
        self.slopes = slopes

    def _write(self, gate: Gate) -> int:
        first = self.n_issued
        return len(gate.let_through(self.points[first:], self.source, first, flag=True))


class Derivatives(Saved):
    """The caller's record so far. All local searches share it.

    Attributes:
        rows, columns: The outputs and variables that had derivatives in the latest request.
        strikes: How many checks running have contradicted each output's slopes.
        reported: The outputs whose slopes the caller has been told are wrong.
        pause, due_at: For how many stencils to ask for none after a useless request, and until.
    """

    FIELDS = {
        **dict.fromkeys(("rows", "reported"), Array(np.bool_, ("outputs",))),
        "columns": Array(np.bool_, ("variables",)),
        "strikes": Array(np.int64, ("outputs",)),
        "check_length": float,
        **dict.fromkeys(("n_requests", "pause", "due_at"), int),
    }

    def __init__(self, box: Box, n_outputs: int) -> None:
        self.rows: Bools = np.ones(n_outputs, np.bool_)
        self.columns: Bools = np.ones(box.size, np.bool_)
        self.columns[box.choices] = False
        self.strikes: Ints = np.zeros(n_outputs, np.int64)
        self.reported: Bools = np.zeros(n_outputs, np.bool_)
        self.check_length = 0.0
        self.n_requests = self.pause = self.due_at = 0

    @property
    def wrong(self) -> Bools:
        return self.strikes >= STRIKES

    def newly_contradicted(self) -> list[int]:
        new, self.reported = self.wrong & ~self.reported, self.wrong
        return [int(output) for output in new.nonzero()[0]]

    def are_due(self, box: Box, n_stencils: int) -> bool:
        exist = len(box.choices) < box.size
        return exist and n_stencils >= self.due_at and not self.wrong.all()

    def request(
        self, box: Box, rng: np.random.Generator, x: Floats, variables: Ints, *, doubt: bool
    ) -> Request:
        """Ask at `x`. Checks come at first, at times, on `doubt`, and while a slope is suspect."""
        suspect, points = self.strikes[~self.wrong].any(), x[None]
        if suspect or doubt or self.n_requests < 2 or not self.n_requests % CHECK_INTERVAL:
            if not suspect:
                self.check_length = float(log_uniform(CHECK_LENGTHS, rng.random()))
            known = variables[self.columns[variables]]
            points = np.vstack([x, audit.check_points(box, x, known, self.check_length, rng)])
        self.n_requests += 1
        return Request(points, variables, len(self.rows), attempt=0)

    def retry(self, box: Box, rng: np.random.Generator, done: Request) -> Request | None:
        """Ask again nearby if less came than before: that is far cheaper than a stencil."""
        usual = np.isnan(done.slopes)[self.rows][:, self.columns[done.variables]]
        if not usual.any() or done.attempt >= RETRIES or self.pause:
            return None
        nudge = RETRY_NUDGE * box.unit * rng.uniform(-1, 1, box.size)
        nudge[box.integers] = 0.0
        x = box.clip(done.points[:1] + nudge)
        if box.region is not None:
            box.region.repair(x)
        return Request(x, done.variables, len(self.rows), done.attempt + 1)

    def believed(self, box: Box, done: Request) -> Floats:
        """The slopes (O, K), with NaN for those that are missing or have been shown wrong."""
        slopes, variables = done.slopes, done.variables
        slopes[:, np.isin(variables, box.choices)] = np.nan
        known = ~np.isnan(slopes)
        if not known.any():
            return slopes
        self.rows[:], self.columns[variables] = known.any(axis=1), known.any(axis=0)
        if done.n_points > 1 and not np.isnan(done.outputs).any():
            moves = ((done.points[1:] - done.points[0]) * box.per_unit)[:, variables]
            belied = audit.contradicted(moves, done.outputs[1:] - done.outputs[0], slopes)
            self.strikes = np.where(self.wrong, self.strikes, (self.strikes + 1) * belied)
        slopes[self.wrong] = np.nan
        return slopes

    def note_use(self, n_stencils: int, *, used: bool) -> None:
        """Ask less and less often while what comes saves no probes."""
        self.pause = 0 if used else min(2 * self.pause + 1, LONGEST_PAUSE)
        self.due_at = 0 if used else n_stencils + 1 + self.pause
