"""The policy for position variables: the few that, in some problems, set the place on the front.

Left free, they let a descent slide to whichever corner of the front is easiest. So they are held,
one descent serves the whole front, and continuation moves along it. All that follows from that is
in `Held`, beside the usual rule in `Free`. The term is from Huband and others (2006).
"""

import math

import numpy as np

from ..._typing import Bools, Floats, Ints, Without
from ...data.archive import Archive
from ...data.particles import ParticleArchive
from ...data.state import Array, Saved
from .. import scalarization
from ..progress import Progress
from .estimates import Differences

# A position variable's effect is this many times the 90th percentile's, and at most this share of
# the variables trade objectives.
OUTSIZED, FEW_TRADERS = 12.0, 0.1
# An iteration that reduces less is a poor one. After one that reduces more, steps stay as wide.
SMALL_REDUCTION, LARGE_REDUCTION = 0.007, 0.1
# When held, each grows with a stencil's share of the budget, within limits: the descent must be
# over in time, and each predictor step brings another chance to converge.
SMALL_PER_SHARE, LEAST_SMALL, MOST_SMALL = 3.0, 0.015, 0.06
LARGE_PER_SHARE, MOST_LARGE = 10.0, 0.3
HASTY_BUDGET = 1000  # Beyond this, a search that has derivatives converges further.
# A held objective's unit is its height above the ideal plus a margin: this share of the front, or
# of the last unit. Within a sliver of that, the height is rounding.
MARGIN, MARGIN_DECAY, AS_GOOD_AS_IDEAL = 0.05, 0.2, 0.002
AHEAD = 0.02  # A search takes over an archive member that is ahead by this much.
EDGE = 0.08  # This near a bound, a position variable may multiply others' effects by zero.
END_RESTARTS = 0.25  # After each end of the front has had its turn, their share of the restarts.
CENTRAL = 4.0  # Dirichlet's concentration for restarts when held.


class Free:
    """No variable is held, and the weights choose the place on the front."""

    STEERED_BY_WEIGHTS = True
    STEP_DECAY = 0.1  # A difference step keeps at least this share of itself.

    def __init__(self, n_variables: int, held: Ints, without: Without = ()) -> None:
        self.held, self._rescales = held, "rescaling" not in without
        self.moving: Bools = np.ones(n_variables, np.bool_)
        self.moving[held] = False

    def small_reduction(self, progress: Progress, cost: int, *, has_derivatives: bool) -> float:
        if cost or not has_derivatives:
            return SMALL_REDUCTION
        # Converging pays down to the error between restarts, which falls as their number squared.
        return SMALL_REDUCTION / max(progress.horizon / HASTY_BUDGET, 1.0) ** 2

    def large_reduction(self, progress: Progress, cost: int) -> float:
        return LARGE_REDUCTION

    def anchor(self, merit: scalarization.Merit, archive: Archive, y: Floats) -> None:
        """Have the merit measure from `y`, in units that suit its distance from the ideal."""
        f, extent = y[: archive.n_objectives], archive.unit
        if len(archive) == 1 and self._rescales:
            # A front of one point has no extent, so the last reduction stands in.
            recent = np.abs(merit.start - f) / LARGE_REDUCTION
            extent = np.maximum(recent, MARGIN_DECAY * merit.unit).clip(1e-30 * extent, extent)
        merit.anchor(y, merit.weights, (np.abs(f - archive.ideal) + extent) / 2)

    def restart_weights(self, m: int, number: int, rng: np.random.Generator) -> Floats:
        """For the centre, for each end, and then for anywhere on the front."""
        if number == 0:
            return np.full(m, 1 / m)
        if number <= m or rng.random() < END_RESTARTS:
            end = number - 1 if number <= m else int(rng.integers(m))
            return scalarization.end_weights(m, end, rng)
        return scalarization.outward_weights(m, rng)

    def n_at_edge(self, archive: ParticleArchive) -> Ints:
        """How many held variables lie near a bound, in each archive member."""
        x, box = archive.store.points[np.ix_(archive.slots, self.held)], archive.box
        unit_x = (x - box.lower[self.held]) * box.per_unit[self.held]
        counts: Ints = (np.minimum(unit_x, 1 - unit_x) < EDGE).sum(axis=1)
        return counts

    def ahead(
        self, archive: ParticleArchive, members: Ints, rises: Floats, weights: Floats
    ) -> Ints:
        """The members that a search should take over, by their objectives' rises from its own."""
        return members[rises @ weights < -AHEAD]


