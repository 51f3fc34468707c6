"""One run of one algorithm on one problem, and its record."""

import time
from contextlib import nullcontext
from dataclasses import asdict, dataclass
from unittest import mock

import moocore
import numpy as np

import ltppm_ask_tell
from benchmarks import store
from benchmarks.problems import evaluate, feasible_objectives, make, n_constraints
from ltppm_ask_tell.indicators import igd, spacing

PEERS = ("nsga2", "nsga3")
IN_FLIGHT, FAILED_SHARE, CANCELLED_SHARE = 64, 0.05, 0.02
# The problems whose progress is recorded, for the convergence plot.
TRACED = ("lsmop1,scrambled", "lsmop6,scrambled", "distances,m=3", "rotated,m=2")
TRACE_POINTS = 25


@dataclass(frozen=True)
class Run:
    """`algorithm` is a peer, a strategy, or the default as "unruly" or "without-SOURCE"."""

    algorithm: str
    problem: str
    seed: int
    evaluations: int = 100_000
    size: int = 300

    @property
    def side(self):
        return "peers" if self.algorithm in PEERS else "ours"

    @property
    def path(self):
        name = f"{self.algorithm}_{self.problem}_{self.evaluations}_{self.size}_{self.seed}.json"
        return store.RESULTS / "quality" / self.side / name


def _in_batches(optimizer, problem, seed):
    while not optimizer.done:
        batch = optimizer.ask()
        optimizer.tell(batch, *evaluate(problem, batch.x))
        yield


def _unruly(optimizer, problem, seed):
    """Keep many points in flight and settle them singly, in random order, not all with a result."""
    rng = np.random.default_rng([seed, *b"unruly"])
    flying = []
    while not optimizer.done:
        batch = optimizer.ask(IN_FLIGHT - len(flying))
        flying.extend(zip(batch.ids, batch.x, strict=True))
        point_id, x = flying.pop(rng.integers(len(flying)))
        fate = rng.random()
        if fate < CANCELLED_SHARE:
            optimizer.cancel([point_id])
        elif fate < CANCELLED_SHARE + FAILED_SHARE:
            optimizer.tell([point_id], np.full((1, problem.n_objectives), np.nan))
        else:
            optimizer.tell([point_id], *evaluate(problem, x[None]))
        yield


def _sources_of(algorithm):
    if not algorithm.startswith("without-"):
        return nullcontext()
    from ltppm_ask_tell.strategies import adaptive

    source = algorithm.removeprefix("without-")
    if source not in adaptive.SOURCES:
        raise ValueError(f"{source!r} is not one of the trend sources {sorted(adaptive.SOURCES)}")
    return mock.patch.object(adaptive, "SOURCES", adaptive.SOURCES - {source})


def _our_progress(run, problem):
    with _sources_of(run.algorithm):
        optimizer = ltppm_ask_tell.LTPPM(
            problem.lower,
            problem.upper,
            problem.n_objectives,
            max_evaluations=run.evaluations,
            archive_size=run.size,
            n_constraints=n_constraints(problem),
            seed=run.seed,
            **({"strategy": "paper"} if run.algorithm == "paper" else {}),
        )
        caller = _unruly if run.algorithm == "unruly" else _in_batches
        for _ in caller(optimizer, problem, run.seed):
            yield optimizer.n_evaluations, lambda: optimizer.result().x


def _peer_progress(run, problem):
    from benchmarks.peers import pymoo_generations

    for state in pymoo_generations(run.algorithm, problem, run.evaluations, run.size, run.seed):
        # The whole population: NSGA-III's own result keeps only one point a reference direction.
        yield state.evaluator.n_eval, lambda state=state: state.pop.get("X")


def _front_of(problem, x):
    f = feasible_objectives(problem, x)
    return moocore.filter_dominated(f) if len(f) else f


def perform(run):
    """Do the run and return its record."""
    problem = make(run.problem, run.seed)
    front = problem.front()
    start = time.process_time()
    progress = _peer_progress if run.side == "peers" else _our_progress
    trace, due = [], 0 if run.problem in TRACED else np.inf
    for told, points in progress(run, problem):
        if told >= due:
            trace.append((told, igd(_front_of(problem, points()), front)))
            due += run.evaluations // TRACE_POINTS
    if told != run.evaluations:
        raise RuntimeError(f"{run} ended after {told} evaluations")
    found = _front_of(problem, points())
    return {
        **asdict(run),
        "igd": igd(found, front),
        "spacing": spacing(found),
        "points": len(found),
        "trace": trace,
        "cpu_seconds": time.process_time() - start,
        "code": store.optimizer_digest() if run.side == "ours" else None,
    }
