"""The process that submits a run's batch jobs through PSI/J, watches them and cancels them.

It has a session of its own, so a killed run cannot come between a submission and the note of its
id. It is run as a script, which keeps PSI/J's threads and signal handlers out of the user's
process. Lines of JSON on stdin give the settings and then the jobs; lines on stdout report ends.
"""

import contextlib
import json
import os
import queue
import signal
import sys
import threading
import time
from datetime import timedelta
from pathlib import Path
from typing import Any

# One query covers all jobs. Results come through the folders, so this only finds lost jobs.
SECONDS_BETWEEN_QUERIES = 15
_SECONDS_OF_OUTAGE = 600


class _Submitter:
    def __init__(self, presence: int) -> None:
        self._stopping, self._is_orphaned = False, False
        self._orders: queue.SimpleQueue[dict[str, Any] | None] = queue.SimpleQueue()
        self._jobs: dict[str, Any] = {}
        self._has_submitted = False
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            signal.signal(number, self._stop)
        self._settings = json.loads(sys.stdin.readline())
        threading.Thread(target=self._listen, args=[presence], daemon=True).start()
        self._executor = _executor(self._settings)

    def serve(self) -> None:
        """A run that was killed leaves its jobs to the next. One that was stopped does not."""
        while (order := self._orders.get()) is not None:
            if order.get("is_settled"):
                self._jobs.pop(order["folder"], None)
            else:
                self._take(order)
        for job in self._jobs.values() if self._stopping else ():
            with contextlib.suppress(Exception):  # Its folder tells it to stop, too.
                self._executor.cancel(job)

    def _listen(self, presence: int) -> None:
        with contextlib.suppress(ValueError):  # half a line, from a run killed while writing it
            for line in sys.stdin:
                self._orders.put(json.loads(line))
        os.write(presence, self._settings["orphaned"].encode())
        self._is_orphaned = True
        self._orders.put(None)

    def _stop(self, *_: object) -> None:
        self._stopping = True
        _report({"stopped": True})

    def _take(self, order: dict[str, Any]) -> None:
        import psij

        record = Path(order["record"])
        try:
            if record.exists():
                job = psij.Job()
                self._executor.attach(job, str(json.loads(record.read_bytes())["id"]))
            elif (job := self._submit(order)) is None:
                return
            else:
                draft = record.with_suffix(".part")
                draft.write_text(json.dumps({"scheduler": self._name, "id": job.native_id}))
                draft.replace(record)
        except Exception as error:
            if Path(order["folder"]).exists():  # Or it has run, and been cleared away, already.
                _report({"error": f"{self._name} did not take the job: {error}".strip()})
            return
        self._jobs[order["folder"]] = job
        job.set_job_status_callback(lambda job, status: self._changed(order, job, status))
        self._changed(order, job, job.status)

    @property
    def _name(self) -> str:
        return str(self._settings["name"])

    def _submit(self, order: dict[str, Any]) -> Any:
        """Once one job is in, a refusal is taken for a full queue or an outage, and waited out."""
        import psij

        deadline = time.monotonic() + _SECONDS_OF_OUTAGE
        while not self._stopping:
            try:
                self._executor.submit(job := psij.Job(_specification(order, self._settings)))
            except psij.SubmitException as error:
                is_busy = any(not each.status.final for each in self._jobs.values())
                if not is_busy and (not self._has_submitted or time.monotonic() > deadline):
                    raise
                _report({"warning": f"{self._name} did not take a job, for now: {error}".strip()})
            else:
                self._has_submitted = True
                return job
            for _ in range(10 * SECONDS_BETWEEN_QUERIES):
                if self._stopping or self._is_orphaned:
                    return None
                time.sleep(0.1)
        return None

    def _changed(self, order: dict[str, Any], job: Any, status: Any) -> None:
        if not status.final:
            return
        said = ""
        if scripts := getattr(self._executor, "work_directory", None):
            with contextlib.suppress(OSError):
                said = (log := scripts / f"{job.native_id}.out").read_text(errors="replace")
                log.unlink()
        said = said.replace("_PSI_J_LAUNCHER_DONE", "").strip()
        state = (status.metadata or {}).get("state", str(status.state))
        said = said[-500:] or (f"exit code {status.exit_code}" if status.exit_code else "")
        _report(
            {
                "ended": order["folder"],
                "state": state,
                "is_clean": str(status.state) == "COMPLETED",
                "cause": f"job {job.native_id}: {status.message or said or state.lower()}",
            }
        )


def _executor(settings: dict[str, Any]) -> Any:
    import psij
    from psij.executors.batch.batch_scheduler_executor import BatchSchedulerExecutorConfig

    config = BatchSchedulerExecutorConfig(
        work_directory=settings["scripts"] and Path(settings["scripts"]),
        queue_polling_interval=SECONDS_BETWEEN_QUERIES,
        queue_polling_error_threshold=sys.maxsize,  # An outage of the scheduler ends no job.
    )
    executor: Any = psij.JobExecutor.get_instance(settings["name"], config=config)
    if settings["options"]:
        plain = executor.get_submit_command

        def with_options(job: Any, script: Path) -> list[str]:
            program, *arguments = plain(job, script)
            return [program, *settings["options"], *arguments]

        executor.get_submit_command = with_options
    if settings["name"] == "slurm":
        executor.get_status_command = lambda _: "squeue --me -a -h -t all -o %i|%t|%T".split()  # noqa: SIM905
        executor.parse_status_output = _slurm_statuses
    return executor


def _slurm_statuses(exit_code: int, printout: str) -> dict[str, Any]:
    """PSI/J's own parser gives up on all jobs if one has a reason that it does not know."""
    from psij import JobState, JobStatus

    if exit_code:
        raise RuntimeError(printout)
    ends = dict.fromkeys(["BF", "CA", "DL", "F", "NF", "OOM", "PR", "TO"], JobState.FAILED)
    ends["CD"] = JobState.COMPLETED
    rows = (line.strip().split("|") for line in printout.splitlines() if line.count("|") == 2)
    return {
        id_: JobStatus(
            ends.get(code, JobState.QUEUED),
            message=None if code in ("F", "CD") else state.lower(),
            metadata={"state": state},
        )
        for id_, code, state in rows
    }


def _specification(order: dict[str, Any], settings: dict[str, Any]) -> Any:
    import psij

    attributes = psij.JobAttributes(queue_name=settings["queue"], account=settings["account"])
    # Without a time, the queue's default holds. PSI/J's own would be ten minutes.
    seconds = int(settings["seconds"] or 0)
    attributes.duration = (
        timedelta(seconds=seconds) if seconds or settings["name"] == "flux" else None
    )
    cores, memory = settings["cores"], settings["memory"]
    resources = psij.ResourceSpecV1(cpu_cores_per_process=cores, memory=memory)
    return psij.JobSpec(
        name=f"ltppm-{Path(order['folder']).name}",
        executable=order["command"][0],
        arguments=order["command"][1:],
        stderr_path=settings["scripts"] and Path(order["log"]),  # PSI/J does not quote it.
        resources=resources if cores or memory else None,
        attributes=attributes,
    )


def _report(message: dict[str, Any]) -> None:
    with contextlib.suppress(BrokenPipeError):
        os.write(sys.stdout.fileno(), json.dumps(message).encode() + b"\n")


if __name__ == "__main__":
    try:
        _Submitter(int(sys.argv[1])).serve()
    except Exception as failure:
        _report({"error": f"PSI/J failed: {failure!r}"})
    os._exit(0)  # The thread that reads stdin would hold up a normal exit.