class Held(Free):
    STEERED_BY_WEIGHTS = False
    STEP_DECAY = 0.25  # A descent that serves the whole front is worth the steps in between.

    def small_reduction(self, progress: Progress, cost: int, *, has_derivatives: bool) -> float:
        return _by_cost(progress, cost, SMALL_PER_SHARE, LEAST_SMALL, MOST_SMALL)

    def large_reduction(self, progress: Progress, cost: int) -> float:
        return _by_cost(progress, cost, LARGE_PER_SHARE, LARGE_REDUCTION, MOST_LARGE)

    def anchor(self, merit: scalarization.Merit, archive: Archive, y: Floats) -> None:
        """Relative reductions count alike in every objective.

        The archive may be full of far-off points, so its scale only stands in where `y` is ideal.
        """
        height = np.maximum(y[: archive.n_objectives] - archive.ideal, 0)
        margin = np.minimum(MARGIN * archive.unit, MARGIN_DECAY * merit.unit + 1e-6 * archive.unit)
        relative = height + np.minimum(height / 4, margin)
        unit = np.where(height > AS_GOOD_AS_IDEAL * margin, relative, margin)
        merit.anchor(y, np.full(len(unit), 1 / len(unit)), unit)

    def restart_weights(self, m: int, number: int, rng: np.random.Generator) -> Floats:
        return scalarization.random_weights(m, rng, CENTRAL)

    def ahead(
        self, archive: ParticleArchive, members: Ints, rises: Floats, weights: Floats
    ) -> Ints:
        """By more, and behind nowhere; or the corner that converges first would always win."""
        ahead = (rises.mean(axis=1) < -MARGIN) & (rises.max(axis=1) < AHEAD)
        chosen: Ints = members[ahead & (self.n_at_edge(archive)[members] == 0)]
        return chosen


def _by_cost(
    progress: Progress, n_probes: int, per_share: float, least: float, most: float
) -> float:
    return min(max(per_share * n_probes / (progress.budget or math.inf), least), most)


class Evidence(Saved):
    """Which variables look like position variables.

    Attributes:
        outsized: The variable's influence has been outsized in every stencil.
        trades: It has been outsized while helping one objective and harming another.
        limited: It has been outsized in a violated constraint, so it must be free to move.
        many_trade: The trade-off has been seen to lie in many variables.
    """

    FIELDS = {
        **dict.fromkeys(("outsized", "trades", "limited"), Array(np.bool_, ("variables",))),
        "many_trade": bool,
    }

    def __init__(self, n_variables: int) -> None:
        self.outsized: Bools = np.ones(n_variables, np.bool_)
        self.trades: Bools = np.zeros(n_variables, np.bool_)
        self.limited: Bools = np.zeros(n_variables, np.bool_)
        self.many_trade = False

    def rule_out(self, found: Differences, significant: Floats) -> None:
        if self.many_trade:
            return
        m = len(significant)
        few = max(_most_held(m), FEW_TRADERS * len(found.variables))
        self.many_trade = bool(_trade(found.changes[:, :m], significant).sum() > few)
        effect = found.effect[m:][found.base[m:] + found.changes[:, m:].max(axis=(0, 2)) > 0]
        usual = np.median(effect, axis=1, keepdims=True) if len(effect) else 0.0
        self.limited[found.variables] |= (effect > OUTSIZED * usual).any(axis=0)

    def weigh(self, variables: Ints, influence: Floats, rates: Floats, usual: Floats) -> None:
        self.trades[variables] |= (influence > OUTSIZED) & _trade(rates, usual)
        self.outsized[variables] &= influence > OUTSIZED

    def policy(self, influence: Floats, stepped: Bools, without: Without) -> Free:
        candidates = np.flatnonzero((self.outsized & (influence > 0) | self.trades) & ~self.limited)
        held = candidates[np.argsort(-influence[candidates], kind="stable")]
        allowed = "holding" not in without and not (self.many_trade or stepped.any())
        held = held[: _most_held(len(stepped)) * allowed]
        return (Held if len(held) else Free)(len(influence), held, without)


def _most_held(n_objectives: int) -> int:
    return 2 * (n_objectives - 1)  # Twice the dimension of a front.


def _trade(changes: Floats, least: Floats) -> Bools:
    """Which variables have a probe that helps one objective and harms another, each by `least`."""
    return np.asarray(((changes < -least).any(axis=1) & (changes > least).any(axis=1)).any(axis=0))
