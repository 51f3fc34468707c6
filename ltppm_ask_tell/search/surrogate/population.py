"""For a few variables: an archive and the TPM kernel search the models for their front, and the
points of greatest expected gain are evaluated.
"""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from ... import kernels
from ..._typing import Floats, Without
from ...data.archive import Archive, bounded
from ...data.particles import ParticleArchive
from ...data.state import Array, Saved
from ...formulation.slices import Slice
from ...models.regression import Models
from ..failures import Failures
from ..trials import log_uniform
from . import baselines
from .categories import Category, are_near_repeats, least_known
from .improvement import Candidates, Front
from .sample import Sample
from .whole import rounded

SIZE, N_CHILDREN = 60, 100
N_MEMBERS, N_UNIFORM = 30, 30  # Join it each time: from the real archive, and from anywhere.
FEWEST_GENERATIONS, MOST_GENERATIONS = 3, 12  # The most are for a batch, and for the first.
POINTS_PER_GENERATION = 2
N_REFINEMENTS, N_ELITE = 2, 8
# Up to these shares, children: follow a trend; take values from the mate; take random steps.
# The rest take values from anywhere.
ALONG_TRENDS, CROSSED, STEPPED = 0.4, 0.5, 0.9
LENGTHS, ANGLES, STEPS = (0.02, 1.5), (0.02, 1.5), (0.003, 0.7)
# This share of the near-repeats is evaluated. The rest give way to at most so many categories.
POLISHED, MOST_RIVALS = 0.2, 4


