"""One run of one algorithm on one problem, and its record."""

import time
from contextlib import nullcontext
from dataclasses import asdict, dataclass
from unittest import mock

import numpy as np

import ltppm_ask_tell
from benchmarks import store
from benchmarks.design import ENGINEERING
from benchmarks.problems import evaluate, honesty, make, masks, measures, n_constraints, share
from benchmarks.timings import Stopwatch, megabytes
from ltppm_ask_tell.running.gain import recent_gain
from ltppm_ask_tell.running.stopping import Stopping

PEERS = ("nsga2", "nsga3", "scipy", "scipy-derivatives", "gp", "tpe")
IN_FLIGHT, FAILED_SHARE, CANCELLED_SHARE = 64, 0.05, 0.02
# Their runs record time and memory too, so each needs a process of its own.
LARGE, HUGE, MODELLED = "reservoir,d=1040", "distances,d=100000,m=2", "cantilever,d=200"
MANY_RULES = "sparse", "ascending,d=1000"
MEASURED = LARGE, HUGE, MODELLED, *MANY_RULES
EVALUATIONS_PER_JACOBIAN = 10
UNTIL_GAIN = 0.01
# A design problem's run also records its share at these evaluations a variable, or just before.
MILESTONES = (1, 2, 3, 4, 12)


@dataclass(frozen=True)
class Run:
    """`algorithm` is a peer, a strategy, or the default with a change.

    The changes are "unruly", "derivatives", "until-gain", "by-COUNT" (asking so many at once), and
    "without-MECHANISM", where several may be joined by "+". "noisy" sets that flag, and may stand
    before "-without-MECHANISM".
    """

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


def _in_batches(optimizer, problem, at_once=None):
    """Returns the points of the front at each milestone that was passed."""
    fronts = {}
    due = list(MILESTONES) if problem.name in ENGINEERING else []
    while not optimizer.done:
        batch = optimizer.ask(at_once)
        while due and optimizer.n_asked > due[0] * problem.n_variables:
            fronts[due.pop(0)] = optimizer.result().x
        optimizer.tell(batch, *evaluate(problem, batch.x))
    return fronts


def _until_gain(optimizer, problem, seed):
    """Spend it all, and note where a run with `until_gain` would have stopped."""
    stopping, results, extras = Stopping(UNTIL_GAIN), [], {}

    def gain():
        found = optimizer.result()
        return recent_gain(np.vstack(results), found.f[found.feasible], problem.n_variables)

    while not optimizer.done:
        f, *g = outputs = evaluate(problem, (batch := optimizer.ask()).x)
        optimizer.tell(batch, *outputs)
        is_feasible = np.isfinite(f).all(axis=1) & (not g or (g[0] <= 0).all(axis=1))
        results.append(np.where(is_feasible[:, None], f, np.nan))
        if not extras and (optimizer.done or stopping.reason(optimizer.n_evaluations, gain)):
            extras = {"stop": optimizer.result().x}
            extras["spent"] = optimizer.n_evaluations / optimizer.max_evaluations
    return extras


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
            widths = filter(None, (problem.n_objectives, n_constraints(problem)))
            optimizer.tell([point_id], *(np.full((1, width), np.nan) for width in widths))
        else:
            optimizer.tell([point_id], *evaluate(problem, x[None]))


def _with_derivatives(optimizer, problem, seed):
    while not optimizer.done:
        batch = optimizer.ask()
        jac = [problem.jacobian(x) for x in batch.x[batch.needs_jac]]
        optimizer.tell(batch, *evaluate(problem, batch.x), jac=jac)


class Rationed:
    """Wraps a problem, counts its Jacobians, and gives None for any beyond the ration."""

    def __init__(self, problem, ration):
        self._problem, self.ration, self.n_jacobians = problem, ration, 0

    def __getattr__(self, name):
        return getattr(self._problem, name)

    def __call__(self, x):
        return self._problem(x)

    def jacobian(self, x):
        if self.n_jacobians >= self.ration:
            return None
        self.n_jacobians += 1
        return self._problem.jacobian(x)


