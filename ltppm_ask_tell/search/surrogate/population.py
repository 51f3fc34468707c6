"""For a few variables: an archive and the TPM kernel search the models for their front, and the
points of greatest expected gain are evaluated.
"""

import numpy as np

from ... import kernels
from ..._typing import Floats
from ...kernels.box import UNIT
from ...data.archive import Archive, bounded
from ...data.state import Array, Saved
from ..context import Context
from ...models.regression import Models
from ..trials import log_uniform
from .improvement import Candidates, Front
from .sample import Sample
from .whole import rounded

SIZE, N_CHILDREN = 60, 100
N_MEMBERS, N_UNIFORM = 30, 30  # Join it each time: from the real archive, and from anywhere.
GENERATIONS, POINTS_PER_GENERATION = (3, 12), 2  # The most are for a batch, and for the first.
N_REFINEMENTS, N_ELITE = 2, 8
# Up to these shares, children: follow a trend; take values from the mate; take random steps.
# The rest take values from anywhere.
ALONG_TRENDS, CROSSED, STEPPED = 0.4, 0.5, 0.9
LENGTHS, ANGLES, STEPS = (0.02, 1.5), (0.02, 1.5), (0.003, 0.7)


class Population(Saved):
    """`places` are the last search's best, from which the next goes on."""

    FIELDS = {"places": Array(np.float64, ("population", "variables"))}

    def __init__(self, n_variables: int) -> None:
        self.places: Floats = np.empty((0, n_variables))

    def propose(
        self, context: Context, models: Models, sample: Sample, hints: Floats, count: int
    ) -> Floats:
        """`count` places, or none if the models see no gain."""
        store, rng, archive = context.store, context.rng, context.archive
        members = context.place(store.points[archive.slots[:: len(archive) // N_MEMBERS + 1]])
        uniform = rng.random((N_UNIFORM, store.n_variables))
        seeds = rounded(np.vstack([self.places, members, uniform, hints]), store)
        tried, hoped = self._evolve(context, models, seeds, count)
        leaders = tried[hoped.slots]

        front = Front(_reached(context, models, sample), hoped.objectives, rng)
        candidates = Candidates(context, models, sample, front)
        if len(pending := context.place(context.pending_points()).clip(0, 1)):
            candidates.believe(pending, models.at(pending).mean)
        candidates.add(np.vstack([leaders, seeds, tried[-max(N_CHILDREN // 2, count) :]]))
        for _ in range(N_REFINEMENTS):
            parents = rng.choice(candidates.best(N_ELITE * count), max(N_CHILDREN, count))
            mates = rng.choice(leaders, len(parents))
            candidates.add(children(context, candidates.places[parents], mates))
        kept = rng.permutation(leaders)[:SIZE]
        self.places = np.vstack([kept, candidates.places[candidates.best(N_ELITE)]])

        chosen = candidates.choose(count)
        if not 0 < len(chosen) < count:
            return chosen
        parents, mates = (rng.choice(each, count - len(chosen)) for each in (chosen, leaders))
        return np.vstack([chosen, children(context, parents, mates)])

    def _evolve(
        self, context: Context, models: Models, seeds: Floats, count: int
    ) -> tuple[Floats, Archive]:
        """Every place that was tried, and an archive of the models' front, whose slots index it."""
        m, tried, places = models.n_objectives, seeds[:0], seeds
        archive = Archive(max(SIZE, count), m, models.n_outputs - m, 0.0)
        n_generations = min(GENERATIONS[0] + count // POINTS_PER_GENERATION, GENERATIONS[1])
        for generation in range(1 + (n_generations if len(self.places) else GENERATIONS[1])):
            if generation:
                spacing = archive.sparseness ** (1 / 6)
                shape = 2, max(N_CHILDREN, count)
                pairs = context.rng.choice(archive.slots, shape, p=spacing / spacing.sum())
                places = children(context, *tried[pairs])
            outputs = models.at(places).mean
            outputs[:, :m] = models.objective_warps.undo(outputs[:, :m])[0]
            outputs[np.isnan(outputs) | context.failures.would_fail(places)[:, None]] = np.inf
            archive.admit(len(tried) + np.arange(len(places)), bounded(outputs))
            tried = np.vstack([tried, places])
        return tried, archive


def _reached(context: Context, models: Models, sample: Sample) -> Floats:
    """The feasible results' objectives."""
    archive, m = context.archive, models.n_objectives
    if not context.noise.is_present:
        members = archive.objectives[: len(archive) * archive.feasible]
        worst = sample.objectives[sample.worked].max(axis=0) if sample.has_penalties else np.inf
        return members[(members <= worst).all(axis=1)]
    outputs = models.denoised(sample.outputs)[sample.worked]
    return models.objective_warps.undo(outputs[(outputs[:, m:] <= 0).all(axis=1), :m])[0]


def children(context: Context, parents: Floats, mates: Floats) -> Floats:
    """One for each parent: along its trend to the mate, turned; or with a few variables changed."""
    store, rng, (count, size) = context.store, context.rng, parents.shape
    trends = mates - parents
    angles = log_uniform(ANGLES, rng.random(count)) * (rng.random(count) < 0.5)
    lengths = log_uniform(LENGTHS, rng.random(count)) * np.sign(rng.random(count) - 0.5)
    kernels.tpm.turn_all(trends, lengths, angles, store.stream, store.noise)

    kinds = rng.random((count, 1))
    anywhere = 1.2 * rng.random((count, size)) - 0.1 - parents  # Sometimes on a bound.
    steps = log_uniform(STEPS, rng.random((count, 1))) * rng.standard_normal((count, size))
    if len(whole := store.integers):
        sizes = np.maximum(np.abs(steps[:, whole]), 1 / store.box[UNIT, whole])
        steps[:, whole] = np.sign(steps[:, whole]) * sizes
        steps[:, store.choices] = anywhere[:, store.choices]
    steps = np.where(kinds < CROSSED, mates - parents, np.where(kinds < STEPPED, steps, anywhere))
    is_changed = rng.random((count, size)) < 1 / size
    is_changed[np.arange(count), rng.integers(size, size=count)] = True
    places = parents + np.where(kinds < ALONG_TRENDS, trends, steps * is_changed)
    if (failures := context.failures).edge is not None:
        places = failures.inside(places.clip(0, 1), np.full(count, failures.depth))
    return rounded(places, store)