class Population(Saved):
    """`unit_x` are the last search's best, from which the next goes on."""

    FIELDS = {"unit_x": Array(np.float64, ("population", "variables"))}

    def __init__(self, archive: ParticleArchive, failures: Failures, without: Without) -> None:
        self._archive, self._failures, self._without = archive, failures, without
        self.unit_x: Floats = np.empty((0, archive.box.size))

    def propose(
        self,
        rng: Generator,
        models: Models,
        sample: Sample,
        hints: Floats,
        pending: Floats,
        count: int,
        within: Slice | None = None,
    ) -> Floats:
        """`count` points, or none if the models see no gain."""
        archive, box = self._archive, self._archive.box
        members = box.to_unit(archive.points(slice(None, None, len(archive) // N_MEMBERS + 1)))
        seeds = np.vstack([self.unit_x, members, rng.random((N_UNIFORM, box.size)), hints])
        reached = baselines.reached(archive, models, sample, within)
        chosen, self.unit_x = self._search(
            rng, models, sample, seeds, reached, pending, count, within
        )
        if not len(box.choices) or within is not None or "rival_categories" in self._without:
            return chosen
        is_kept = ~are_near_repeats(chosen, sample.unit_x) | (rng.random(len(chosen)) < POLISHED)
        chosen, repeats = chosen[is_kept], chosen[~is_kept]
        for share in np.array_split(repeats, MOST_RIVALS)[: len(repeats)]:
            others = np.vstack([pending, chosen])
            if (held := least_known(box, rng, np.vstack([sample.unit_x, others]))) is None:
                break
            is_own = sample.worked & held.has(sample.unit_x)
            seeds = np.vstack([sample.unit_x[is_own], rng.random((N_UNIFORM, box.size))])
            reached, others = baselines.feasible(models, sample, is_own), others[held.has(others)]
            found, _ = self._search(rng, models, sample, seeds, reached, others, len(share), held)
            chosen = np.vstack([chosen, found])
        return np.vstack([chosen, repeats])[:count]

    def _search(
        self,
        rng: Generator,
        models: Models,
        sample: Sample,
        seeds: Floats,
        reached: Floats,
        pending: Floats,
        count: int,
        held: Category | Slice | None,
    ) -> tuple[Floats, Floats]:
        """The points that gain most over the objectives `reached`, and those to go on from."""

        def placed(unit_x: Floats) -> Floats:
            if isinstance(held, Slice):
                return held.put(rounded(unit_x, self._archive.box))
            return rounded(unit_x if held is None else held.put(unit_x), self._archive.box)

        def children(parents: Floats, mates: Floats) -> Floats:
            return placed(self._children(rng, parents, mates))

        seeds = placed(seeds)
        tried, hoped = self._evolve(rng, models, seeds, count, children)
        leaders = tried[hoped.slots]

        front = Front.of(reached, hoped, rng, is_fixed=isinstance(held, Slice))
        candidates = Candidates(models, sample, front, self._failures, rng)
        if len(pending):
            candidates.believe(pending, models.at(pending).mean)
        candidates.add(np.vstack([leaders, seeds, tried[-max(N_CHILDREN // 2, count) :]]))
        for _ in range(N_REFINEMENTS):
            parents = rng.choice(candidates.best(N_ELITE * count), max(N_CHILDREN, count))
            candidates.add(children(candidates.unit_x[parents], rng.choice(leaders, len(parents))))
        kept = rng.permutation(leaders)[:SIZE]
        kept = np.vstack([kept, candidates.unit_x[candidates.best(N_ELITE)]])

        chosen = candidates.choose(count)
        if 0 < len(chosen) < count:
            parents, mates = (rng.choice(each, count - len(chosen)) for each in (chosen, leaders))
            chosen = np.vstack([chosen, children(parents, mates)])
        return chosen, kept

    def _evolve(
        self,
        rng: Generator,
        models: Models,
        seeds: Floats,
        count: int,
        children: Callable[[Floats, Floats], Floats],
    ) -> tuple[Floats, Archive]:
        """Every place that was tried, and an archive of the models' front, whose slots index it."""
        m, tried, unit_x = models.n_objectives, seeds[:0], seeds
        archive = Archive(max(SIZE, count), m, models.n_outputs - m, 0.0, self._archive.targets)
        n_generations = min(FEWEST_GENERATIONS + count // POINTS_PER_GENERATION, MOST_GENERATIONS)
        for generation in range(1 + (n_generations if len(self.unit_x) else MOST_GENERATIONS)):
            if generation:
                spacing = archive.sparseness ** (1 / 6)
                shape = 2, max(N_CHILDREN, count)
                pairs = rng.choice(archive.slots, shape, p=spacing / spacing.sum())
                unit_x = children(*tried[pairs])
            outputs = models.at(unit_x).mean
            outputs[:, :m] = models.objective_warps.undo(outputs[:, :m])[0]
            outputs[np.isnan(outputs) | self._failures.are_barred(unit_x)[:, None]] = np.inf
            archive.admit(len(tried) + np.arange(len(unit_x)), bounded(outputs))
            tried = np.vstack([tried, unit_x])
        return tried, archive

    def _children(self, rng: Generator, parents: Floats, mates: Floats) -> Floats:
        """One a parent: along its trend to the mate, turned; or with a few variables changed."""
        store, box, (count, size) = self._archive.store, self._archive.box, parents.shape
        if box.region is not None and (inactive := box.region.inactive(parents)).any():
            # One that a child makes active may start anywhere.
            parents = np.where(inactive, rng.random(parents.shape), parents)
        trends = mates - parents
        angles = log_uniform(ANGLES, rng.random(count)) * (rng.random(count) < 0.5)
        lengths = log_uniform(LENGTHS, rng.random(count)) * np.sign(rng.random(count) - 0.5)
        kernels.tpm.turn_all(trends, lengths, angles, store.stream, store.noise)

        kinds = rng.random((count, 1))
        anywhere = 1.2 * rng.random((count, size)) - 0.1 - parents  # Sometimes on a bound.
        steps = log_uniform(STEPS, rng.random((count, 1))) * rng.standard_normal((count, size))
        if len(whole := box.integers):
            sizes = np.maximum(np.abs(steps[:, whole]), 1 / box.unit[whole])
            steps[:, whole] = np.sign(steps[:, whole]) * sizes
            steps[:, box.choices] = anywhere[:, box.choices]
        steps = np.where(
            kinds < CROSSED, mates - parents, np.where(kinds < STEPPED, steps, anywhere)
        )
        is_changed = rng.random((count, size)) < 1 / size
        is_changed[np.arange(count), rng.integers(size, size=count)] = True
        unit_x: Floats = parents + np.where(kinds < ALONG_TRENDS, trends, steps * is_changed)
        if (failures := self._failures).boundary is not None:
            unit_x = failures.inside(unit_x.clip(0, 1), np.full(count, failures.depth))
        return unit_x
