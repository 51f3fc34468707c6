"""An optimizer for a study whose checkpoint is of no use. The history then fills it."""

import contextlib
from pathlib import Path
from typing import Any

from ..optimizer import LTPPM, checkpoint, recovery, saving
from .history import Event, History, NoteReader, header_of
from .locating import beside
from .notes import Notes, notes_in


def blank_study(path: Path) -> tuple[LTPPM, Notes] | None:
    """As it was before its first record, or None if nothing says what the study is."""
    header = header_of(beside(path, "history"))
    if header is None:
        return None
    history, reader, note = History(beside(path, "history"), header), NoteReader(), None
    history.check_header()
    for records, *_ in history.chunks(0, history.end(0)):
        for each in reader.take(records[records["status"] == Event.NOTE]):
            note = each if "arguments" in each else note
    if (note := note or _remains_of(path)) is None:
        return None
    # Another seed, or the search would begin with the points that it began with before.
    optimizer = LTPPM(**saving.keywords(note["arguments"]), seed=int(header.key, 16) + len(history))
    optimizer.metadata = note["metadata"]
    recovery.recount(optimizer, next_id=note["counts"][2])
    return optimizer, Notes(header.key, details=notes_in(note["metadata"]).details)


def _remains_of(path: Path) -> dict[str, Any] | None:
    """A history of version 1 has no note, but a flipped bit seldom falls in the settings."""
    with contextlib.suppress(ValueError, TypeError, LookupError):
        state = checkpoint.read(path, checked=False)
        arguments = saving.saved_arguments(state)
        counts = [0, 0, state["pending.n_asked"]]
        return {"arguments": arguments, "metadata": state["metadata"], "counts": counts}
    return None
