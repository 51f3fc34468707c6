"""Filling a page's marks: `<!-- table NAME -->` or `<!-- figure NAME -->`, to `<!-- end -->`."""

import re

from benchmarks.harness import markdown, store, tables
from benchmarks.report.summaries import FIGURES, SUMMARIES

PAGES = [store.ROOT / "README.md", *sorted((store.ROOT / "docs").glob("*.md"))]
MARK = re.compile(r"(<!-- (table|figure) (\w+) -->)(?:(?!<!--).)*(<!-- end -->)?", re.DOTALL)


def _recorded(name):
    found = tables.read(name)
    machine = f", on {found.machine}" if found.machine else ""
    command = found.command.removeprefix("python -m benchmarks.")
    return found, f"`{command}`, at commit {found.commit}{machine}."


def _summary(name):
    commits = {}

    def read(source):
        commits[(found := tables.read(source)).commit] = None
        return found

    table = SUMMARIES[name](read)
    return table, f"Measured at commit{'s' * (len(commits) > 1)} {', '.join(commits)}."


def _refill(match):
    opening, kind, name, closing = match.groups()
    if not closing:
        raise ValueError(f"{opening} has no <!-- end -->")
    if kind == "figure":
        return f"{opening}{FIGURES[name](tables.read)}{closing}"
    table, caption = (_summary if name in SUMMARIES else _recorded)(name)
    return f"{opening}\n{markdown.table(table.header, table.rows)}\n\n{caption}\n{closing}"


def rewrite(text):
    return MARK.sub(_refill, text)
