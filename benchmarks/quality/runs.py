"""One run of one algorithm on one problem, and its record."""

import time
from dataclasses import asdict, dataclass

import ltppm_ask_tell
from benchmarks.harness import store
from benchmarks.peers import single_objective
from benchmarks.problems import evaluate, honesty, make, masks, measures, n_constraints, share, told
from benchmarks.problems.design import ENGINEERING
from benchmarks.quality import changes, spaces
from benchmarks.quality.fits import FITS
from benchmarks.speed.timings import Stopwatch, megabytes

PEERS = (
    "nsga2",
    "nsga3",
    "scipy",
    "scipy-derivatives",
    "gp",
    "tpe",
    "dfols",
    *single_objective.PEERS,
    *spaces.PEERS,
)
# Their runs record time and memory too, so each needs a process of its own.
LARGE, HUGE, MODELLED = "reservoir,d=1040", "distances,d=100000,m=2", "cantilever,d=200"
MANY_RULES = "sparse", "ascending,d=1000"
MEASURED = "plate", LARGE, HUGE, MODELLED, *MANY_RULES
EVALUATIONS_PER_JACOBIAN = 10
UNTIL_GAIN = 0.01
# A design problem's run also records its share at these evaluations a variable, or just before.
MILESTONES = (1, 2, 3, 4, 12)


