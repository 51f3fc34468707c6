"""The ``ltppm`` command. Its command line and files are public; the modules in here are not."""

from ltppm_ask_tell.cli.entry import main

__all__ = ["main"]
