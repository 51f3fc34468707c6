"""A simulator that is a program: its command line, and the folder that each point gets."""

import os
import re
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..records import Batch
from ..tables.printouts import Reader
from ..tables.writing import write_table
from ..variables.encoding import Encoding
from .outcome import NoSuchProgram
from .supervisor import OUTCOME, STDERR, STDOUT
from .templates import Templates

_PLACEHOLDER = re.compile(r"\{(input|output|id|here|fidelity)\}")
_SCRIPT_SUFFIXES = {".py", ".sh", ".r", ".jl", ".m", ".pl", ".rb", ".js", ".awk", ".jar", ".tcl"}


class Program:
    """`form` is its input's format, and `results` a file that it writes them to by itself.

    `stdin` is one of the templates. A program that `is_remote` need not be on this machine's PATH.

    Raises:
        NoSuchProgram: The program does not exist or is not executable.
        ValueError: A template has the name of one of the run's own files.
    """

    def __init__(
        self,
        command: Sequence[str],
        encoding: Encoding[Any],
        templates: Templates,
        reader: Reader,
        *,
        form: str,
        results: str | None,
        stdin: Path | None,
        timeouts: Sequence[float | None],
        is_remote: bool,
    ) -> None:
        self.form, self.templates, self.reader, self.timeouts = form, templates, reader, timeouts
        self._encoding, self._here = encoding, Path.cwd()
        self._program = self._found(command[0].replace("{here}", str(self._here)), is_remote)
        self._arguments = [self._located(part, k == 0) for k, part in enumerate(command[1:])]
        used = {name for part in self._arguments for name in _PLACEHOLDER.findall(part)}
        self.output = results or (f"output.{form}" if "output" in used else STDOUT)
        self.stdin = None if "input" in used else Path(f"input.{form}")
        if stdin is not None:
            self.stdin = templates.copy_of(str(stdin))
        for own in (self.output, STDOUT, STDERR, OUTCOME):
            if Path(own) in templates.files:
                raise ValueError(f"a template cannot be named {own}, which each simulation writes")

    def prepare(self, batch: Batch, folder: Path) -> dict[str, Any]:
        """Make the point's folder and input files, and return the supervisor's job."""
        id_, design = int(batch.ids[0]), self._encoding.design(batch.x[0])
        folder.mkdir()
        with (folder / f"input.{self.form}").open("w", encoding="utf-8", newline="\n") as file:
            write_table(
                file, self.form, ["id", *design], [[id_, *design.values()]], self._encoding.arrays
            )
        filled = self._encoding.design(batch.x[0], hides_inactive=False)
        self.templates.write(folder, {"id": id_, **filled})
        return {
            "folder": str(folder),
            "command": self.command(batch, folder),
            "stdin": self.stdin and str(folder / self.stdin),
            "output": self.output,
            "timeout": self.timeouts[self.level_of(batch)],
        }

    def level_of(self, batch: Batch) -> int:
        return int(batch.x[0, -1]) if self._encoding.has_levels else 0

    def command(self, batch: Batch, folder: Path) -> list[str]:
        files = {"input": folder / f"input.{self.form}", "output": folder / self.output}
        values = {**files, "id": int(batch.ids[0]), "here": self._here, "fidelity": "{fidelity}"}
        if self._encoding.has_levels:
            values["fidelity"] = self._encoding.domains["fidelity"].value(self.level_of(batch))
        arguments = [
            _PLACEHOLDER.sub(lambda found: str(values[found[1]]), part) for part in self._arguments
        ]
        return [self._program, *arguments]

    def _found(self, name: str, is_remote: bool) -> str:
        if (program := shutil.which(name)) is None:
            if is_remote and not _is_here(name) and " " not in name:
                return name
            raise NoSuchProgram(f"cannot run {name!r}: {_why_not_runnable(name)}")
        # Simulations run in folders of their own, where a relative path would lead nowhere.
        if copy := self.templates.copy_of(program):
            return f"./{copy}"
        return name if is_remote and os.sep not in name else str(Path(program).absolute())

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
