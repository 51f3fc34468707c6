import csv
import io
import json
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

from ltppm_ask_tell.cli import main


@dataclass
class Reply:
    code: int
    out: str
    err: str

    @property
    def rows(self):
        return list(csv.DictReader(io.StringIO(self.out)))

    def column(self, name, convert=str):
        return [convert(row[name]) for row in self.rows]


class Command:
    """The command, run in a temporary folder on the study "s"."""

    def __init__(self, capsys):
        self._capsys = capsys
        self.processes = []

    def __call__(self, command, *arguments, code=0):
        try:
            returned = main([command, "s", *map(str, arguments)])
        except SystemExit as stop:
            returned = stop.code
        reply = Reply(returned, *self._capsys.readouterr())
        assert reply.code == code, reply.err
        return reply

    def init(self, *options, variables="name,lower,upper\na,0,1\nb,-5,5\n"):
        Path("vars.csv").write_text(variables, encoding="utf-8")
        return self(
            "init", "--variables", "vars.csv", "--minimize", "cost", "--maximize", "life",
            "--seed", 1, *options,
        )  # fmt: skip

    def on_table(self, command, table, code=0):
        Path("table.csv").write_text(table, encoding="utf-8")
        return self(command, "table.csv", code=code)

    def status(self, *keys):
        report = json.loads(self("status", "--json").out)
        return [report[key] for key in keys]

    def files(self):
        return {path.name: path.read_bytes() for path in (Path("s"), *Path().glob("s.history"))}

    def spawn(self, command, *arguments, **options):
        line = [sys.executable, "-m", "ltppm_ask_tell", command, "s", *map(str, arguments)]
        self.processes.append(subprocess.Popen(line, text=True, **options))
        return self.processes[-1]


@pytest.fixture
def ltppm(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    command = Command(capsys)
    yield command
    for process in command.processes:
        process.terminate()
        process.wait()