def _mechanisms_of(algorithm):
    if not (algorithm := algorithm.removeprefix("noisy-")).startswith("without-"):
        return nullcontext()
    from ltppm_ask_tell.strategies import mechanisms

    names = set(algorithm.removeprefix("without-").split("+"))
    for name in names - mechanisms.ENABLED:
        raise ValueError(f"{name!r} is not one of the mechanisms {sorted(mechanisms.ENABLED)}")
    return mock.patch.object(mechanisms, "ENABLED", mechanisms.ENABLED - names)


def _our_points(run, problem):
    with _mechanisms_of(run.algorithm):
        optimizer = ltppm_ask_tell.LTPPM(
            problem.lower,
            problem.upper,
            problem.n_objectives,
            max_evaluations=run.evaluations,
            archive_size=run.size,
            n_constraints=n_constraints(problem),
            jacobian=run.algorithm == "derivatives",
            seed=run.seed,
            **({"noisy": True} if run.algorithm.startswith("noisy") else {}),
            x0=getattr(problem, "x0", None),
            linear=getattr(problem, "linear_rules", None),
            **masks(problem),
            **({"strategy": "paper"} if run.algorithm == "paper" else {}),
        )
        callers = {"unruly": _unruly, "until-gain": _until_gain, "derivatives": _with_derivatives}
        if run.algorithm in callers:
            fronts = callers[run.algorithm](optimizer, problem, run.seed) or {}
        else:
            at_once = int(run.algorithm[3:]) if run.algorithm.startswith("by-") else None
            fronts = _in_batches(optimizer, problem, at_once)
        found = optimizer.result()
        extras = {"spent": fronts.pop("spent")} if "spent" in fronts else {}
        extras |= {f"share_at_{count}": share(problem, front) for count, front in fronts.items()}
        extras["failed"] = optimizer.n_failed / max(optimizer.n_evaluations, 1)
        return optimizer.n_evaluations, found.x, extras | honesty(problem, found)


def _peer_points(run, problem):
    if run.algorithm.startswith("scipy"):
        from benchmarks.weighted_sums import weighted_sums

        n_jacobians = problem.ration if isinstance(problem, Rationed) else None
        x = weighted_sums(problem, run.evaluations, run.seed, n_jacobians)
        return run.evaluations, x, {}
    if run.algorithm in ("gp", "tpe"):
        from benchmarks.samplers import optuna_points

        return run.evaluations, optuna_points(run.algorithm, problem, run.evaluations, run.seed), {}
    from benchmarks.peers import pymoo_generations

    *_, last = pymoo_generations(run.algorithm, problem, run.evaluations, run.size, run.seed)
    # The whole population: NSGA-III's own result keeps only one point a reference direction.
    return last.evaluator.n_eval, last.pop.get("X").astype(float), {}


def perform(run):
    """Do the run and return its record."""
    problem = make(run.problem, run.seed)
    timed = Stopwatch(problem) if run.problem in MEASURED else None
    seen = timed or problem
    if run.algorithm.endswith("derivatives"):
        seen = Rationed(seen, run.evaluations // EVALUATIONS_PER_JACOBIAN)
    start = time.process_time()
    told, x, extras = (_peer_points if run.side == "peers" else _our_points)(run, seen)
    seconds = time.process_time() - start
    costs = {"overhead": timed.overhead(), "peak": megabytes("VmHWM")} if timed else {}
    if isinstance(seen, Rationed):
        costs["jacobians"] = seen.n_jacobians
    if told != run.evaluations:
        raise RuntimeError(f"{run} ended after {told} evaluations")
    return {
        **asdict(run),
        **costs,
        "cpu_seconds": seconds,
        **extras,
        **measures(problem, x),
        "code": store.optimizer_digest() if run.side == "ours" else None,
    }