@dataclass(frozen=True)
class Run:
    """`algorithm` is a peer, a strategy, or the default with a change.

    The changes are "derivatives", "until-gain", "to-target", "by-COUNT" (asking so many at once),
    and "without-MECHANISM", where several may be joined by "+". "noisy" sets that flag, and
    "formulas" poses those; each may stand before "-without-MECHANISM". "levels" gives the costs
    of a rough version, and may stand before "-by-COUNT". Others are in `FITS` and `spaces`.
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
        return (store.ours("quality") if self.side == "ours" else store.RAW / "peers") / name


def _in_batches(optimizer, problem, at_once=None):
    """Returns the points of the front at each milestone that was passed."""
    fronts = {}
    due = list(MILESTONES) if problem.name in ENGINEERING and len(optimizer.counts) == 1 else []
    while not optimizer.done:
        batch = optimizer.ask(at_once)
        while due and optimizer.n_asked > due[0] * problem.n_variables:
            fronts[due.pop(0)] = optimizer.result().x
        optimizer.tell(batch, *told(optimizer, problem, batch))
    return fronts


def _until_gain(run, problem):
    """A run that may stop early, beside one on the same seed that spends it all."""

    def simulate(x):
        f, *g = evaluate(problem, x)
        return (f, *g) if g else f

    def solve(**stopping):
        counts = []
        found = ltppm_ask_tell.minimize(
            simulate,
            vectorized=True,
            callback=lambda optimizer: counts.append(optimizer.n_evaluations),
            progress=False,
            **_settings(run, problem),
            **stopping,
        )
        return counts[-1], found.x

    spent, early = solve(until_gain=UNTIL_GAIN)
    return *solve(), {"spent": spent / run.evaluations, "share_at_stop": share(problem, early)}


def _with_derivatives(optimizer, problem):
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


def _settings(run, problem):
    missing = set(run.algorithm.partition("without-")[2].split("+")) - {""}
    return {
        "lower": problem.lower,
        "upper": problem.upper,
        "n_objectives": problem.n_objectives,
        "n_constraints": n_constraints(problem),
        "max_evaluations": run.evaluations,
        "archive_size": run.size,
        "strategy": "paper" if run.algorithm == "paper" else "adaptive",
        "noisy": run.algorithm.startswith("noisy"),
        "surrogate": False if "surrogate" in missing else None,
        "without": missing - {"surrogate"},
        "seed": run.seed,
        "x0": getattr(problem, "x0", None),
        "linear": getattr(problem, "linear_rules", None),
        "rules": getattr(problem, "rule_texts", None),
        "costs": problem.costs if run.algorithm.startswith("levels") else None,
        **masks(problem),
    }


def _our_points(run, problem):
    if run.algorithm == "until-gain":
        return _until_gain(run, problem)
    posed = problem.posed if run.algorithm.startswith("formulas") else {}
    optimizer = ltppm_ask_tell.LTPPM(
        **_settings(run, problem), **posed, jacobian=run.algorithm == "derivatives"
    )
    if run.algorithm == "derivatives":
        _with_derivatives(optimizer, problem)
        fronts = {}
    else:
        at_once = int(count) if (count := run.algorithm.partition("by-")[2]) else None
        fronts = _in_batches(optimizer, problem, at_once)
    found = optimizer.result()
    extras = {f"share_at_{count}": share(problem, front) for count, front in fronts.items()}
    extras["failed"] = optimizer.n_failed / max(optimizer.n_evaluations, 1)
    extras["true_runs"], extras["runs"] = int(optimizer.counts[-1]), optimizer.n_evaluations
    return optimizer.n_spent, found.x, extras | honesty(problem, found)


def _peer_points(run, problem):
    if run.algorithm.startswith("scipy"):
        from benchmarks.peers.weighted_sums import weighted_sums

        n_jacobians = problem.ration if isinstance(problem, Rationed) else None
        x = weighted_sums(problem, run.evaluations, run.seed, n_jacobians)
        return run.evaluations, x, {}
    if run.algorithm in ("gp", "tpe"):
        from benchmarks.peers.samplers import optuna_points

        return run.evaluations, optuna_points(run.algorithm, problem, run.evaluations, run.seed), {}
    from benchmarks.peers.evolutionary import pymoo_generations

    *_, last = pymoo_generations(run.algorithm, problem, run.evaluations, run.size, run.seed)
    # The whole population: NSGA-III's own result keeps only one point a reference direction.
    return last.evaluator.n_eval, last.pop.get("X").astype(float), {}


def _evaluations_needed(run, problem):
    if run.side == "peers":
        return single_objective.evaluations_needed(
            run.algorithm, problem, run.evaluations, run.seed
        )
    optimizer = ltppm_ask_tell.LTPPM(**_settings(run, problem))
    while not optimizer.done:
        batch = optimizer.ask()
        optimizer.tell(batch, f := problem(batch.x))
        if f.min() <= single_objective.TARGET:
            return optimizer.n_evaluations
    return float("inf")


def perform(run):
    """Do the run and return its record."""
    problem = make(run.problem, run.seed)
    if runner := (FITS | spaces.RUNNERS | changes.RUNNERS).get(run.algorithm):
        start, found = time.process_time(), runner(problem, run.evaluations, run.seed)
        return {**asdict(run), "cpu_seconds": time.process_time() - start, **found}
    if run.algorithm in ("to-target", *single_objective.PEERS):
        start, needed = time.process_time(), _evaluations_needed(run, problem)
        return {**asdict(run), "cpu_seconds": time.process_time() - start, "needed": needed}
    timed = Stopwatch(problem) if run.problem in MEASURED else None
    seen = timed or problem
    if run.algorithm.endswith("derivatives"):
        seen = Rationed(seen, run.evaluations // EVALUATIONS_PER_JACOBIAN)
    start = time.process_time()
    n_told, x, extras = (_peer_points if run.side == "peers" else _our_points)(run, seen)
    seconds = time.process_time() - start
    costs = {"overhead": timed.overhead(), "peak": megabytes("VmHWM")} if timed else {}
    if isinstance(seen, Rationed):
        costs["jacobians"] = seen.n_jacobians
    if n_told != run.evaluations:
        raise RuntimeError(f"{run} ended after {n_told} evaluations")
    return {
        **asdict(run),
        **costs,
        "cpu_seconds": seconds,
        **extras,
        **measures(problem, x),
    }
