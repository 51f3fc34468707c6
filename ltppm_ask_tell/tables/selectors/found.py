"""What every selector gives."""

from typing import NamedTuple


class Found(NamedTuple):
    """One value, with the number of its line and the text that it was taken from."""

    line: int
    text: str
    value: str
    unit: str
