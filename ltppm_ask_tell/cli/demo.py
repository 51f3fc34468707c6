"""``ltppm demo``: solve a large test problem, or a constrained design, through ask and tell."""

import time
from argparse import Namespace
from typing import Any

from ltppm_ask_tell._wording import counted
from ltppm_ask_tell.cli.options import command, option
from ltppm_ask_tell.formulation.settings import STRATEGIES
from ltppm_ask_tell.optimizer import LTPPM
from ltppm_ask_tell.records import Result

_LSMOPS = [f"LSMOP{number}" for number in range(1, 10)]
_RESERVOIR = "reservoir"
_LSMOP_VARIABLES, _LSMOP_OBJECTIVES = 1000, 3
_LSMOP_BUDGET, _RESERVOIR_BUDGET = 100_000, 5000
_BUDGETS = f"the budget (default: {_LSMOP_BUDGET}; {_RESERVOIR}: {_RESERVOIR_BUDGET})"
_SCRAMBLING = "LSMOP: permute, mirror and widen the variables, so that no optimum lies in a corner"


def _problem_name(text: str) -> str:
    if text.lower() == _RESERVOIR:
        return _RESERVOIR
    return f"LSMOP{text}" if text.isdigit() else text.upper()


@command(
    "solve a test problem and score the front found",
    option(
        "--problem",
        "NAME",
        f"LSMOP1 to LSMOP9 or just the number, or {_RESERVOIR} (default: %(default)s)",
        type=_problem_name,
        choices=[*_LSMOPS, _RESERVOIR],
        default="LSMOP1",
    ),
    option("--variables", "N", f"LSMOP: how many (default: {_LSMOP_VARIABLES})", type=int),
    option("--objectives", "N", f"LSMOP: how many (default: {_LSMOP_OBJECTIVES})", type=int),
    option("--evaluations", "N", _BUDGETS, type=int),
    option("--seed", "N", "of the optimizer and the scrambling (default: 1)", type=int, default=1),
    option("--strategy", None, "default: %(default)s", choices=STRATEGIES, default=STRATEGIES[0]),
    option("--scrambled", None, _SCRAMBLING, action="store_true", default=None),
    details="For an LSMOP problem, it prints the IGD: the mean distance from the true front to\n"
    "the front found. For a reservoir's schedule under hundreds of constraints, it\n"
    "prints the share of the true front's hypervolume.",
)
def demo(args: Namespace) -> None:
    for flag, least in (("objectives", 2), ("evaluations", 1), ("seed", 0)):
        if (value := getattr(args, flag)) is not None and value < least:
            raise ValueError(f"--{flag} must be at least {least}, got {value}")
    seconds = _solve_reservoir(args) if args.problem == _RESERVOIR else _solve_lsmop(args)
    print(f"Time: {seconds:.1f} s (a first run also compiles the kernels)")


def _solve_lsmop(args: Namespace) -> float:
    """Print the results, and return the seconds that the search took."""
    from ltppm_ask_tell.indicators import igd
    from ltppm_ask_tell.problems import LSMOP, Problem, Scrambled

    size = _LSMOP_VARIABLES if args.variables is None else args.variables
    number, n_objectives = _LSMOPS.index(args.problem) + 1, args.objectives or _LSMOP_OBJECTIVES
    problem: Problem = LSMOP(number, size, n_objectives)
    if args.scrambled:
        problem = Scrambled(problem, args.seed)
    found, _, seconds = _solve(args, problem, args.evaluations or _LSMOP_BUDGET)
    print(f"Front: {len(found):,} points")
    print(f"IGD: {igd(found.f, problem.front()):.4g} (lower is better)")
    return seconds


def _solve_reservoir(args: Namespace) -> float:
    """Print the results, and return the seconds that the search took."""
    from ltppm_ask_tell.problems._reservoir import Reservoir

    for flag in ("variables", "objectives", "scrambled"):
        if getattr(args, flag) is not None:
            raise ValueError(f"--{flag} applies to the LSMOP problems only, not to {_RESERVOIR}")
    problem = Reservoir()
    budget = args.evaluations or _RESERVOIR_BUDGET
    found, first_feasible, seconds = _solve(args, problem, budget, problem.n_constraints)
    front = found.f[found.feasible]
    print(f"First feasible: {f'evaluation {first_feasible:,}' if first_feasible else 'none'}")
    print(f"Front: {counted(len(front), 'point')}")
    if len(front):
        names = problem.objective_names
        for name, end in zip(names, front[front.argmin(axis=0)], strict=True):
            misses = ", ".join(f"{who} {miss:.4f}" for who, miss in zip(names, end, strict=True))
            print(f"Best for the {name}: {misses} (mean squared misses of demand)")
    print(f"Hypervolume: {problem.share(front):.3f} of the true front's (higher is better)")
    return seconds


def _solve(
    args: Namespace, problem: Any, budget: int, n_constraints: int = 0
) -> tuple[Result, int | None, float]:
    """The front, the number of the first evaluation that met the constraints, and the seconds."""
    from tqdm import tqdm

    settings = {"max_evaluations": budget, "seed": args.seed, "strategy": args.strategy}
    optimizer = LTPPM(
        problem.lower, problem.upper, problem.n_objectives, n_constraints=n_constraints, **settings
    )
    constraints = f"{n_constraints:,} constraints, " if n_constraints else ""
    print(
        f"{problem.name}: {problem.n_variables:,} variables, {problem.n_objectives} objectives, "
        f"{constraints}{budget:,} evaluations, strategy {args.strategy}, seed {args.seed}",
        flush=True,
    )
    start, first_feasible = time.perf_counter(), None
    # disable=None shows the bar on a terminal only.
    with tqdm(total=budget, unit=" evaluations", disable=None, leave=False) as bar:
        while len(batch := optimizer.ask()):
            f, g = problem(batch.x) if n_constraints else (problem(batch.x), None)
            if g is not None and not first_feasible and (met := (g <= 0).all(axis=1)).any():
                first_feasible = optimizer.n_evaluations + int(met.argmax()) + 1
            optimizer.tell(batch, f, g)
            bar.update(len(batch))
    seconds = time.perf_counter() - start
    return optimizer.result(), first_feasible, seconds
