"""The quality tables of a study that is asked a second question."""

import numpy as np

from benchmarks.harness.markdown import decimals
from benchmarks.harness.tables import Table
from benchmarks.problems.few import CONSTRAINED, FEW_EVALUATIONS, REAL_WORLD

SEEDS, FIRST = 5, 60
CARRIED = ("RE21", "welded_beam", "distances,d=6,m=2", "zdt1,d=12")
AIMED = ("RE21", "welded_beam", "zdt1,d=6", "distances,d=20,m=2")
LARGE = {"plate": 150, "truss": 400, "reservoir": 450}


def _median(counts):
    """Of the seeds whose change leaves a trade-off."""
    return np.median(known) if len(known := counts[~np.isnan(counts)]) else np.nan


def carried(results):
    rows, budget = [], {"evaluations": FIRST, "seeds": SEEDS}
    for name in CARRIED:
        for kind in ("fixed", "stepped"):
            counts = (
                results.each(f"carried-{kind}", name, of, **budget)
                for of in ("carried", "fresh", "fewest")
            )
            rows.append([f"`{name}`", kind.capitalize(), *map(_median, counts)])
    return Table(["Problem", "One variable is", "Carried", "Fresh", "Points needed"], rows)


def predictions(results):
    def shares(name, evaluations, seeds):
        budget = {"evaluations": evaluations, "seeds": seeds}
        return [results.each("predicted", name, of, **budget).mean() for of in ("near", "far")]

    small = np.array([shares(name, FEW_EVALUATIONS, 3) for name in (*REAL_WORLD, *CONSTRAINED)])
    rows = [
        [f"{len(small)} small ones: {label}", FEW_EVALUATIONS, *map(decimals, of(small, axis=0))]
        for label, of in {"mean": np.mean, "least": np.min, "most": np.max}.items()
    ]
    rows += [
        [name.capitalize(), n, *map(decimals, shares(name, n, 1))] for name, n in LARGE.items()
    ]
    return Table(["Problem", "Evaluations", "Near the front", "Anywhere"], rows)


def targets(results):
    budget = {"evaluations": FIRST, "seeds": SEEDS}
    rows = [
        [f"`{name}`", *(results.median("aimed", name, of, **budget) for of in ("with", "without"))]
        for name in AIMED
    ]
    return Table(["Problem", "With targets", "Without"], rows)


def queue(results):
    rows = []
    for evaluations in (FIRST, 200):
        budget = {"evaluations": evaluations, "seeds": 2 * SEEDS}
        designs, *shares = (
            results.median("queued", "queue", of, **budget) for of in ("designs", "extent", "share")
        )
        false = results.each("queued", "queue", "false", **budget).mean()
        rows.append([evaluations, designs, *map(decimals, [*shares, false])])
    return Table(["Evaluations", "Designs", "Extent", "Share", "Falsely feasible"], rows)


TABLES = (carried, predictions, targets, queue)
