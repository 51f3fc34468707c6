"""``ltppm demo``: solve a large test problem, or a constrained design, through ask and tell."""

from __future__ import annotations

import argparse
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from ltppm_ask_tell._wording import counted

if TYPE_CHECKING:
    from ltppm_ask_tell import LTPPM, Batch
    from ltppm_ask_tell.problems import Problem
    from ltppm_ask_tell.problems._reservoir import Reservoir

_LSMOPS = [f"LSMOP{number}" for number in range(1, 10)]
_RESERVOIR = "reservoir"
_LSMOP_VARIABLES, _LSMOP_OBJECTIVES = 1000, 3
_LSMOP_BUDGET, _RESERVOIR_BUDGET = 100_000, 5000


def register(subparsers: argparse._SubParsersAction[Any]) -> None:
    parser = subparsers.add_parser(
        "demo",
        help="solve a test problem and score the front found",
        description="Solve an LSMOP test problem and print the IGD, the mean distance from the "
        "true front to the front found. Or schedule a reservoir under hundreds of constraints, "
        "and print the share of the true front's hypervolume.",
    )
    parser.add_argument(
        "--problem",
        type=_problem_name,
        choices=[*_LSMOPS, _RESERVOIR],
        default="LSMOP1",
        metavar="NAME",
        help=f"LSMOP1 to LSMOP9 or just the number, or {_RESERVOIR} (default: %(default)s)",
    )
    for flag, meaning, default in (
        ("--variables", "LSMOP: number of variables", _LSMOP_VARIABLES),
        ("--objectives", "LSMOP: number of objectives", _LSMOP_OBJECTIVES),
        ("--evaluations", "the budget", f"{_LSMOP_BUDGET}; {_RESERVOIR}: {_RESERVOIR_BUDGET}"),
    ):
        parser.add_argument(flag, type=int, metavar="N", help=f"{meaning} (default: {default})")
    parser.add_argument(
        "--seed",
        type=int,
        default=1,
        metavar="N",
        help="seed of the optimizer and of the scrambling (default: %(default)s)",
    )
    parser.add_argument(
        "--strategy", choices=["adaptive", "paper"], help="default: adaptive, as in the library"
    )
    parser.add_argument(
        "--scrambled",
        action="store_true",
        default=None,
        help="LSMOP: permute, mirror and widen the variables, so that no optimum lies in a corner",
    )
    parser.set_defaults(handler=_run)


def _problem_name(text: str) -> str:
    if text.lower() == _RESERVOIR:
        return _RESERVOIR
    return f"LSMOP{text}" if text.isdigit() else text.upper()


def _run(args: argparse.Namespace) -> int:
    for flag, least in (("objectives", 2), ("evaluations", 1), ("seed", 0)):
        if (value := getattr(args, flag)) is not None and value < least:
            raise ValueError(f"--{flag} must be at least {least}, got {value}")
    seconds = _solve_reservoir(args) if args.problem == _RESERVOIR else _solve_lsmop(args)
    print(f"Time: {seconds:.1f} s (a first run also compiles the kernels)")
    return 0


def _solve_lsmop(args: argparse.Namespace) -> float:
    """Print the results, and return the seconds that the search took."""
    from ltppm_ask_tell.indicators import igd
    from ltppm_ask_tell.problems import LSMOP, Scrambled

    problem: Problem = LSMOP(
        _LSMOPS.index(args.problem) + 1,
        _LSMOP_VARIABLES if args.variables is None else args.variables,
        args.objectives or _LSMOP_OBJECTIVES,
    )
    if args.scrambled:
        problem = Scrambled(problem, args.seed)
    optimizer = _announced_optimizer(args, problem, _LSMOP_BUDGET)

    start = time.perf_counter()
    for batch in _batches(optimizer):
        optimizer.tell(batch, problem(batch.x))
    seconds = time.perf_counter() - start

    found = optimizer.result()
    print(f"Front: {len(found):,} points")
    print(f"IGD: {igd(found.f, problem.front()):.4g} (lower is better)")
    return seconds


def _solve_reservoir(args: argparse.Namespace) -> float:
    """Print the results, and return the seconds that the search took."""
    from ltppm_ask_tell.problems._reservoir import Reservoir

    for flag in ("variables", "objectives", "scrambled"):
        if getattr(args, flag) is not None:
            raise ValueError(f"--{flag} applies to the LSMOP problems only, not to {_RESERVOIR}")
    problem = Reservoir()
    optimizer = _announced_optimizer(args, problem, _RESERVOIR_BUDGET, problem.n_constraints)

    start, first_feasible = time.perf_counter(), None
    for batch in _batches(optimizer):
        f, g = problem(batch.x)
        if first_feasible is None and (feasible := (g <= 0).all(axis=1)).any():
            first_feasible = optimizer.n_evaluations + int(feasible.argmax()) + 1
        optimizer.tell(batch, f, g)
    seconds = time.perf_counter() - start

    found = optimizer.result()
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


def _announced_optimizer(
    args: argparse.Namespace, problem: Problem | Reservoir, budget: int, n_constraints: int = 0
) -> LTPPM:
    from ltppm_ask_tell import LTPPM

    options: dict[str, Any] = {"strategy": args.strategy} if args.strategy else {}
    optimizer = LTPPM(
        problem.lower,
        problem.upper,
        problem.n_objectives,
        n_constraints=n_constraints,
        max_evaluations=args.evaluations or budget,
        seed=args.seed,
        **options,
    )
    constraints = f"{n_constraints:,} constraints, " if n_constraints else ""
    print(
        f"{problem.name}: {problem.n_variables:,} variables, {problem.n_objectives} objectives, "
        f"{constraints}{optimizer.max_evaluations:,} evaluations, "
        f"strategy {optimizer.strategy}, seed {args.seed}",
        flush=True,
    )
    return optimizer


def _batches(optimizer: LTPPM) -> Iterator[Batch]:
    """Ask until the budget is spent. The caller tells each batch before it takes the next."""
    from tqdm import tqdm

    # disable=None shows the bar on a terminal only.
    with tqdm(
        total=optimizer.max_evaluations, unit=" evaluations", disable=None, leave=False
    ) as bar:
        while not optimizer.done:
            batch = optimizer.ask()
            yield batch
            bar.update(len(batch))
