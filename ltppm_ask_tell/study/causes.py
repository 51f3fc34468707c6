"""Why each evaluation failed, as notes in the history, where it outlasts a simulation's folder."""

from ..variables.texts import as_kept
from .history import History, Records
from .logbook import Logbook

_LONGEST = 400


def note_of(history: History, causes: dict[int, str]) -> Records:
    """It has empty `units`, and so is a note that any reader of this version passes over."""
    pairs = [[id_, " ".join(cause.split())[:_LONGEST]] for id_, cause in causes.items()]
    return history.new_note({"units": {}, "causes": pairs})


def causes_in(logbook: Logbook) -> dict[int, str]:
    """By id. A retraction voids the cause with the result."""
    return {
        id_: as_kept(cause)
        for number, note in logbook.notes()
        for id_, cause in note.get("causes", ())
        if number > logbook.retracted.get(id_, -1)
    }
