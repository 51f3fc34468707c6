"""A simulator that is a program: its command line, and a process and a folder for each point."""

import os
import re
import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from .._wording import listed
from ..records import Batch
from ..tables.writing import write_table
from ..variables.encoding import Encoding
from ..variables.outputs import Outputs
from . import folders
from .link import Link
from .outcome import Finished, Outcome, SimulatorError
from .presence import Presence
from .signals import Signals
from .supervisor import OUTCOME, STDERR, STDOUT
from .templates import Templates
from .workers import Workers

_PLACEHOLDER = re.compile(r"\{(input|output|id|here)\}")
_SCRIPT_SUFFIXES = {".py", ".sh", ".r", ".jl", ".m", ".pl", ".rb", ".js", ".awk", ".jar", ".tcl"}


class Program:
    """`form` is its input's format, and `results` a file that it writes them to by itself.

    Raises:
        SimulatorError: The program does not exist or is not executable.
        ValueError: A template has the name of one of the run's own files.
    """

    def __init__(
        self,
        command: Sequence[str],
        templates: Templates,
        *,
        form: str,
        results: str | None,
        timeout: float | None,
        spice: bool,
    ) -> None:
        self.form, self.templates, self.spice = form, templates, spice
        self._here, self._timeout = Path.cwd(), timeout
        name = command[0].replace("{here}", str(self._here))
        program = shutil.which(name)
        if program is None:
            raise SimulatorError(f"cannot run {name!r}: {_why_not_runnable(name)}")
        # Simulations run in folders of their own, where a relative path would lead nowhere.
        copy = templates.copy_of(program)
        self._program = f"./{copy}" if copy else str(Path(program).absolute())
        self._arguments = [self._located(part, k == 0) for k, part in enumerate(command[1:])]
        self._used = {name for part in self._arguments for name in _PLACEHOLDER.findall(part)}
        self._output = results or (f"output.{form}" if "output" in self._used else STDOUT)
        for own in (self._output, STDOUT, STDERR, OUTCOME):
            if Path(own) in templates.files:
                raise ValueError(f"a template cannot be named {own}, which each simulation writes")

    def prepare(self, id_: int, design: dict[str, Any], folder: Path) -> dict[str, Any]:
        """Make the point's folder and input files, and return the supervisor's job."""
        folder.mkdir()
        input_file, output_file = folder / f"input.{self.form}", folder / self._output
        with input_file.open("w", encoding="utf-8", newline="\n") as file:
            write_table(file, self.form, ["id", *design], [[id_, *design.values()]])
        self.templates.write(folder, {"id": id_, **design})
        values = {"input": input_file, "output": output_file, "id": id_, "here": self._here}
        arguments = [
            _PLACEHOLDER.sub(lambda found: str(values[found[1]]), part) for part in self._arguments
        ]
        return {
            "folder": str(folder),
            "command": [self._program, *arguments],
            "stdin": None if "input" in self._used else str(input_file),
            "output": self._output,
            "timeout": self._timeout,
        }

    def _located(self, argument: str, is_first: bool) -> str:
        """However an argument names a template, it gets the copy."""
        option, sign, value = argument.partition("=")
        for prefix, path in (("", argument), (option + sign, value)):
            copy = self.templates.copy_of(path.replace("{here}", str(self._here)))
            if copy and copy.parts:
                return argument if Path(path) == copy else f"{prefix}{copy}"
        return "{here}/" + argument if _is_script(argument, is_first) else argument

    def relative_paths(self) -> list[str]:
        """Arguments that name something here, which the simulator will not find from its folder."""
        return [
            part for part in self._arguments if _is_here(part) and not self.templates.copy_of(part)
        ]


class Processes(Workers):
    """Runs a program through the supervisor. Close it to end what is still running."""

    def __init__(
        self,
        program: Program,
        names: tuple[Encoding[Any], Outputs],
        presence: Presence,
        signals: Signals,
        count: int,
    ) -> None:
        self.count = count
        self._program, (self._encoding, self._outputs), self._signals = program, names, signals
        self._runs_folder = Path(presence.file.name).parent
        self._link = Link(presence)
        self._folders: dict[Batch, Path] = {}

    @property
    def in_flight(self) -> list[Batch]:
        return list(self._folders)

    def submit(self, batch: Batch) -> None:
        self.start(batch, folders.attempts(self._runs_folder, int(batch.ids[0]))[1])

    def start(self, batch: Batch, folder: Path) -> dict[str, Any]:
        job = self._program.prepare(int(batch.ids[0]), self._encoding.design(batch.x[0]), folder)
        self._link.submit(job)
        self._folders[batch] = folder
        return job

    def collect(self, timeout: float) -> Iterator[Finished]:
        with self._signals.allowed():
            has_news = self._link.wait(timeout)
        if self._link.stopped:  # A scheduler's signal reached the supervisor first.
            raise KeyboardInterrupt
        return self._ended() if has_news else iter(())

    def abandon(self) -> list[Finished]:
        self.close()
        return [(batch, outcome) for batch, outcome in self._ended() if outcome.succeeded]

    def describe(self, outcome: Outcome) -> str:
        lines = [str(outcome.error)]
        if outcome.folder and (stderr := folders.end_of(outcome.folder / STDERR)):
            lines.append(f"Its stderr ends:\n{stderr}")
        if paths := self._program.relative_paths():
            lines.append(
                "Each simulation runs in a folder of its own. "
                f"For what is in this one, write {listed(['{here}/' + path for path in paths])}"
            )
        return "\n".join(lines)

    def close(self) -> None:
        self._link.close()

    def _ended(self) -> Iterator[Finished]:
        variables, spice = self._encoding.names, self._program.spice
        for batch, folder in list(self._folders.items()):
            if outcome := folders.read_outcome(folder, self._outputs, variables, spice):
                del self._folders[batch]
                yield batch, outcome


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
