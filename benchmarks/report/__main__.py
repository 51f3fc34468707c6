"""Rewrite the marked figures in README.md and docs/ from the committed results. Runs nothing."""

import argparse

from benchmarks.report.pages import PAGES, rewrite


def main(argv=None):
    parser = argparse.ArgumentParser(prog="python -m benchmarks.report", description=__doc__)
    parser.parse_args(argv)
    for page in PAGES:
        if (new := rewrite(old := page.read_text("utf-8"))) != old:
            page.write_text(new, "utf-8")
            print(f"Rewrote {page.name}.")


if __name__ == "__main__":
    main()
