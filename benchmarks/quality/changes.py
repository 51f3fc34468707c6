"""Runs of a study that is asked a second question."""

from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import moocore
import numpy as np

from benchmarks.problems import evaluate, feasible_objectives, masks, n_constraints
from benchmarks.problems.scoring import share_of
from ltppm_ask_tell import LTPPM, Integer, Real, Study

ENOUGH, MOST_LATER, FOR_REFERENCE = 0.97, 300, 6000
FIXED_AT, N_STEPS = 0.4, 8  # Of a range.
N_PREDICTED, NEAR = 200, 0.03
TARGETS_SPAN = 0.35, 0.65  # Of the reference front, along its first objective.


class Named:
    """A problem as a study has it."""

    def __init__(self, problem, seed):
        self.problem, self._folder, self._seed = problem, TemporaryDirectory(), seed
        self._is_whole = np.broadcast_to(masks(problem).get("integer", False), problem.lower.shape)
        axes = enumerate(zip(problem.lower, problem.upper, self._is_whole, strict=True))
        self.variables = {f"x{k}": (Integer if w else Real)(a, b) for k, (a, b, w) in axes}
        self.objectives = [f"f{k}" for k in range(problem.n_objectives)]
        self.limited = [f"g{k}" for k in range(n_constraints(problem))]

    def path(self, name):
        return Path(self._folder.name) / name

    def study(self, name, changes=None, **options):
        options |= {"minimize": self.objectives, "constraints": self.limited, "seed": self._seed}
        return Study.create(self.path(name), self.variables | (changes or {}), **options)

    def points(self, designs):
        return np.array([[design[name] for name in self.variables] for design in designs], float)

    def designs(self, x):
        x = np.where(self._is_whole, np.rint(x), x).clip(self.problem.lower, self.problem.upper)
        return [dict(zip(self.variables, row, strict=True)) for row in x.tolist()]

    def values(self, designs):
        return np.hstack(evaluate(self.problem, self.points(designs)))

    def step(self, study, n):
        designs, names = study.ask(n), self.objectives + self.limited
        rows = zip(designs, self.values(designs.values()), strict=True)
        study.tell({id_: dict(zip(names, row, strict=True)) for id_, row in rows})

    def solved(self, name, evaluations, **options):
        study = self.study(name, max_evaluations=evaluations, **options)
        while not study.done:
            self.step(study, max(evaluations // 60, 1))
        return study

    def front(self, study):
        return feasible_objectives(self.problem, self.points(study.front()))


def _needed(named, study, reference):
    for count in range(MOST_LATER):
        if share_of(named.front(study), reference) >= ENOUGH:
            return count
        named.step(study, 1)
    return MOST_LATER


def _fewest(reference):
    """Points of the reference front that are enough, each chosen for what it adds."""
    chosen, rivals = reference[:0], reference[:: len(reference) // 100 + 1]
    while share_of(chosen, reference) < ENOUGH and len(chosen) < len(rivals):
        options = (np.vstack([chosen, each]) for each in rivals)
        chosen = max(options, key=partial(share_of, others=reference))
    return len(chosen)


def _reference(named, study):
    """The front of a long run in the study's space."""
    arguments = study.definition.optimizer().formulation.arguments()
    optimizer = LTPPM(**arguments | {"max_evaluations": FOR_REFERENCE, "surrogate": False}, seed=0)
    design = study.definition.encoding.design
    while not optimizer.done:
        batch = optimizer.ask(50)
        optimizer.tell(batch, *evaluate(named.problem, named.points(map(design, batch.x))))
    return feasible_objectives(named.problem, named.points(map(design, optimizer.result().x)))


def _carried(kind, problem, evaluations, seed):
    """One variable, which the seed picks, is fixed or gets a step."""
    named = Named(problem, seed)
    name, old = [*named.variables.items()][seed % problem.n_variables]
    span = old.upper - old.lower
    at = old.lower + FIXED_AT * span
    change = {
        name: Real(at, at) if kind == "fixed" else Real(old.lower, old.upper, step=span / N_STEPS)
    }
    fresh = named.study("fresh", change)
    carried = named.solved("first", evaluations).carry(named.path("second"), change, seed=seed)
    carried.budget(None)
    if len(reference := _reference(named, fresh)) < 2:  # The value leaves no trade-off.
        return dict.fromkeys(("carried", "fresh", "fewest"), np.nan)
    return {
        "carried": _needed(named, carried, reference),
        "fresh": _needed(named, fresh, reference),
        "fewest": _fewest(reference),
    }


def _predicted(problem, evaluations, seed):
    """The shares of true values within two errors: near the front, and anywhere in the box."""
    named, rng = Named(problem, seed), np.random.default_rng(seed)
    study, span = named.solved("study", evaluations), problem.upper - problem.lower
    near = rng.choice(named.points(study.front()), N_PREDICTED)
    near += NEAR * span * rng.standard_normal(near.shape)
    found, names = {}, named.objectives + named.limited
    for place, x in {"near": near, "far": problem.lower + span * rng.random(near.shape)}.items():
        rows, truth = study.predict(designs := named.designs(x)), named.values(designs)
        means, errors = ([[row[n + end] for n in names] for row in rows] for end in ("", "_error"))
        found[place] = np.mean((np.abs(truth - means) <= 2 * np.array(errors))[np.isfinite(truth)])
    return found


def _aimed(problem, evaluations, seed):
    """How many designs of the front meet the targets, with them and without."""
    named, front = Named(problem, seed), problem.front()
    shares = (front[:, 0] - front[:, 0].min()) / np.ptp(front[:, 0])
    targets = front[[np.abs(shares - end).argmin() for end in TARGETS_SPAN]].max(axis=0)
    options = {"with": dict(zip(named.objectives, targets, strict=True)), "without": None}
    return {
        name: int(
            (named.front(named.solved(name, evaluations, targets=own)) <= targets).all(1).sum()
        )
        for name, own in options.items()
    }


def _queued(problem, evaluations, seed):
    """The front's size; and by true values its share, and how much of the true one it spans."""
    options = {"minimize": problem.objectives, "constraints": problem.limit, "noisy": True}
    with TemporaryDirectory() as folder:
        study = Study.create(Path(folder) / "s", problem.variables, seed=seed, **options)
        study.budget(evaluations)
        study.run(problem.simulate, progress=False)
        front = study.front()
    rows = [problem.truth(*(row[name] for name in problem.variables)) for row in front]
    f, best = problem.feasible_objectives(rows), moocore.filter_dominated(problem.front())
    ends = np.clip([f.min(0, initial=np.inf), f.max(0, initial=-np.inf)], best.min(0), best.max(0))
    extent = ((ends[1] - ends[0]) / np.ptp(best, axis=0)).clip(0).mean()
    found = {"designs": len(front), "extent": extent, "false": 1 - len(f) / len(front)}
    return found | {"share": share_of(f, best)}


RUNNERS = {
    "queued": _queued,
    **{f"carried-{kind}": partial(_carried, kind) for kind in ("fixed", "stepped")},
    "predicted": _predicted,
    "aimed": _aimed,
}
