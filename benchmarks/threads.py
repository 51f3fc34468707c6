"""The most that a second thread could save, from the time spent in the kernels that make points.

Those kernels are the only work that splits by rows. This measures their share of the optimizer's
time and applies Amdahl's law, assuming that they would halve perfectly. Use an idle machine.
"""

import time
from contextlib import ExitStack
from unittest import mock

from benchmarks.markdown import table
from benchmarks.timings import Stopwatch, advance, new_optimizer, warm_up
from ltppm_ask_tell import kernels
from ltppm_ask_tell.problems import LSMOP

EVALUATIONS = 100_000
ROW_KERNELS = (
    (kernels.offspring, "archive_offspring"),
    (kernels.offspring, "along_trends"),
    (kernels.screening, "screen_points"),
    (kernels.screening, "screen_probes"),
    (kernels.tpm, "paper_offspring"),
)


def splittable_share(strategy, variables):
    warm_up(strategy)
    problem, seconds = Stopwatch(LSMOP(1, variables)), []

    def timed(kernel):
        def call(*arguments):
            start = time.perf_counter()
            result = kernel(*arguments)
            seconds.append(time.perf_counter() - start)
            return result

        return call

    with ExitStack() as patches:
        for module, name in ROW_KERNELS:
            patches.enter_context(mock.patch.object(module, name, timed(getattr(module, name))))
        problem.restart()
        advance(new_optimizer(problem, strategy, EVALUATIONS), problem)
        return sum(seconds) * 1e6 / EVALUATIONS / problem.overhead()


def main():
    rows = []
    for strategy in ("adaptive", "paper"):
        for variables in (1000, 5000):
            share = splittable_share(strategy, variables)
            rows.append([strategy, variables, share, 1 / (1 - share / 2)])
    print(table(["Strategy", "Variables", "Share that splits", "Best speed-up"], rows))


if __name__ == "__main__":
    main()
