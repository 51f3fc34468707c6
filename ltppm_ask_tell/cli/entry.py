"""From a command line to an exit code."""

import atexit
import gc
import io
import os
import sys
from collections.abc import Sequence

from ltppm_ask_tell.cli.arguments import parse_arguments
from ltppm_ask_tell.cli.messages import Exit, say, saying
from ltppm_ask_tell.running.outcome import SimulatorError


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command with these arguments (default: the process's) and return its exit code."""
    if argv is None:
        # The process is ours. Searching Numba's objects for cycles, as they load and again at exit,
        # would take almost half of an ask's time.
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", newline="\n")
    args = parse_arguments(sys.argv[1:] if argv is None else list(argv))
    try:
        with saying():
            code: int = args.handler(args) or Exit.OK
        sys.stdout.flush()
        return code
    except BrokenPipeError:
        _silence_stdout()
        return Exit.BROKEN_PIPE
    except KeyboardInterrupt:
        say("interrupted")
        return Exit.INTERRUPTED
    except ValueError as error:
        say(f"error: {error}")
        return Exit.BAD_INPUT
    except OSError as error:
        say(f"error: {error.filename}: {error.strerror}" if error.filename else f"error: {error}")
        try:
            sys.stdout.flush()
        except OSError:
            _silence_stdout()
        is_wrong_path = FileNotFoundError | IsADirectoryError | NotADirectoryError
        return Exit.BAD_INPUT if isinstance(error, is_wrong_path) else Exit.FAILURE
    except (SimulatorError, ImportError, MemoryError) as error:
        say(f"error: {str(error) or 'out of memory'}")
        return Exit.FAILURE


def _silence_stdout() -> None:
    """Keep Python's last flush from failing all over again at exit."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
