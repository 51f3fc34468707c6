"""The manual's `python` and `sh` blocks run, in order, in one folder for each page."""

import os
import re
import sys
from pathlib import Path

import pytest

from tests.support import ROOT, output_of

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
ALL_PAGES = [*PAGES, *sorted((ROOT / "integrations").glob("*/README.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```$", page.read_text(encoding="utf-8"), re.M | re.S)


@pytest.mark.parametrize(
    ("page", "language"),
    [(page, language) for page in PAGES for language in ("python", "sh") if blocks(page, language)],
    ids=lambda value: getattr(value, "name", value),
)
def test_code_blocks_run(page, language, tmp_path):
    ending = "print('the end')" if language == "python" else "echo the end"
    script = tmp_path / f"page.{language}"
    script.write_text("\n".join([*blocks(page, language), ending]), encoding="utf-8")
    command = [sys.executable] if language == "python" else ["bash", "-e"]
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    output = output_of([*command, script], cwd=tmp_path, PATH=path, MPLBACKEND="Agg")
    assert output.endswith("the end\n")


@pytest.mark.parametrize("page", ALL_PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)[^)]*\)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_ci_runs_the_test_command_of_the_readme():
    (command,) = re.findall(r"^python3 .*pytest.*$", (ROOT / "README.md").read_text("utf-8"), re.M)
    assert command in (ROOT / ".ci" / "run").read_text()
