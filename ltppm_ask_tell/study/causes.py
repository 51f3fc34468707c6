"""Why each evaluation failed, as notes in the history, where it outlasts a simulation's folder."""

from .history import Event, History, NoteReader, Records
from .logbook import Logbook

_LONGEST = 400


def note_of(history: History, causes: dict[int, str]) -> Records:
    """It has empty `units`, and so is a note that any reader of this version passes over."""
    pairs = [[id_, " ".join(cause.split())[:_LONGEST]] for id_, cause in causes.items()]
    return history.new_note({"units": {}, "causes": pairs})


def causes_in(logbook: Logbook) -> dict[int, str]:
    """By id. A retraction voids the cause with the result."""
    reader, causes = NoteReader(), dict[int, str]()
    for records, numbers, _ in logbook.history.chunks(0, logbook.count):
        for k in (records["status"] == Event.NOTE).nonzero()[0].tolist():
            for note in reader.take(records[k : k + 1]):
                for id_, cause in note.get("causes", ()):
                    if numbers[k] > logbook.retracted.get(id_, -1):
                        causes[id_] = cause.encode(errors="backslashreplace").decode()
    return causes
