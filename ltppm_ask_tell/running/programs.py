"""The user's simulator: its command line, the folder it is given, and what it leaves there."""

import json
import os
import re
import shutil
import signal
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ltppm_ask_tell._typing import Floats
from ltppm_ask_tell.cli.messages import SimulatorError
from ltppm_ask_tell.running.supervisor import OUTCOME, STDERR, STDOUT
from ltppm_ask_tell.study.files import Names, Study
from ltppm_ask_tell.study.history import Status
from ltppm_ask_tell.tables.inputs import read_simulator_output
from ltppm_ask_tell.tables.writing import write_table

_PLACEHOLDER = re.compile(r"\{(input|output|id|here)\}")
_SCRIPT_SUFFIXES = {".py", ".sh", ".r", ".jl", ".m", ".pl", ".rb", ".js", ".awk", ".jar", ".tcl"}
_STDERR_BYTES_SHOWN = 2000


class Simulator:
    """Raises SimulatorError if the program does not exist or is not executable."""

    def __init__(self, command: list[str], form: str, timeout: float | None) -> None:
        self._here, self._form, self._timeout = Path.cwd(), form, timeout
        name = command[0].replace("{here}", str(self._here))
        program = shutil.which(name)
        if program is None:
            raise SimulatorError(f"cannot run {name!r}: {_why_not_runnable(name)}")
        # Simulations run in folders of their own, where a relative path would lead nowhere.
        self._program = str(Path(program).absolute())
        self._arguments = [
            "{here}/" + argument if _is_script(argument, is_first=k == 0) else argument
            for k, argument in enumerate(command[1:])
        ]
        self._used = {name for part in self._arguments for name in _PLACEHOLDER.findall(part)}

    def prepare(self, study: Study, id_: int, x: Floats, folder: Path) -> dict[str, Any]:
        """Make the point's folder and input file, and return the supervisor's job."""
        folder.mkdir()
        input_file, output_file = folder / f"input.{self._form}", folder / f"output.{self._form}"
        with input_file.open("w", encoding="utf-8", newline="\n") as file:
            row = [id_, *study.variable_cells(x)]
            write_table(file, self._form, ["id", *study.names.variables], [row])
        values = {"input": input_file, "output": output_file, "id": id_, "here": self._here}
        arguments = [
            _PLACEHOLDER.sub(lambda found: str(values[found[1]]), part) for part in self._arguments
        ]
        return {
            "folder": str(folder),
            "command": [self._program, *arguments],
            "stdin": None if "input" in self._used else str(input_file),
            "output": output_file.name if "output" in self._used else STDOUT,
            "timeout": self._timeout,
        }

    def relative_paths(self) -> list[str]:
        """Arguments that name something here, which the simulator will not find from its folder."""
        return [part for part in self._arguments if _is_here(part)]


@dataclass(frozen=True)
class Outcome:
    folder: Path
    status: Status
    outputs: Floats
    cause: str = ""

    def end_of_stderr(self) -> str:
        try:
            with (self.folder / STDERR).open("rb") as file:
                file.seek(max(0, file.seek(0, os.SEEK_END) - _STDERR_BYTES_SHOWN))
                return file.read().decode(errors="replace").strip()
        except OSError:
            return ""


def read_outcome(folder: Path, names: Names) -> Outcome | None:
    """How the simulation in this folder ended, or None if it has not."""
    try:
        note = json.loads((folder / OUTCOME).read_bytes())
        code, timed_out, output = int(note["exit_code"]), note["timed_out"], folder / note["output"]
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return None
    nothing = np.full(len(names.outputs), np.nan)
    if timed_out:
        return Outcome(folder, Status.TIMEOUT, nothing, "it ran out of time")
    if code != 0:
        how = f"exit code {code}" if code > 0 else f"signal {-code} ({signal.strsignal(-code)})"
        return Outcome(folder, Status.CRASHED, nothing, f"it ended with {how}")
    try:
        outputs = read_simulator_output(output, names)
    except (ValueError, OSError) as error:
        cause = str(error).replace(f"{folder}{os.sep}", "")
        return Outcome(folder, Status.UNREADABLE, nothing, cause)
    if not np.isfinite(outputs).all():
        name = names.outputs[np.argmin(np.isfinite(outputs))]
        return Outcome(folder, Status.FAILED, outputs, f"it gave no finite value for {name!r}")
    return Outcome(folder, Status.OK, outputs)


def _is_here(argument: str) -> bool:
    # Unlike Path.exists, this takes an argument too long to be a path, such as an inline script.
    return not Path(argument).is_absolute() and os.access(argument, os.F_OK)


def _is_script(argument: str, is_first: bool) -> bool:
    """As in ``python simulate.py``. Other paths may be outputs, which must not be shared."""
    if not _is_here(argument) or not Path(argument).is_file():
        return False
    return Path(argument).suffix.lower() in _SCRIPT_SUFFIXES or (
        is_first and not Path(argument).suffix
    )


def _why_not_runnable(name: str) -> str:
    if os.access(name, os.F_OK) and Path(name).is_file():
        if os.sep not in name:
            return f"it is not on PATH. For the file in this folder, write ./{name}"
        return f"it is not executable. Try chmod +x {name}"
    if " " in name:
        return "no such program. There is no shell, so do not quote the command as a whole"
    return "no such file" if os.sep in name else "it is not on PATH"
