"""The ask/tell loop, ready-made."""

import numbers
import os
from collections.abc import Callable
from contextlib import closing
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from ltppm_ask_tell._typing import Floats
from ltppm_ask_tell.formulation.declaring import takes
from ltppm_ask_tell.formulation.formulation import DECLARATIONS
from ltppm_ask_tell.optimizer import LTPPM
from ltppm_ask_tell.records import Result

__all__ = ["minimize"]


@takes([each for each in DECLARATIONS if each.name != "jacobian"])
def minimize(
    fun: Callable[..., Any],
    lower: ArrayLike,
    upper: ArrayLike,
    n_objectives: int,
    *,
    until_gain: float | None = None,
    max_time: float | str | timedelta | None = None,
    vectorized: bool = False,
    jac: Callable[[Floats], Any] | bool | None = None,
    executor: Any = None,
    workers: int | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    checkpoint_interval: float = 30.0,
    log: str | os.PathLike[str] | None = None,
    callback: Callable[[LTPPM], object] | None = None,
    progress: bool | None = None,
    x0: ArrayLike | None = None,
    **problem: Any,
) -> Result:
    """Optimize `fun` between `lower` and `upper`, and return the front.

    `max_evaluations` may be left out if something else ends the run. `x0` is as for `LTPPM`.

    Args:
        fun: Takes a point (D,) and returns its objectives (M,). With constraints it returns the
            pair `(f, g)`, where `g <= 0` is feasible. An exception, NaN or infinity is a failed
            evaluation; tracebacks go to the `ltppm_ask_tell` logger. With `formulas` it returns
            the responses, and `jac` gives theirs. With `costs` it is `fun(x, fidelity)`.
        until_gain: Stop early once the last half of the results has brought less than this share
            of the front's hypervolume.
        max_time: Start no evaluation after this long: seconds, or such as "8h" or "1h30m".
        vectorized: `fun` takes (n, D) and returns (n, M), or that and (n, n_constraints). A call
            gets `batch_size` points, divided by the number of workers.
        jac: A function that takes one point and returns its derivatives (M + n_constraints, D).
            Or True: `fun(x, needs_jac)` then returns them, or None, after `f` and any `g`.
        executor: A `concurrent.futures` executor or a Dask client. It is left open.
        workers: How many calls the executor runs at once, for one that cannot be asked.
        checkpoint: A file to save the run in, and to resume from if it exists. It is saved
            however the run ends, Ctrl-C and SIGTERM included.
        checkpoint_interval: The least number of seconds between two periodic saves.
        log: A JSON Lines file that every evaluation is appended to. A resumed run recovers from
            it whatever finished after the last checkpoint.
        callback: Called with the optimizer after new results. If it returns true, the run stops
            once the evaluations under way have finished.
        progress: Whether to show a progress bar. By default, only on a terminal.

    Raises:
        RuntimeError: The first calls of `fun` all raised, or it has stopped working.
        CheckpointError: `checkpoint` is unreadable, or belongs to a run with other settings.
        concurrent.futures.BrokenExecutor: A worker's death broke the executor.
        ValueError, TypeError: An argument is wrong, or a Jacobian's shape.
    """
    # These bring in concurrent.futures and multiprocessing, which ask/tell users do not need.
    from ltppm_ask_tell.running.failures import FOR_FUNCTIONS
    from ltppm_ask_tell.running.functions import ArrayFunction
    from ltppm_ask_tell.running.loop import Loop
    from ltppm_ask_tell.running.resuming import ArrayCampaign
    from ltppm_ask_tell.running.signals import Signals
    from ltppm_ask_tell.running.stopping import Stopping
    from ltppm_ask_tell.running.workers import choose_workers

    _check_loop_arguments(fun, callback, workers, checkpoint_interval)
    if not (jac is None or isinstance(jac, bool) or callable(jac)):
        raise TypeError(f"jac must be callable, True or None, got {jac!r:.80}")
    checkpoint, log = _path("checkpoint", checkpoint), _path("log", log)
    if checkpoint and checkpoint == log:
        raise ValueError(f"checkpoint and log must be two files, got {log} for both")
    stopping = Stopping(until_gain, max_time)
    fresh = LTPPM(lower, upper, n_objectives, jacobian=bool(jac), x0=x0, **problem)
    is_listed = fresh.formulation.space.listed is not None and not fresh.noisy.any()
    can_end = callback or checkpoint or stopping.can_end_a_run or is_listed
    if fresh.max_evaluations is None and not can_end:
        raise ValueError(
            "the run would never end: give max_evaluations, until_gain, max_time, "
            "or a callback to stop it"
        )
    widths = {"f": fresh.n_objectives, "g": fresh.n_constraints}
    widths = {"y": fresh.n_responses} if fresh.n_responses else widths
    widths, has_levels = {k: n for k, n in widths.items() if n}, problem.get("costs") is not None
    function = ArrayFunction(fun, widths, vectorized, jac or False, has_levels)
    signals = Signals()
    pool = choose_workers(function, signals, executor, workers)
    with (
        signals.guarded(sigterm=checkpoint is not None),
        closing(
            ArrayCampaign(fresh, checkpoint, checkpoint_interval, log, vectorized, bool(until_gain))
        ) as campaign,
    ):
        watch = None if callback is None else partial(callback, campaign.optimizer)
        Loop(campaign, pool, FOR_FUNCTIONS, signals, watch, stopping).complete(progress)
    return campaign.optimizer.result()


def _check_loop_arguments(fun: object, callback: object, workers: object, interval: object) -> None:
    if not callable(fun):
        raise TypeError(f"fun must be callable, got {fun!r:.80}")
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be callable, got {callback!r:.80}")
    if workers is not None and not (isinstance(workers, numbers.Integral) and int(workers) > 0):
        raise ValueError(f"workers must be a positive integer, got {workers!r}")
    if not (isinstance(interval, numbers.Real) and float(interval) >= 0):
        raise ValueError(f"checkpoint_interval must be zero or more seconds, got {interval!r}")


def _path(name: str, value: str | os.PathLike[str] | None) -> Path | None:
    if value is None:
        return None
    if not isinstance(value, str | os.PathLike):
        raise TypeError(f"{name} must be a file's path, got {value!r:.80}")
    # Absolute, because simulators often change the working directory.
    path = Path(value).absolute()
    if not path.parent.is_dir():
        raise FileNotFoundError(f"{name} cannot be written: there is no folder {path.parent}")
    return path
