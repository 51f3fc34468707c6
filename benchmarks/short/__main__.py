"""Say whether any family of problems got worse than on record, and exit with 1 if so."""

import argparse
import sys
from statistics import geometric_mean

from benchmarks.harness import store
from benchmarks.harness.markdown import table
from benchmarks.harness.processes import each_result, positive
from benchmarks.harness.tables import commit_to_record
from benchmarks.short import baseline, verdict
from benchmarks.short.cases import perform
from benchmarks.short.families import FAMILIES


def measure(cases, redraw, jobs):
    """Each case's records by name. Runs that this very code has already made are not repeated."""
    folder = store.ours("short")
    paths = {
        case.name: [folder / f"{case.name} {seed} {redraw}.json" for seed in baseline.SEEDS]
        for case in cases
    }
    due = {
        path: (case, seed, redraw)
        for case in cases
        for seed, path in zip(baseline.SEEDS, paths[case.name], strict=True)
        if not path.exists()
    }
    records = each_result(perform, due.values(), jobs)
    for done, (path, record) in enumerate(zip(due, records, strict=True), 1):
        store.write(path, record)
        print(f"[{done}/{len(due)}] {path.stem}: {record['gap']:.3g}", file=sys.stderr)
    return {name: [*map(store.read, each)] for name, each in paths.items()}


def judge(families, new, old):
    """Print the comparison, and return the families that got worse."""
    n_cases, rows, losses = sum(map(len, FAMILIES.values())), [], []
    for family in families:
        names = [case.name for case in FAMILIES[family]]
        gaps = [new[name] for name in names], [old[name].gaps for name in names]
        found = {f"**{family}**": (verdict.of_family(*gaps, len(FAMILIES)), ["", ""])}
        for name, after, before in zip(names, *gaps, strict=True):
            means = [geometric_mean(before), geometric_mean(after)]
            found[name] = verdict.of_case(after, before, n_cases), means
        for label, (each, means) in found.items():
            rows.append([label, *means, each.ratio, each.p, "WORSE" if each.is_worse else ""])
        if any(each.is_worse for each, _ in found.values()):
            losses.append(family)
    print(table(["Family or case", "Gap on record", "Gap now", "Ratio", "p", "Verdict"], rows))
    return losses


def _parser():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.short", description=__doc__)
    parser.add_argument(
        "--only", nargs="+", choices=FAMILIES, metavar="FAMILY", help=", ".join(FAMILIES)
    )
    parser.add_argument("--jobs", type=positive, default=1, help="processes (default: 1)")
    either = parser.add_mutually_exclusive_group()
    either.add_argument("--record", action="store_true", help="renew the committed results")
    either.add_argument(
        "--redraw", type=positive, default=0, metavar="N", help="the Nth other set of search seeds"
    )
    return parser


def main(argv=None):
    args = (parser := _parser()).parse_args(argv)
    families = list(dict.fromkeys(args.only or FAMILIES))
    cases = [case for family in families for case in FAMILIES[family]]
    old, commit = baseline.read(), args.record and commit_to_record(parser)
    if not args.record and (unknown := [case.name for case in cases if case.name not in old]):
        parser.error(f"nothing is on record for {unknown}: run their family with --record")

    records = measure(cases, args.redraw, args.jobs)
    new = {name: [record["gap"] for record in each] for name, each in records.items()}
    seconds = sum(record["cpu_seconds"] for each in records.values() for record in each)
    if args.record:
        rows = old | {name: baseline.Row(commit, gaps) for name, gaps in new.items()}
        names = [case.name for each in FAMILIES.values() for case in each]
        baseline.write({name: rows[name] for name in names if name in rows})
        print(f"Recorded {len(new)} cases at {commit}, from {seconds:.0f} CPU seconds.")
        return 0
    losses = judge(families, new, old)
    commits = ", ".join(sorted({old[name].commit for name in new}))
    print(f"\nAgainst {commits}, in {seconds:.0f} CPU seconds.")
    print(f"Worse: {', '.join(losses)}." if losses else "No family got worse.")
    return int(bool(losses))


if __name__ == "__main__":
    sys.exit(main())
