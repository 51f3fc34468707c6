"""Single measurements of cost. Times are microseconds per evaluation, outside the objective."""

import math
import os
import statistics
import subprocess
import sys
import tempfile
import time
import timeit
from functools import partial
from pathlib import Path

import numpy as np

import ltppm_ask_tell
from benchmarks.problems import make
from benchmarks.problems.interface import evaluate, n_constraints
from ltppm_ask_tell.problems import LSMOP

SIZE = 300
MICROSECONDS = 1e6
_GP_WARM_UP = 11  # Its first ten trials are random, and import nothing.

_FIRST_STEPS = """
import sys, time
import numpy as np
from ltppm_ask_tell import LTPPM

opt = LTPPM(np.zeros(1000), np.ones(1000), 2, max_evaluations=int(sys.argv[1]), seed=1)
while not opt.done:
    batch = opt.ask()
    opt.tell(batch, np.column_stack([((batch.x - c) ** 2).sum(axis=1) for c in (0.3, 0.7)]))
    print(time.time())
"""


class Stopwatch:
    """Wraps a problem, and tells how much time passed outside it."""

    def __init__(self, problem):
        self._problem = problem
        if getattr(problem, "linear_rules", None) is None:  # Rules would refuse a corner.
            problem(problem.lower)  # Compiles, before the clock starts.
        self.restart()

    def __getattr__(self, name):
        return getattr(self._problem, name)

    def __deepcopy__(self, memo):
        return self  # Peers copy their problem, and the time must still add up here.

    def __call__(self, x):
        return self._timed(self._problem, x)

    def outputs(self, x):
        return self._timed(partial(evaluate, self._problem), x)

    def rough(self, x):
        return self._timed(self._problem.rough, x)

    def _timed(self, function, x):
        start = time.perf_counter()
        values = function(x)
        self._evaluations += np.size(x) // self._problem.n_variables
        self._inside += time.perf_counter() - start
        return values

    def restart(self):
        self._evaluations, self._inside, self._start = 0, 0.0, time.perf_counter()

    def overhead(self):
        return (time.perf_counter() - self._start - self._inside) / self._evaluations * MICROSECONDS


def megabytes(field):
    """This process's resident memory, "VmRSS" for now or "VmHWM" for the peak. Linux only."""
    status = Path("/proc/self/status")
    for line in status.read_text().splitlines() if status.exists() else ():
        if line.startswith(field):
            return int(line.split()[1]) * 1024 / 1e6
    return math.nan


def new_optimizer(problem, strategy, evaluations, seed=1):
    return ltppm_ask_tell.LTPPM(
        problem.lower,
        problem.upper,
        problem.n_objectives,
        strategy=strategy,
        max_evaluations=evaluations,
        n_constraints=n_constraints(problem),
        archive_size=SIZE,
        seed=seed,
    )


def _finish(optimizer, problem):
    while not optimizer.done:
        batch = optimizer.ask()
        optimizer.tell(batch, problem(batch.x))


def batches(strategy, variables, evaluations, n_seeds=5):
    warm_up = LSMOP(2, 100)
    _finish(new_optimizer(warm_up, strategy, 10_000), warm_up)
    problem, times = Stopwatch(LSMOP(1, variables)), []
    for seed in range(1, n_seeds + 1):
        problem.restart()
        _finish(new_optimizer(problem, strategy, evaluations, seed), problem)
        times.append(problem.overhead())
    return {"time": statistics.median(times)}


def beside_gp(name, evaluations, n_seeds=5):
    """Asked singly. Optuna's GP sampler runs once, amid our seeds, and needs PyTorch."""
    from benchmarks.peers.samplers import optuna_points

    def ours(seed):
        problem.restart()
        optimizer = new_optimizer(problem, "adaptive", evaluations, seed=seed)
        while not optimizer.done:
            batch = optimizer.ask(1)
            optimizer.tell(batch, *problem.outputs(batch.x))
        return problem.overhead()

    def theirs(count):
        problem.restart()
        optuna_points("gp", problem, count, seed=1)
        return problem.overhead()

    problem = Stopwatch(make(name))
    ours(0), theirs(_GP_WARM_UP)
    times = [ours(seed) for seed in range(1, n_seeds + 1, 2)]
    gp = theirs(evaluations)
    times += [ours(seed) for seed in range(2, n_seeds + 1, 2)]
    return {"time": statistics.median(times), "gp": gp}


