"""Small problems, loops and checks that the optimizer's tests share."""

import os
import re
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np
from hypothesis import strategies as st

from benchmarks.problems.interface import masks, n_constraints
from ltppm_ask_tell import LTPPM

ROOT = Path(__file__).parent.parent
seeds = st.integers(0, 2**32)


def stream(seed=0):
    """The random state that kernels take."""
    return np.random.SeedSequence(seed).generate_state(1, np.uint64)


def distances(x, n_objectives=2):
    """Mean squared distances to points on the diagonal of the unit box, from 0.25 to 0.75."""
    centres = np.linspace(0.25, 0.75, n_objectives)
    return np.square(x[:, None, :] - centres[:, None]).mean(axis=2)


def optimizer_for(problem, budget, seed=0, **options):
    """An optimizer for one of the benchmarks' problems."""
    options |= {"max_evaluations": budget, "n_constraints": n_constraints(problem), "seed": seed}
    return LTPPM(problem.lower, problem.upper, problem.n_objectives, **masks(problem), **options)


def run(opt, evaluate=distances, n=None):
    """Spend the budget, `n` points at a time, and return every point asked.

    `evaluate` gives the objectives, followed by any constraints.
    """
    asked = [np.empty((0, opt.n_variables))]
    while not opt.done:
        batch = opt.ask(n)
        assert len(batch) > 0
        tell(opt, batch.ids, evaluate(batch.x))
        asked.append(batch.x)
    return np.concatenate(asked)


def overlapping_step(opt, evaluate=distances):
    """Ask, then tell half of what is pending, newest first. Returns the points asked, as bytes."""
    asked, pending = opt.ask(9), opt.pending
    tell(opt, pending.ids[::-2], evaluate(pending.x[::-2]))
    return asked.x.tobytes()


def tell(opt, ids, outputs):
    opt.tell(ids, *np.hsplit(outputs, [opt.n_objectives]))


def dominated(f):
    """Which rows of minimised objectives another row dominates."""
    return ((f[:, None] <= f).all(axis=2) & (f[:, None] < f).any(axis=2)).any(axis=0)


def n_repeats(x):
    return len(x) - len({row.tobytes() for row in x + 0.0})


def assert_legal(opt, x):
    assert x.dtype == np.float64
    assert x.shape[1:] == (opt.n_variables,)
    assert ((x >= opt.lower) & (x <= opt.upper)).all()
    assert (x[:, opt.integer | opt.categorical] % 1 == 0).all()


def snapshot(opt):
    """Everything that an optimizer would save, in a form that compares with ==."""
    return {
        name: (value.shape, value.tobytes()) if isinstance(value, np.ndarray) else repr(value)
        for name, value in opt.__getstate__().items()
    }


def blocks(page, language):
    """The code blocks of a Markdown page."""
    return re.findall(rf"^```{language}\n(.*?)^```$", page.read_text(encoding="utf-8"), re.M | re.S)


def python(code, *arguments):
    """The command that runs `code` in a new interpreter."""
    return [sys.executable, "-c", textwrap.dedent(code), *map(str, arguments)]


def output_of(command, cwd=ROOT, timeout=600, **environment):
    finished = subprocess.run(
        command,
        cwd=cwd,
        env=os.environ | {name: str(value) for name, value in environment.items()},
        capture_output=True,
        text=True,
        timeout=timeout,
    )
    assert finished.returncode == 0, finished.stdout + finished.stderr
    return finished.stdout
