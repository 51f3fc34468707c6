"""The package as users get it: built, installed elsewhere, and run outside the checkout."""

import re
import shutil
import sys
import zipfile

import pytest

from tests.support import ROOT, output_of, python

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="POSIX scripts and permissions")

PIP = [sys.executable, "-m", "pip", "--disable-pip-version-check", "--no-cache-dir"]
# Dependencies and the build backend come from this environment, so no network is needed.
OFFLINE = ["--no-deps", "--no-index", "--no-build-isolation"]
DEMO = ["demo", "--variables", "30", "--evaluations", "20000"]


@pytest.fixture
def source(tmp_path):
    """A copy of the work tree, which need not be committed, or be a repository at all."""
    copy = tmp_path / "source"
    ignore = shutil.ignore_patterns("__pycache__")
    shutil.copytree(ROOT / "ltppm_ask_tell", copy / "ltppm_ask_tell", ignore=ignore)
    for file in [*ROOT.glob("LICENSE*"), *map(ROOT.joinpath, ["pyproject.toml", "README.md"])]:
        shutil.copy(file, copy)
    shutil.copy(ROOT / ".gitignore", copy)
    return copy


def install(requirement, target):
    output_of([*PIP, "install", *OFFLINE, "--no-compile", "--target", target, requirement])
    where = python("import ltppm_ask_tell; print(ltppm_ask_tell.__file__)")
    found = output_of(where, cwd=target.parent, PYTHONPATH=target, PYTHONDONTWRITEBYTECODE=1)
    assert found.startswith(str(target))


def demo(target, *flags, **environment):
    # Unoptimised code compiles sooner.
    environment = {"PYTHONPATH": target, "NUMBA_CACHE_DIR": "", "NUMBA_OPT": 0} | environment
    output = output_of([target / "bin" / "ltppm", *DEMO, *flags], cwd=target.parent, **environment)
    assert 0 < float(re.search(r"^IGD: (\S+)", output, re.MULTILINE).group(1)) < 10
    return output


def files_under(folder):
    return {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}


def test_a_wheel_is_complete_and_runs_read_only_with_no_writable_cache(source, tmp_path):
    output_of([*PIP, "wheel", *OFFLINE, "--wheel-dir", tmp_path, source])
    (wheel,) = tmp_path.glob("*-py3-none-any.whl")
    with zipfile.ZipFile(wheel) as archive:
        shipped = {name for name in archive.namelist() if ".dist-info/" not in name}
    assert shipped == {name for name in files_under(source) if name.startswith("ltppm_ask_tell/")}
    assert "ltppm_ask_tell/py.typed" in shipped

    target, home = tmp_path / "target", tmp_path / "home"
    install(wheel, target)
    # Permissions do not stop root, but a file in the place of a folder does.
    home.touch()
    for folder in {path.parent for path in target.rglob("*.py")}:
        (folder / "__pycache__").touch()
        folder.chmod(0o555)
    before = files_under(tmp_path)
    assert "strategy adaptive" in demo(target, HOME=home, XDG_CACHE_HOME=home)
    assert files_under(tmp_path) == before


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_an_install_from_a_git_url_runs_and_compiles_only_once(source, tmp_path):
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for arguments in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Copy"]):
        output_of([*git, *arguments], cwd=source)
    target = tmp_path / "target"
    install(f"git+{source.as_uri()}", target)
    # Unoptimised code keeps its callees' addresses, so Numba would not cache it.
    settings = {"NUMBA_DEBUG_CACHE": 1, "NUMBA_OPT": 1}
    first, second = (demo(target, "--strategy", "paper", **settings) for _ in range(2))
    assert "data saved" in first
    assert "data loaded" in second
    assert "data saved" not in second
