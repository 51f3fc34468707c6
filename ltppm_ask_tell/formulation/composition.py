"""The criteria as searches see them: formulas of a point in the unit box, and of its responses."""

import numpy as np

from .._typing import Floats
from . import operations
from .formulas import Formulas
from .program import SHARP, Expansion, Program, Softness
from .space import Space


class Composition:
    """Whole variables are real here, so that they have slopes."""

    def __init__(self, formulas: Formulas, space: Space, signs: Floats) -> None:
        self._formulas, self._space, tape = formulas, space, formulas.tape
        root = tape.by_element(operations.MULTIPLY, formulas.criteria.root, tape.constant(signs))
        self.program = Program(tape.nodes, root)

    def __call__(self, unit_x: Floats, responses: Floats, softness: Softness = SHARP) -> Floats:
        return self.program(self._variables(unit_x)[0], responses, softness)

    def expansion(
        self, unit_x: Floats, responses: Floats, slopes: Floats, softness: Softness = SHARP
    ) -> Expansion:
        """At one point, whose responses have these `slopes` (D, K) by each share of a range."""
        (values,), (rates,) = self._variables(unit_x[None])
        own = np.zeros((len(unit_x), len(values)))
        own[np.arange(len(unit_x)), self._space.free] = rates
        return Expansion(self.program, (values, responses), (own, slopes), softness)

    def _variables(self, unit_x: Floats) -> tuple[Floats, Floats]:
        space, box = self._space, self._space.box
        rows = box.from_unit(unit_x)
        stretch = space.stretch(rows)
        rows[:, box.logged] = stretch[:, box.logged]
        values, slopes = self._formulas.decoded(space.to_full(rows, space.lower))
        return values, slopes[:, space.free] * stretch * box.unit
