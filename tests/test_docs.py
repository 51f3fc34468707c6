"""The manual's `sh` blocks run, and then its `python` blocks, in one folder for each page."""

import os
import re
import shutil
import sys
from pathlib import Path

import pytest

from tests.support import ROOT, blocks, output_of

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
ALL_PAGES = [*PAGES, *sorted((ROOT / "integrations").glob("*/README.md"))]


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if blocks(page, "sh") or blocks(page, "python")],
    ids=lambda page: page.name,
)
def test_code_blocks_run(page, tmp_path):
    if "ngspice" in "".join(blocks(page, "sh")) and not shutil.which("ngspice"):
        pytest.skip("ngspice is not installed (Debian: apt install ngspice)")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for language, command, ending in (
        ("sh", ["bash", "-e"], "echo the end"),
        ("python", [sys.executable], "print('the end')"),
    ):
        script = tmp_path / f"page.{language}"
        script.write_text("\n".join([*blocks(page, language), ending]), encoding="utf-8")
        output = output_of([*command, script], cwd=tmp_path, PATH=path, MPLBACKEND="Agg")
        assert output.endswith("the end\n")


@pytest.mark.parametrize("page", ALL_PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_to_files_and_headings(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]


def test_ci_runs_the_test_command_of_the_readme():
    (command,) = re.findall(r"^python3 .*pytest.*$", (ROOT / "README.md").read_text("utf-8"), re.M)
    assert command in (ROOT / ".ci" / "run").read_text()