def formulas(n_objectives, n_responses, evaluations, n_variables=50):
    """Asked singly, so that each point has its own model."""
    rng = np.random.default_rng(0)
    weights = rng.standard_normal((n_variables, n_responses)) / n_variables**0.5
    data = {"seen": np.tanh(rng.uniform(-0.8, 0.8, n_variables) @ weights)}
    texts = ["sum((y - seen)**2)", "max(y)"][:n_objectives]
    posed = {"n_responses": n_responses, "formulas": texts, "data": data, "seed": 1}
    for budget in (evaluations // 4 + 1, evaluations):  # The first compiles.
        own, ones = 0.0, np.ones(n_variables)
        optimizer = ltppm_ask_tell.LTPPM(-ones, ones, n_objectives, max_evaluations=budget, **posed)
        while not optimizer.done:
            own -= time.perf_counter()
            batch = optimizer.ask(1)
            own += time.perf_counter()
            y = np.tanh(batch.x @ weights)
            own -= time.perf_counter()
            optimizer.tell(batch, y)
            own += time.perf_counter()
    return {"time": own / evaluations * MICROSECONDS}


def start_up(evaluations):
    """Seconds from launching Python to the first tell and to the last, cold and then warm."""
    with tempfile.TemporaryDirectory() as cache:
        command = [sys.executable, "-c", _FIRST_STEPS, str(evaluations)]
        launches = []
        for _ in range(4):
            start = time.time()
            output = subprocess.check_output(command, env={**os.environ, "NUMBA_CACHE_DIR": cache})
            tells = output.split()
            launches.append([float(tells[0]) - start, float(tells[-1]) - start])
    cold, warm = launches[0], np.median(launches[1:], axis=0).tolist()
    return {
        "cold_first": cold[0],
        "cold_last": cold[1],
        "warm_first": warm[0],
        "warm_last": warm[1],
    }


def bare_copy(variables):
    source, target = np.random.default_rng(1).random((2, SIZE, variables))
    seconds = min(timeit.repeat(lambda: np.copyto(target, source), number=10, repeat=10)) / 10
    return {"time": seconds / SIZE * MICROSECONDS}


def pygmo(variables, evaluations):
    """pygmo's NSGA-II, through whichever of its two ways to call an objective is cheaper."""
    import pygmo as pg

    problem = Stopwatch(LSMOP(1, variables))

    class Adapter:
        def fitness(self, x):
            return problem(x)

        def batch_fitness(self, x):
            return problem(x.reshape(-1, variables)).ravel()

        def get_bounds(self):
            return problem.lower, problem.upper

        def get_nobj(self):
            return problem.n_objectives

    def run(count, batched):
        problem.restart()
        algorithm = pg.nsga2(gen=max(1, count // SIZE - 1), seed=1)
        if batched:
            algorithm.set_bfe(pg.bfe(pg.member_bfe()))
        pg.algorithm(algorithm).evolve(pg.population(Adapter(), SIZE, seed=1))
        return problem.overhead()

    batched = min((False, True), key=lambda batched: run(evaluations // 20, batched))
    return {"time": run(evaluations, batched)}


def pymoo(name, variables, evaluations):
    """With pymoo's defaults. The first generation is only random sampling, so it is left out."""
    from benchmarks.peers.evolutionary import pymoo_generations

    problem = Stopwatch(LSMOP(1, variables))
    generations = pymoo_generations(name, problem, SIZE + evaluations, SIZE, 1, hashed=False)
    next(generations)
    problem.restart()
    for _ in generations:
        pass
    return {"time": problem.overhead()}


def optuna(variables, evaluations):
    """Trials of the second generation, of a population that is small to keep the first short."""
    import optuna as op

    op.logging.set_verbosity(op.logging.WARNING)
    problem = Stopwatch(LSMOP(1, variables))
    bounds = list(zip(problem.lower.tolist(), problem.upper.tolist(), strict=True))

    def objective(trial):
        x = [trial.suggest_float(f"x{index}", *box) for index, box in enumerate(bounds)]
        return problem(x).tolist()

    population = max(2, evaluations)
    sampler = op.samplers.NSGAIISampler(population_size=population, seed=1)
    study = op.create_study(directions=["minimize"] * problem.n_objectives, sampler=sampler)
    study.optimize(objective, n_trials=population)
    problem.restart()
    study.optimize(objective, n_trials=population)
    return {"time": problem.overhead()}
