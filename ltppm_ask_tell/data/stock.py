"""Which of the candidates have been asked or added."""

from functools import cached_property

import numpy as np

from .._typing import Bools, Floats, Ints
from ..formulation.slices import Slice
from ..formulation.space import Space
from .state import Array, Saved


class Stock(Saved):
    """Points are rows of the space's box. Under noise a candidate `may_repeat`."""

    def __init__(self, space: Space, *, may_repeat: bool) -> None:
        assert space.listed is not None
        self._space, self._listed, self.may_repeat = space, space.listed, may_repeat
        self.is_taken: Bools = np.zeros(len(space.listed), np.bool_)

    def fields(self) -> dict[str, Array]:
        return {"is_taken": Array(np.bool_, (len(self._listed),))}

    @cached_property
    def rows(self) -> Floats:
        return self._space.settled(self._space.rows_of("candidates", self._listed.x))

    @cached_property
    def unit_x(self) -> Floats:
        return self._space.box.to_unit(self.rows).clip(0, 1)

    def open(self, within: Slice | None = None) -> Ints:
        """Those that may be asked."""
        is_open = (self.may_repeat | ~self.is_taken) & self._is_first
        return np.flatnonzero(is_open if within is None else is_open & within.listed)

    def most(self, within: Slice | None = None) -> float:
        """How many more points may be asked."""
        return np.inf if self.may_repeat else len(self.open(within))

    def are_open(self, rows: Floats) -> Bools:
        """One that stands twice among them is open once."""
        found, is_first = self._find(rows), np.zeros(len(rows), np.bool_)
        is_first[np.unique(found, return_index=True)[1]] = True
        are_open: Bools = self.may_repeat | (~self.is_taken[found] & is_first)
        return are_open

    def mark(self, rows: Floats, *, as_taken: bool = True) -> None:
        found = self._find(rows)
        self.is_taken[found[found >= 0]] = as_taken

    def take(self, rows: Floats, within: Slice | None) -> None:
        """Make each the nearest that is open. There must be enough."""
        is_open = np.zeros(len(self._listed), np.bool_)
        is_open[self.open(within)] = True
        for k, found in enumerate(self._find(rows).tolist()):
            if found < 0 or not is_open[found]:
                gaps = self.distances(self._space.box.to_unit(rows[k]))
                found = int(np.where(is_open, gaps, np.inf).argmin())
            rows[k], self.is_taken[found], is_open[found] = self.rows[found], True, self.may_repeat

    def distances(self, unit_point: Floats) -> Floats:
        """Squared, to each candidate. Another category is a whole range away."""
        moves, choices = self.unit_x - unit_point, self._space.box.choices
        moves[:, choices] = np.abs(moves[:, choices]) > 1e-9
        squares: Floats = np.einsum("ij,ij->i", moves, moves)
        return squares

    @cached_property
    def _is_first(self) -> Bools:
        return ~self._listed.are_repeats()

    def _find(self, rows: Floats) -> Ints:
        return self._listed.find(self._space.to_points(rows.copy()))
