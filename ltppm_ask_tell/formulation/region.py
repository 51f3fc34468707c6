"""Where the rules allow points to be, as searches see it."""

from abc import ABC, abstractmethod

import numpy as np

from .._typing import Bools, Floats, Ints, Words


class Region(ABC):
    """Rows are (n, F), as the store has them: free variables, some of which are logarithms.

    Attributes:
        columns: (K,) the free variables that some rule or condition has.
    """

    columns: Ints

    @abstractmethod
    def __len__(self) -> int:
        """How many comparisons it has."""

    @abstractmethod
    def require_room(self) -> None:
        """Raises ValueError unless some point is found that meets the rules."""

    @abstractmethod
    def require_met(self, name: str, rows: Floats) -> None:
        """Raises ValueError for the first that it does not tolerate."""

    @abstractmethod
    def tolerates(self, rows: Floats) -> Bools:
        """Whether they would do as the caller's own points."""

    @abstractmethod
    def allows(self, rows: Floats) -> Bools:
        """Whether they may be asked."""

    @abstractmethod
    def repair(
        self, rows: Floats, movable: Bools | None = None, *, at_any_cost: bool = True
    ) -> Ints:
        """Move those that it does not allow to a near point that it does. Returns which moved.

        The same row always gets the same answer. Unless it is `at_any_cost`, some may be left.
        """

    @abstractmethod
    def nearly(self, unit_x: Floats, box: tuple[Floats, Floats] | None = None) -> Floats:
        """For models: a rough repair of shares of each range, if need be within a `box` of them."""

    def are_near(self, unit_x: Floats) -> Bools:
        """Whether `nearly` has succeeded."""
        return np.ones(len(unit_x), np.bool_)

    def inactive(self, unit_x: Floats) -> Bools:
        """(n, F) where a variable's condition is false. It then rests at its lower bound."""
        return np.zeros(unit_x.shape, np.bool_)

    @abstractmethod
    def spread(
        self, rows: Floats, rng: np.random.Generator, stream: Words, *, at_any_cost: bool = True
    ) -> None:
        """Draw their ruled variables afresh, about evenly over the region."""

    @abstractmethod
    def draw_uniformly(self, rows: Floats, seed: int) -> None:
        """As `spread`, but even enough for statistics, and for many rows."""

    @abstractmethod
    def centre(self, row: Floats) -> None:
        """Put its ruled variables inside the region, and deep inside where that is known."""

    @abstractmethod
    def linearised(self, x: Floats, variables: Ints, most: int) -> tuple[Floats, Floats, Floats]:
        """For a move of the ascending `variables`, in shares of their ranges: rows of length 1,
        the room under each, and their second derivatives. At `most` those with least room.
        """
