"""``ltppm demo``: solve a large test problem through ask and tell."""

from __future__ import annotations

import argparse
import time
from typing import Any

_PROBLEMS = [f"LSMOP{number}" for number in range(1, 10)]


def register(subparsers: argparse._SubParsersAction[Any]) -> None:
    parser = subparsers.add_parser(
        "demo",
        help="solve a large test problem and print its IGD",
        description="Solve an LSMOP test problem and print the IGD, the mean distance from the "
        "true front to the front found.",
    )
    parser.add_argument(
        "--problem",
        type=_problem_name,
        choices=_PROBLEMS,
        default="LSMOP1",
        metavar="NAME",
        help="LSMOP1 to LSMOP9, or just the number (default: %(default)s)",
    )
    for flag, default, meaning in (
        ("--variables", 1000, "number of variables"),
        ("--objectives", 3, "number of objectives"),
        ("--evaluations", 100_000, "the budget"),
        ("--seed", 1, "seed of the optimizer and of the scrambling"),
    ):
        parser.add_argument(
            flag, type=int, default=default, metavar="N", help=f"{meaning} (default: {default})"
        )
    parser.add_argument(
        "--strategy", choices=["adaptive", "paper"], help="default: adaptive, as in the library"
    )
    parser.add_argument(
        "--scrambled",
        action="store_true",
        help="permute, mirror and widen the variables, so that no optimum lies in a corner",
    )
    parser.set_defaults(handler=_run)


def _problem_name(text: str) -> str:
    return f"LSMOP{text}" if text.isdigit() else text.upper()


def _run(args: argparse.Namespace) -> int:
    from tqdm import tqdm

    from ltppm_ask_tell import LTPPM
    from ltppm_ask_tell.indicators import igd
    from ltppm_ask_tell.problems import LSMOP, Problem, Scrambled

    for flag, least in (("objectives", 2), ("evaluations", 1), ("seed", 0)):
        if getattr(args, flag) < least:
            raise ValueError(f"--{flag} must be at least {least}, got {getattr(args, flag)}")
    problem: Problem = LSMOP(_PROBLEMS.index(args.problem) + 1, args.variables, args.objectives)
    if args.scrambled:
        problem = Scrambled(problem, args.seed)
    options: dict[str, Any] = {"strategy": args.strategy} if args.strategy else {}
    optimizer = LTPPM(
        problem.lower,
        problem.upper,
        problem.n_objectives,
        max_evaluations=args.evaluations,
        seed=args.seed,
        **options,
    )
    print(
        f"{problem.name}: {problem.n_variables:,} variables, {problem.n_objectives} objectives, "
        f"{args.evaluations:,} evaluations, strategy {optimizer.strategy}, seed {args.seed}",
        flush=True,
    )

    start = time.perf_counter()
    # disable=None shows the bar on a terminal only.
    with tqdm(total=args.evaluations, unit=" evaluations", disable=None, leave=False) as bar:
        while not optimizer.done:
            batch = optimizer.ask()
            optimizer.tell(batch, problem(batch.x))
            bar.update(len(batch))
    seconds = time.perf_counter() - start

    found = optimizer.result()
    print(f"Front: {len(found):,} points")
    print(f"IGD: {igd(found.f, problem.front()):.4g} (lower is better)")
    print(f"Time: {seconds:.1f} s (a first run also compiles the kernels)")
    return 0
