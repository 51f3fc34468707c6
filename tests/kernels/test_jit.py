"""A kernel's cache may be damaged, unwritable or absent. Each start is a process of its own."""

import gc
import shutil
import zipfile

import pytest
from numba.core.errors import TypingError

from ltppm_ask_tell.kernels.jit import kernel
from tests.support import ROOT, output_of, python

CALL = """
import resource, sys
if len(sys.argv) > 1:
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))
import numpy as np
from ltppm_ask_tell.kernels import screening
prints = np.zeros(1, np.int64)
screening.remember(np.ones((1, 1)), np.zeros(9, np.int64), prints)
print(prints[0], len(screening.remember.stats.cache_hits), ".zip" in screening.__file__)
"""


def start(folder, *arguments, **environment):
    return output_of(python(CALL, *arguments), cwd=folder, **environment).split()


@pytest.mark.parametrize(("suffix", "n_bytes"), [("nbi", 30), ("nbc", 200)])
def test_a_file_cut_short_is_compiled_again_and_mended(tmp_path, suffix, n_bytes):
    word, _, _ = start(tmp_path, NUMBA_CACHE_DIR=tmp_path)
    for path in tmp_path.rglob(f"*.{suffix}"):
        path.write_bytes(path.read_bytes()[:n_bytes])
    hits = [start(tmp_path, NUMBA_CACHE_DIR=tmp_path)[:2] for _ in range(2)]
    assert hits == [[word, "0"], [word, "1"]]


def test_a_full_disk_runs_uncached(tmp_path):
    assert start(tmp_path, "full", NUMBA_CACHE_DIR=tmp_path)[1] == "0"


def test_a_zipped_package_runs_with_nowhere_to_cache(tmp_path):
    with zipfile.ZipFile(tmp_path / "package.zip", "w") as archive:
        for path in (ROOT / "ltppm_ask_tell").rglob("*.py"):
            archive.write(path, path.relative_to(ROOT))
    home = shutil.copy(
        tmp_path / "package.zip", tmp_path / "home"
    )  # A file, where a folder is due.
    places = {"HOME": home, "XDG_CACHE_HOME": home, "NUMBA_CACHE_DIR": ""}
    assert start(tmp_path, PYTHONPATH=tmp_path / "package.zip", **places)[1:] == ["0", "True"]


@pytest.mark.parametrize("collecting", [True, False])
def test_compiling_leaves_the_garbage_collector_as_it_was_even_when_it_fails(collecting):
    doubled = kernel(eval("lambda value: 2 * value", {"__name__": "unfiled"}))  # So uncached.
    (gc.enable if collecting else gc.disable)()
    try:
        assert doubled(2) == 4
        with pytest.raises(TypingError):
            doubled(None)
        assert gc.isenabled() == collecting
    finally:
        gc.enable()


def test_it_runs_with_numba_switched_off():
    script = """
        import warnings
        import numpy as np
        from ltppm_ask_tell import LTPPM
        from tests.support import run

        warnings.simplefilter("error")
        for options in ({"strategy": "paper"}, {"surrogate": False}, {}):
            opt = LTPPM(np.zeros(2), np.ones(2), 2, max_evaluations=8, seed=1, **options)
            print(len(np.unique(run(opt, n=6), axis=0)))
    """
    assert output_of(python(script), NUMBA_DISABLE_JIT=1).split() == ["8"] * 3
