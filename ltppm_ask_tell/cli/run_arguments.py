"""The options of `run` and `try`. One that is not given is empty, for `--again`."""

import argparse
from collections.abc import Callable
from dataclasses import fields
from typing import Any

from ltppm_ask_tell.cli.options import UNITS, option, option_for, pair, switch, whole
from ltppm_ask_tell.study.run_options import RunOptions, TrialOptions

MAX_WORKERS = 1000
_LONGEST_TIMEOUT = 1e9


def _seconds(text: str) -> float:
    try:
        if 0 < float(text) <= _LONGEST_TIMEOUT:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"expected a positive number of seconds, got {text!r}")


class _ByLevel(dict[str, Any]):
    def __str__(self) -> str:
        return ",".join(f"{level}={value}" for level, value in self.items())


def _by_level(convert: Callable[[str], Any]) -> Callable[[str], Any]:
    """One value for all levels of fidelity, or as in coarse=60,fine=3600."""

    def converted(text: str) -> Any:
        if "=" not in text:
            return convert(text)
        return _ByLevel((level, convert(value)) for level, value in map(pair, text.split(",")))

    return converted


_TYPES = {"timeout": _by_level(_seconds), "workers": whole(1, MAX_WORKERS), "until_gain": float}
_REMOTE = "on other machines, which share the study's folder"
_RAW = "a word for sbatch or qsub, as in --scheduler-option=--gres=gpu:1; repeatable"

OF_TRY = [each for each in fields(TrialOptions) if "flag" in each.metadata]
OF_RUN = [each for each in fields(RunOptions) if "flag" in each.metadata]

AGAIN = switch("--again", "print and repeat the last command and its options")
FOR_A_SCHEDULER = (
    option("--scheduler", None, "run as batch jobs", _REMOTE, choices=["slurm", "pbs"]),
    option("--queue", "NAME", "the jobs' queue, or partition", _REMOTE, type=_by_level(str)),
    option("--account", "NAME", "the account that they are charged to", _REMOTE),
    option("--cores", "N", "for each job", _REMOTE, type=_by_level(whole(1))),
    option("--memory", "SIZE", "for each job, such as 8G", _REMOTE, type=_by_level(str)),
    option("--scheduler-option", "WORD", _RAW, _REMOTE, action="append"),
)
FOR_TRY = (
    *(option_for(each, _TYPES.get(each.name)) for each in OF_TRY),
    UNITS,
    option("--dask", "ADDRESS", "run on the workers of this Dask scheduler", _REMOTE),
    *FOR_A_SCHEDULER,
)
FOR_RUN = (
    *FOR_TRY,
    *(option_for(each, _TYPES.get(each.name)) for each in OF_RUN if each not in OF_TRY),
)
