"""How a simulator is run. `Study.run`, `Study.try_design` and the command take these.

A declaration's `flag` is as for a setting; or a word for its value, in a list if it may be
repeated. `called` is the flag's name, if that is another.
"""

import math
import numbers
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .. import validation
from .._wording import listed, quoted
from ..formulation.declaring import declared
from ..running.stopping import Time

PathLike = str | os.PathLike[str]
Simulator = Callable[..., Any] | Sequence[PathLike]


@dataclass(frozen=True, kw_only=True)
class TrialOptions:
    templates: PathLike | Iterable[PathLike] = declared(
        (),
        "Files or folders to write for each simulation, with {{name}} filled in.",
        flag=["FILE"],
        called="template",
    )
    stdin: PathLike | None = declared(None, "A template for the program's input.", flag="FILE")
    results: str | None = declared(None, "The program's file to read, and not stdout.", flag="FILE")
    read: Mapping[str, str] | None = declared(
        None,
        "By output, where its value is: a pattern with one group, column:HEADING or json:PATH.",
        flag=["NAME=REGEX"],
    )
    fail_if: str | Iterable[str] | None = declared(
        None, "Patterns that mark a failure, in stdout, stderr or the results.", flag=["REGEX"]
    )
    timeout: float | Mapping[Any, float] | None = declared(
        None, "Ends a program after so many seconds, for all levels or by level.", flag="SECONDS"
    )
    format: str = declared("csv", "Of a program's input. By default csv.", flag=("csv", "jsonl"))
    spice: bool = declared(False, "Read 4.7k and 10meg as SPICE does.", flag=bool)
    units: Mapping[str, str] | None = declared(None, "As for `create`, if it was given none.")
    executor: Any = declared(None, "As for `minimize`. Programs need the study's folder there.")
    scheduler: str | None = declared(None, '"slurm" or "pbs", to run simulations as batch jobs.')
    resources: Mapping[str, Any] | None = declared(
        None,
        """Each job's "queue", "account", "cores", "memory" and raw "options".
        Each may be a dict by level of fidelity; or a level's name may have a dict of them.""",
    )

    def __post_init__(self) -> None:
        if self.scheduler is not None and self.executor is not None:
            raise ValueError("give a scheduler or an executor, and not both")
        if self.scheduler is None and self.resources:
            raise ValueError("a queue, an account, cores, memory and raw options need a scheduler")
        for each in self.timeout.values() if isinstance(self.timeout, Mapping) else [self.timeout]:
            if each is not None and not (isinstance(each, numbers.Real) and 0 < each < math.inf):
                raise ValueError(f"timeout must be a positive number of seconds, got {each!r}")
        if self.results and (Path(self.results).is_absolute() or ".." in Path(self.results).parts):
            raise ValueError(f"results must be a file in a simulation's folder, got {self.results}")
        if self.format not in ("csv", "jsonl"):
            raise ValueError(f"format must be 'csv' or 'jsonl', got {self.format!r:.60}")

    def by_level(self, levels: list[Any]) -> tuple[list[float | None], list[dict[str, Any]]]:
        """The timeout and the resources of each, or of the only one."""
        if not isinstance(self.resources, Mapping | None):
            raise TypeError(f"resources must be a dict, got {self.resources!r:.60}")
        given, resources = dict(self.resources or {}), list[dict[str, Any]]()
        own: list[Any] = [
            given.pop(level) if isinstance(given.get(level), Mapping) else {} for level in levels
        ]
        each = {key: _for_each(f"resources[{key!r}]", v, levels) for key, v in given.items()}
        for k, particular in enumerate(own or [{}]):
            resources.append({key: values[k] for key, values in each.items()} | particular)
        return _for_each("timeout", self.timeout, levels), resources

    def require_function(self) -> None:
        if self.timeout is not None:
            raise ValueError("timeout needs a program: Python cannot stop a function")
        for name in ("templates", "results", "read", "fail_if", "stdin", "scheduler"):
            if getattr(self, name):
                raise ValueError(f"{name} needs a program, and the simulator is a function")


@dataclass(frozen=True, kw_only=True)
class RunOptions(TrialOptions):
    workers: int | None = declared(
        None, "How many at once. By default 1, or all that an executor or Dask has.", flag=1
    )
    keep: bool = declared(False, "Keep the folders of successful simulations too.", flag=bool)
    retries: int = declared(0, "Repeats of a failed simulation, at no cost to the budget.", flag=0)
    give_up_after: int | None = declared(
        None,
        "How many failures in a row make the simulator suspect; 0 for never. 10 for a program.",
        flag=0,
    )
    until_gain: float | None = declared(
        None,
        "Stop once the last half of the results has brought less of the hypervolume, as in 0.01.",
        flag="SHARE",
    )
    max_time: Time | None = declared(
        None, "Start no simulation after this long, as in 8h or 1h30m.", flag="TIME"
    )
    progress: bool | None = declared(None, "Whether to show a bar. By default, on a terminal.")

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, least in (("workers", 1), ("give_up_after", 0), ("retries", 0)):
            if getattr(self, name) is not None:
                validation.count(name, getattr(self, name), least)


def _for_each(name: str, value: Any, levels: list[Any]) -> list[Any]:
    if not isinstance(value, Mapping):
        return [value] * max(len(levels), 1)
    names, given = list(map(str, levels)), {str(level): own for level, own in value.items()}
    for level in given.keys() - names:
        there = f"the levels are {listed(names)}" if names else "the study has no fidelities"
        raise ValueError(f"{name} names the level {quoted(level)}, but {there}")
    return [given.get(level) for level in names] or [None]
