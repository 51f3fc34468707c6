"""Single runs, kept outside the history so that a benchmark can resume, and what made them."""

import hashlib
import json
import os
import platform
import subprocess
from functools import cache
from importlib.util import find_spec
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
RAW = ROOT / "benchmarks" / "raw"
RESULTS = ROOT / "benchmarks" / "results"
PACKAGE = Path(find_spec("ltppm_ask_tell").origin).parent


def read(path):
    """The stored record, or None."""
    return json.loads(path.read_text()) if path.exists() else None


def write(path, record):
    """Store a record whole or not at all, so that an interrupted benchmark can resume."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(f".{os.getpid()}.partial")
    partial.write_text(json.dumps(record))
    partial.replace(path)


@cache
def optimizer_digest():
    sources = sorted(PACKAGE.rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:12]


def commit():
    """The commit that the imported package is at. None if it has been edited, or has no history."""

    def git(*words):
        return subprocess.run(["git", *words], cwd=PACKAGE, capture_output=True, text=True)

    status = git("status", "--porcelain", ".")
    if status.returncode or status.stdout:
        return None
    return git("rev-parse", "--short=7", "HEAD").stdout.strip()


def ours(benchmark):
    """The folder for runs of the package as it is now. Other code's runs are never read."""
    return RAW / benchmark / optimizer_digest()


def kept(path, measure, *arguments):
    """The stored record, which is measured first if there is none."""
    if not path.exists():
        write(path, measure(*arguments))
    return read(path)


def machine():
    """The processor and the Python version, for the caption of a table of times."""
    processor = platform.processor() or platform.machine()
    cpuinfo = Path("/proc/cpuinfo")
    for line in cpuinfo.read_text().splitlines() if cpuinfo.exists() else ():
        if line.startswith("model name"):
            processor = line.partition(":")[2].strip()
    return f"{processor}, {platform.system()}, Python {platform.python_version()}"


def one_thread():
    """Keep the processes started from here on one thread each."""
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[name] = "1"
