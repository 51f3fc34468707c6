"""The last simulator and its options, kept beside the study for `--again`."""

import contextlib
import json
import os
import shlex
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ltppm_ask_tell.cli.messages import printable, say
from ltppm_ask_tell.cli.run_arguments import FOR_A_SCHEDULER, FOR_RUN
from ltppm_ask_tell.optimizer.checkpoint import write_atomically
from ltppm_ask_tell.running.outcome import NoSuchProgram
from ltppm_ask_tell.study.locating import beside

_VERSION = 1
_FOR_A_SCHEDULER = [each.name for each in FOR_A_SCHEDULER]
_KEPT = [each.name for each in FOR_RUN]


@contextlib.contextmanager
def remembering(args: Namespace, study: Path) -> Iterator[None]:
    """Unless the command is refused. A `try` leaves the options of `run` alone as they were."""
    before: dict[str, Any] = {}
    with contextlib.suppress(ValueError):
        before = _stored(study)
    options = {k: v for k, v in before.get("options", {}).items() if k not in vars(args)}
    record = {
        "version": _VERSION,
        "folder": os.path.relpath(Path.cwd(), study.parent),
        "options": options | _words_by_option(args),
        "simulator": args.simulator,
    }
    _store(study, record)
    try:
        yield
    except (ValueError, FileNotFoundError, NoSuchProgram):
        _store(study, before)
        raise


def _store(study: Path, record: dict[str, Any]) -> None:
    with contextlib.suppress(OSError):  # The run reports a disk that cannot be written to.
        if record:
            write_atomically(beside(study, "command"), [json.dumps(record, indent=1).encode()])
        else:
            beside(study, "command").unlink()


def recall(args: Namespace, study: Path) -> Namespace:
    """Print the command, and go to where it was given. New options replace those of their name."""
    stored, given = _stored(study), _words_by_option(args)
    dropped = _FOR_A_SCHEDULER if "dask" in given else ["dask"] if "scheduler" in given else []
    options = {k: v for k, v in stored["options"].items() if k in vars(args) and k not in dropped}
    folder = (study.parent / stored["folder"]).resolve()
    if folder != Path.cwd():
        if args.simulator or given.keys() & {"template", "stdin"}:
            raise ValueError(f"the last command was given in {folder}: to change it, go there")
        os.chdir(folder)
        say(f"in {folder}")
    for name in given.keys() & options.keys() & {"read", "unit"}:  # These are by output.
        new = set(map(_output_in, given[name]))
        given[name] = [word for word in options[name] if _output_in(word) not in new] + given[name]
    words = [word for each in (options | given).values() for word in each]
    repeated: Namespace = args.parser.parse_args([str(study), *words])
    vars(repeated).update({k: v for k, v in vars(args).items() if k not in (*_KEPT, "study")})
    repeated.simulator = args.simulator or stored["simulator"]
    line = shlex.join([*args.parser.prog.split(), args.study, *words, "--", *repeated.simulator])
    say(f"again: {printable(line)}")
    return repeated


def _output_in(word: str) -> str:
    return word.partition("=")[2].partition("=")[0]


def _words_by_option(args: Namespace) -> dict[str, list[str]]:
    found = {}
    for name in _KEPT:
        flag, value = "--" + name.replace("_", "-"), getattr(args, name, None)
        if value is True:
            found[name] = [flag]
        elif value is not None and value is not False and value != []:
            values = value if isinstance(value, list) else [value]
            found[name] = [f"{flag}={'='.join(v) if isinstance(v, tuple) else v}" for v in values]
    return found


def _stored(study: Path) -> dict[str, Any]:
    path = beside(study, "command")
    if not path.exists():
        raise ValueError(f"there is no earlier command to repeat: {path.name} is missing")
    with contextlib.suppress(ValueError, OSError):
        match record := json.loads(path.read_bytes()):
            case {"version": 1, "folder": str(), "options": dict(options), "simulator": command}:
                are_known = options.keys() <= set(_KEPT)
                if are_known and all(map(_are_words, [command, *options.values()])):
                    return dict(record)
    raise ValueError(f"{path} is damaged, or from a newer release: give the command in full")


def _are_words(words: object) -> bool:
    return isinstance(words, list) and all(isinstance(word, str) for word in words)
