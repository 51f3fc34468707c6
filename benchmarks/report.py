"""Rewrite the tables of docs/benchmarks.md from the stored results. Runs nothing.

The peers' medians on file are renewed wherever all their runs are stored.
"""

import argparse
import re

from benchmarks import medians, store
from benchmarks.records import Results
from benchmarks.speed import PARTS, Measurements
from benchmarks.suites import SUITES

PAGE = store.ROOT / "docs" / "benchmarks.md"
SECTION = re.compile(r"(<!-- (quality|speed) (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


def rewrite(text):
    """Refill each marked section. One whose results are not all stored is left as it is."""

    def refill(match):
        opening, kind, name, closing = match.groups()
        source, tables = (Results(), SUITES) if kind == "quality" else (Measurements(), PARTS)
        body = tables[name](source)
        if kind == "quality":
            medians.update(source.peer_medians)
        records = source.needed if kind == "quality" else source.wanted.values()
        store.print_shortfalls(records, f"{kind} {name}")
        return f"{opening}\n{body}\n\n{closing}" if all(records) else match.group()

    return SECTION.sub(refill, text)


def main(argv=None):
    argparse.ArgumentParser(prog="python -m benchmarks.report", description=__doc__).parse_args(
        argv
    )
    for suite in SUITES.values():  # Also those that the page leaves out.
        suite(results := Results())
        medians.update(results.peer_medians)
    PAGE.write_text(rewrite(PAGE.read_text(encoding="utf-8")), encoding="utf-8")


if __name__ == "__main__":
    main()
