"""The command that runs a simulator."""

import signal
from argparse import Namespace

from ltppm_ask_tell.cli.messages import Exit, say
from ltppm_ask_tell.study import Study


def run(args: Namespace) -> int:
    if not args.simulator:
        raise ValueError("give the simulator's command after --, as in: -- ./sim {input} {output}")
    study = Study.open(args.study)
    # Also where a shell has started this in the background, with Ctrl-C ignored.
    numbers = (signal.SIGINT, signal.SIGTERM)
    before = {number: signal.signal(number, signal.default_int_handler) for number in numbers}
    names = ("workers", "timeout", "keep", "give_up_after", "format")
    try:
        study.run(args.simulator, progress=False, **{name: getattr(args, name) for name in names})
    except KeyboardInterrupt:
        say(f"interrupted: {study._progress()}. The same command resumes")
        return Exit.INTERRUPTED
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
    return Exit.OK
