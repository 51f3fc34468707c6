"""Recorded texts, as notes in the history. A result has only a stand-in for each."""

from collections.abc import Iterable
from functools import cached_property
from itertools import chain

from .._typing import Floats
from ..variables.texts import hash_in, hash_of
from .history import History, Records
from .logbook import Logbook


def note_of(history: History, texts: Iterable[str]) -> Records:
    """No records for no texts. Like a note of causes, it is one that any reader passes over."""
    distinct = list(dict.fromkeys(texts))
    return history.new_note({"units": {}, "texts": distinct}) if distinct else history.new(0, [])


class Texts:
    """Reads the notes once a text is wanted, so that a study of numbers pays nothing."""

    def __init__(self, logbook: Logbook, others: Iterable[str] = ()) -> None:
        self._logbook, self._others = logbook, others

    @cached_property
    def by_hash(self) -> dict[bytes, str]:
        noted = (text for _, note in self._logbook.notes() for text in note.get("texts", ()))
        return {hash_of(text): text for text in chain(noted, self._others)}

    def restored(self, row: Floats) -> list[float | str]:
        """The row's values, with its texts in their places."""
        return [
            self.by_hash.get(key, value) if value != value and (key := hash_in(value)) else value
            for value in row.tolist()
        ]
