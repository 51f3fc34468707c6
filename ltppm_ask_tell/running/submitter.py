"""The process that submits a run's batch jobs, watches them and cancels them.

It has a session of its own, so a killed run cannot come between a submission and the note of its
id. It is run as a script, on the standard library alone. Lines of JSON on stdin give the settings
and then the jobs; lines on stdout report ends.
"""

import contextlib
import json
import os
import queue
import re
import signal
import subprocess
import sys
import threading
import time
from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple

_SECONDS_OF_OUTAGE, _SECONDS_TO_ANSWER, _SECONDS_TO_FIRST_QUERY = 600, 120, 2
# A user's defaults that would hide jobs from us, or make of a submission anything but one job.
_MISLEADING = ("SQUEUE_", "SCANCEL_", "SBATCH_ARRAY_INX")


class Status(NamedTuple):
    """`state` is running, waiting, barred (from ever starting) or one of `ENDS`."""

    state: str
    reason: str = ""


# Only a "finished" job may have left a result. One is "held" once a node has failed to launch it.
ENDS = ("finished", "lost", "held", "out of time", "out of memory")
_FORGOTTEN = Status("finished", "no longer known to the scheduler")


def _call(command: list[str], script: str = "") -> "subprocess.CompletedProcess[str]":
    environment = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(_MISLEADING) and name != "SBATCH_WAIT"
    }
    try:
        return subprocess.run(
            command,
            input=script,
            capture_output=True,
            errors="surrogateescape",
            env=environment,
            timeout=_SECONDS_TO_ANSWER,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return subprocess.CompletedProcess(command, 1, "", str(error))


class Slurm:
    """An id is a number, with ";cluster" after it if the job went to another cluster."""

    ID = r"[0-9]+(;\S+)?"
    _ENDED = {
        "COMPLETED": "finished",
        "TIMEOUT": "out of time",
        "OUT_OF_MEMORY": "out of memory",
        **dict.fromkeys(
            ["BOOT_FAIL", "CANCELLED", "DEADLINE", "FAILED", "NODE_FAIL", "PREEMPTED"], "lost"
        ),
    }
    # Limits on one job, which no other job's end can lift.
    _BARRED = (
        r"Partition(TimeLimit|NodeLimit|Config)|(Assoc|QOS)Max\w+Per(Job|Node)(Limit)?|QOSMin\w+"
        r"|MaxMemPerLimit|BadConstraints|DependencyNeverSatisfied|Invalid(Account|QOS)"
        r"|(Account|QOS)NotAllowed|ReservationDeleted"
    )
    _HELD = r".*requeued.held|JobHoldMaxRequeue"
    _IN_TURN = ("None", "Priority", "Resources", "BeginTime", "Cleaning", "Prolog")

    def statuses(self, ids: list[str]) -> dict[str, Status]:
        """Of the jobs whose cluster answers."""
        found: dict[str, Status] = {}
        for where, jobs in self._by_cluster(ids).items():
            query = ["squeue", *where, "--me", "--all", "--noheader", "--states=all"]
            if (answer := _call([*query, "--format=%i|%T|%P|%r"])).returncode == 0:
                lines = (line.split("|", 3) for line in answer.stdout.splitlines())
                listed = {row[0]: self._status(*row[1:]) for row in lines if len(row) == 4}
                found |= {id_: listed.get(number, _FORGOTTEN) for number, id_ in jobs.items()}
        return found

    def cancel(self, ids: list[str]) -> None:
        for where, jobs in self._by_cluster(ids).items():
            _call(["scancel", *where, *jobs])

    def _status(self, state: str, partitions: str, reason: str) -> Status:
        if state in self._ENDED:
            return Status(self._ENDED[state], state.lower())
        if state not in ("PENDING", "REQUEUE_HOLD", "RESV_DEL_HOLD", "SPECIAL_EXIT"):
            return Status("running")
        if re.fullmatch(self._HELD, reason):
            return Status("held", reason)
        # With several partitions, the reason is that of only one.
        if re.fullmatch(self._BARRED, reason) and "," not in partitions:
            return Status("barred", reason)
        return Status("waiting", "" if reason in self._IN_TURN else reason)

    def _by_cluster(self, ids: list[str]) -> dict[tuple[str, ...], dict[str, str]]:
        groups: dict[tuple[str, ...], dict[str, str]] = defaultdict(dict)
        for id_ in ids:
            number, _, cluster = id_.partition(";")
            groups[(f"--clusters={cluster}",) if cluster else ()][number] = id_
        return groups


class PBS:
    """PBS Professional and OpenPBS. An id is a number, a dot and a server."""

    ID = r"[0-9]+(\.\S+)?"
    # The exit statuses that PBS gives a job that it kills at a limit: JOB_EXEC_KILL_* in its job.h.
    _ENDED = {
        "0": "finished",
        **dict.fromkeys(["-26", "-27", "-31"], "out of memory"),
        **dict.fromkeys(["-28", "-29"], "out of time"),
    }

    def statuses(self, ids: list[str]) -> dict[str, Status]:
        """Of the jobs that the server speaks of. It names those that are over on stderr."""
        by_number = {id_.partition(".")[0]: id_ for id_ in ids}
        answer = _call(["qstat", "-f", *ids])
        finished = re.findall(r"([0-9]+)\S* Job has finished", answer.stderr)
        found = dict.fromkeys(re.findall(r"Unknown Job Id ([0-9]+)", answer.stderr), _FORGOTTEN)
        printout = answer.stdout
        if finished := [by_number[number] for number in finished if number in by_number]:
            printout += _call(["qstat", "-x", "-f", *finished]).stdout
        for job in re.split(r"(?m)^Job Id: ", printout.replace("\n\t", ""))[1:]:
            attributes = dict(re.findall(r"(?m)^ +(\S+) = (.*)", job))
            found[job.split()[0].partition(".")[0]] = self._status(attributes)
        return {id_: found[number] for number, id_ in by_number.items() if number in found}

    def cancel(self, ids: list[str]) -> None:
        _call(["qdel", *ids])

    def _status(self, attributes: dict[str, str]) -> Status:
        state, comment = attributes.get("job_state"), attributes.get("comment", "")
        if state == "F":
            code = attributes.get("Exit_status", "none")
            return Status(self._ENDED.get(code, "lost"), f"exit status {code}")
        if state == "H":
            return Status("waiting", comment or "held")
        if state == "Q":
            is_barred = comment.startswith("Can Never Run")
            return Status("barred", comment) if is_barred else Status("waiting")
        return Status("running")


class _Submitter:
    def __init__(self, presence: int) -> None:
        self._stopping, self._is_orphaned, self._has_submitted = False, False, False
        self._orders: queue.SimpleQueue[dict[str, Any] | None] = queue.SimpleQueue()
        self._ids: dict[str, str] = {}  # By folder, of the jobs that are not known to be over.
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            signal.signal(number, self._stop)
        self._settings = json.loads(sys.stdin.readline())
        self._name: str = self._settings["name"]
        self._scheduler = Slurm() if self._name == "slurm" else PBS()
        threading.Thread(target=self._listen, args=[presence], daemon=True).start()
        threading.Thread(target=self._watch, daemon=True).start()

    def serve(self) -> None:
        """A run that was killed leaves its jobs to the next. One that was stopped does not."""
        while (order := self._orders.get()) is not None:
            if order.get("is_settled"):
                self._ids.pop(order["folder"], None)
            else:
                self._take(order)
        if self._stopping and (ids := list(self._ids.values())):
            self._scheduler.cancel(ids)  # If that fails, their folders tell them to stop.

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
        record = Path(order["record"])
        try:
            if record.exists():
                self._ids[order["folder"]] = str(json.loads(record.read_bytes())["id"])
            elif id_ := self._submit(order):
                self._ids[order["folder"]] = id_
                draft = record.with_suffix(".part")
                draft.write_text(json.dumps({"scheduler": self._name, "id": id_}))
                draft.replace(record)
        except (OSError, ValueError) as error:
            if Path(order["folder"]).exists():  # Or it has run, and been cleared away, already.
                _report({"error": f"{self._name} did not take the job: {error}"})

    def _submit(self, order: dict[str, Any]) -> str | None:
        """Once one job is in, a refusal is taken for a full queue or an outage, and waited out."""
        deadline = time.monotonic() + _SECONDS_OF_OUTAGE
        while not self._stopping:
            answer = _call(order["command"], order["script"])
            said = (answer.stdout + answer.stderr).strip()
            if answer.returncode == 0:
                if not (found := re.search(rf"(?m)^{self._scheduler.ID}$", answer.stdout)):
                    raise ValueError(f"{order['command'][0]} gave no job's id. {said}".strip())
                self._has_submitted = True
                return found[0]
            if not self._ids and (not self._has_submitted or time.monotonic() > deadline):
                raise ValueError(said)
            _report({"warning": f"{self._name} did not take a job, for now: {said}"})
            for _ in range(round(10 * self._settings["seconds_between_queries"])):
                if self._stopping or self._is_orphaned:
                    return None
                time.sleep(0.1)
        return None

    def _watch(self) -> None:
        pause = self._settings["seconds_between_queries"]
        time.sleep(min(pause, _SECONDS_TO_FIRST_QUERY))
        while True:
            if ids := dict(self._ids):
                self._query(ids)
            time.sleep(pause)

    def _query(self, ids: dict[str, str]) -> None:
        statuses = self._scheduler.statuses(list(ids.values()))
        # Stopping the run would cancel the jobs that are running, so they end first.
        is_idle = all(each.state != "running" for each in statuses.values())
        for folder, id_ in ids.items():
            state, reason = statuses.get(id_, Status("waiting"))
            if state == "held":
                self._scheduler.cancel([id_])
            if state in ENDS:
                self._ids.pop(folder, None)
                _report({"ended": folder, "state": state, "cause": f"job {id_}: {reason}"})
            elif state == "barred" and is_idle:
                _report({"barred": reason})
            elif reason:
                _report({"warning": f"{self._name} keeps a job waiting: {reason}"})


def _report(message: dict[str, Any]) -> None:
    with contextlib.suppress(BrokenPipeError):
        os.write(sys.stdout.fileno(), json.dumps(message).encode() + b"\n")


if __name__ == "__main__":
    _Submitter(int(sys.argv[1])).serve()
    os._exit(0)  # The thread that reads stdin would hold up a normal exit.
