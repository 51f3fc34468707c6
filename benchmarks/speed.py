"""Measure the optimizer's own cost, where no result is stored yet, and print the tables.

Use an idle machine. Every measurement gets a new process and one thread.
"""

import argparse
import math
import statistics
import sys
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from benchmarks import assembly, few, store, timings
from benchmarks.markdown import section, table

STRATEGIES = ("adaptive", "paper")
EVALUATIONS = 100_000
SCALING_SIZES = (1000, 5000, 20_000, 100_000)
HOT_SHARE = 0.05
ROUNDS = 5
_PEER_MEASURES = (timings.pygmo, timings.pymoo, timings.optuna, timings.slsqp, timings.bare_copy)


class Measurements:
    """Gives stored records. With `run`, measures those that are missing or of a side in `redo`."""

    def __init__(self, *, run=False, redo=(), shorten=1):
        self._run, self._redo, self._shorten = run, redo, shorten
        self.wanted = {}

    def evaluations(self, count=EVALUATIONS):
        return max(1, count // self._shorten)

    def in_rounds(self, *cases, series=""):
        """Each case's medians. They take turns, so that a machine's slow spell falls on all.

        A case that another table has too is measured anew in a `series` of its own.
        """
        turns = [f"{series}{turn}" for turn in range(ROUNDS if self._shorten == 1 else 1)]
        rounds = [[self(*case, turn=turn) for case in cases] for turn in turns]
        return [_medians(records) for records in zip(*rounds, strict=True)]

    def __call__(self, measure, *arguments, turn=0):
        side = "peers" if measure in _PEER_MEASURES else "ours"
        name = "_".join(map(str, (measure.__name__, *arguments, turn)))
        if name not in self.wanted:
            path = store.RESULTS / "speed" / side / f"{name}.json"
            if self._run and (side in self._redo or not path.exists()):
                print(f"Measuring {name}", file=sys.stderr)
                with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
                    record = pool.submit(measure, *arguments).result()
                code = store.optimizer_digest() if side == "ours" else None
                store.write(path, {**record, "code": code, "machine": store.machine()})
            self.wanted[name] = store.read(path)
        return self.wanted[name] or defaultdict(lambda: math.nan)


def _medians(records):
    names = {name for record in records for name in record} - {"code", "machine"}
    medians = {name: statistics.median(record[name] for record in records) for name in names}
    return defaultdict(lambda: math.nan, medians)


def _batches(measured, strategy, variables):
    repeats = 5 if variables <= 5000 else 1
    return timings.batches, strategy, 1, variables, measured.evaluations(), 3, timings.SIZE, repeats


def _ours(measured, strategy, variables):
    return measured(*_batches(measured, strategy, variables))


def _pymoo(measured, name, variables):
    return measured(timings.pymoo, name, variables, measured.evaluations(3000))["time"]


def overhead(measured):
    columns = []
    for variables in (1000, 5000):
        trials = measured.evaluations(20_000 // variables)
        cases = [_batches(measured, strategy, variables) for strategy in STRATEGIES]
        quick = measured.in_rounds(*cases, (timings.pygmo, variables, measured.evaluations()))
        columns.append(
            [
                *(record["time"] for record in quick),
                *(_pymoo(measured, name, variables) for name in ("nsga2", "nsga3")),
                measured(timings.optuna, variables, trials)["time"],
                measured(timings.bare_copy, variables)["time"],
            ]
        )
    peers = ["pygmo NSGA-II", "pymoo NSGA-II", "pymoo NSGA-III", "Optuna NSGA-II", "A bare copy"]
    pygmo_times = [column[len(STRATEGIES)] for column in columns]
    rows = []
    for label, *times in zip([*STRATEGIES, *peers], *columns, strict=True):
        leads = [theirs / time for theirs, time in zip(pygmo_times, times, strict=True)]
        rows.append([label, *times, *(leads if label in STRATEGIES else ["", ""])])
    header = ["µs per evaluation", "1,000 variables", "5,000 variables"]
    text = table([*header, "Lead over pygmo, 1,000", "5,000"], rows)
    machines = sorted({record["machine"] for record in measured.wanted.values() if record})
    return f"{text}\n\nMeasured on: {'; '.join(machines)}."


def single(measured):
    count = measured.evaluations()
    cases = [(timings.singly, name, count, size) for size in (300, 3000) for name in STRATEGIES]
    records = measured.in_rounds((timings.pygmo, 1000, count), *cases, series="single")
    theirs, *ours = (record["time"] for record in records)
    rows = []
    for strategy, usual, large in zip(STRATEGIES, ours, ours[len(STRATEGIES) :], strict=False):
        rows.append([strategy, usual, usual / theirs, large, large / usual])
    header = ["µs each, archive of 300", "Over pygmo's in batches", "Archive of 3,000", "Over 300"]
    return table(["Strategy", *header], rows)


def constrained(measured):
    evaluations = measured.evaluations(30_000)
    records = measured.in_rounds((timings.reservoir, evaluations), (timings.slsqp, evaluations))
    times = [record["time"] for record in records]
    return table(["", "adaptive", "SciPy's SLSQP"], [["µs per evaluation", *times]])


def models(measured):
    rows, evaluations = [], measured.evaluations(few.FEW_EVALUATIONS)
    for label, names in (("RE", few.REAL_WORLD), ("constrained", few.CONSTRAINED)):
        records = {f"`{name}`": measured(timings.beside_gp, name, evaluations) for name in names}
        times = {name: (each["time"] / 1000, each["gp"] / 1000) for name, each in records.items()}
        times[f"**Mean, {label}**"] = [*map(statistics.fmean, zip(*times.values(), strict=True))]
        rows += [[name, ours, theirs, theirs / ours] for name, (ours, theirs) in times.items()]
    return table(["ms per evaluation", "Ours", "Optuna's GP sampler", "Lead"], rows)


def scaling(measured):
    """The cost is linear in the number of variables: every point asked for has to be written.

    "Growth" is the last column over the first.
    """
    curves = {
        strategy: [_ours(measured, strategy, size)["time"] for size in SCALING_SIZES]
        for strategy in STRATEGIES
    }
    rows = [[name, *t, t[-1] / t[0]] for name, t in curves.items()]
    copies = [measured(timings.bare_copy, size)["time"] for size in SCALING_SIZES]
    rows.append(["A bare copy", *copies, copies[-1] / copies[0]])
    return table(["µs per evaluation; variables:", *SCALING_SIZES, "Growth"], rows)


def sizes(measured):
    """More objectives and larger archives, on LSMOP2 with 1,000 variables."""
    rows = []
    for objectives, size in ((2, 300), (3, 300), (5, 300), (10, 300), (3, 3000)):
        rows.append([objectives, size])
        for strategy in STRATEGIES:
            arguments = (strategy, 2, 1000, measured.evaluations(), objectives, size)
            record = measured(timings.batches, *arguments)
            rows[-1] += [record["time"], record["points"]]
    header = [text for name in STRATEGIES for text in (f"{name}, µs", "Points at the end")]
    return table(["Objectives", "Archive", *header], rows)


def memory(measured):
    rows = []
    for strategy in STRATEGIES:
        peak = _ours(measured, strategy, SCALING_SIZES[-1])["peak"]
        run = measured(timings.long_run, strategy, measured.evaluations(1_000_000))
        rows.append([strategy, peak, run["early"], run["late"]])
    header = ["MB", "Peak, 100,000 variables", "After 200,000 evaluations", "After 1,000,000"]
    return table(header, rows)


def startup(measured):
    (record,) = measured.in_rounds((timings.start_up, measured.evaluations(10_000)))
    rows = [[each, record[f"{each}_first"], record[f"{each}_last"]] for each in ("warm", "cold")]
    return table(["Cache", "Seconds to the first tell", "To 10,000 evaluations"], rows)


def vectors(measured):
    """Each kernel that takes 5% or more of a strategy's time in kernels.

    Its vector arithmetic instructions are counted in its machine code, callees included.
    """
    kernels = measured(assembly.hot_kernels, measured.evaluations()).get("kernels", [])
    rows = [
        [f"`{name}`", f"{share:.0%}", count] for name, share, count in kernels if share >= HOT_SHARE
    ]
    return table(["Kernel", "Share of kernel time", "Vector instructions"], rows)


PARTS = {
    part.__name__: part
    for part in (overhead, single, constrained, scaling, sizes, memory, startup, vectors, models)
}


def main(argv=None):
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument(
        "parts", nargs="*", metavar="PART", help=f"{', '.join(PARTS)} (default: all)"
    )
    parser.add_argument("--redo", choices=["ours", "peers", "all"], help="measure these again")
    parser.add_argument("--smoke", action="store_true", help="a hundredth of the evaluations")
    args = parser.parse_args(argv)
    for name in args.parts:
        if name not in PARTS:
            parser.error(f"no part is called {name!r}; choose from {', '.join(PARTS)}")
    store.one_thread()
    if args.smoke:  # Keep its figures away from the real ones.
        store.RESULTS = store.RESULTS / "smoke"
    redo = ("ours", "peers") if args.redo == "all" else (args.redo,)
    measured = Measurements(run=True, redo=redo, shorten=100 if args.smoke else 1)
    for name in args.parts or PARTS:
        print(section(PARTS[name], measured), flush=True)
    store.print_shortfalls(measured.wanted.values())


if __name__ == "__main__":
    main()
