"""Named formulas of the variables, the simulator's responses, constant data and one another."""

import ast
import graphlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from .. import validation
from .._typing import Floats
from .._wording import quoted
from . import operations
from .compiling import Tape
from .program import RESPONSES, VARIABLES, Program
from .syntax import Misplaced, Names, names_in, parse

MOST_RESPONSES, MOST_DATA, MOST_FORMULAS = 20_000, 2_000_000, 2000


class Span(NamedTuple):
    """Where a name's values are in a row. One with no `size` is a single number."""

    start: int
    size: int | None = None


class Pick(NamedTuple):
    """`factor` times what one element of a name exceeds `offset` by."""

    name: str
    element: int = 0
    factor: float = 1.0
    offset: float = 0.0


class Grid(NamedTuple):
    """A variable whose coordinate counts `step`s from its one value, or indexes its `values`."""

    variable: int
    values: Sequence[float]
    step: float | None = None


@dataclass(frozen=True, eq=False)
class Formulas:
    """Raises ValueError, with the formula, the cause and its place, if one is wrong.

    Attributes:
        picks: The objectives and then the constraints. By default, every value of every formula.
    """

    texts: Mapping[str, str]
    n_variables: int
    variables: Mapping[str, Span]
    responses: Mapping[str, Span]
    data: Mapping[str, Floats]
    grids: Sequence[Grid] = ()
    picks: Sequence[Pick] = ()
    spice: bool = False

    def __post_init__(self) -> None:
        if self.n_responses > MOST_RESPONSES:
            count = f"{self.n_responses:,} responses"
            raise ValueError(f"{count} are more than the limit of {MOST_RESPONSES:,}")
        _ = self.criteria if self.picks else self.nodes

    @classmethod
    def of_arrays(cls, texts: object, n_variables: int, n_responses: int, data: object) -> Self:
        """In `x` and `y`."""
        if isinstance(texts, str | Mapping) or not isinstance(texts, Iterable):
            raise TypeError(f"formulas must be a list of strings, got {texts!r:.80}")
        named = {f"formulas[{k}]": text for k, text in enumerate(texts)}
        if not named:
            raise ValueError("formulas is empty: give one for each objective and constraint")
        for name in {"x", "y"} & (arrays := checked_data(data)).keys():
            raise ValueError(f"data may not have the name {name!r}: x and y are taken")
        spans = {"x": Span(0, n_variables)}, {"y": Span(0, n_responses)}
        return cls(named, n_variables, *spans, arrays)

    def described(self) -> dict[str, Any]:
        """For `saved`."""
        return {each.name: getattr(self, each.name) for each in fields(self)}

    @classmethod
    def saved(cls, described: Mapping[str, Any]) -> Self:
        own: dict[str, Any] = dict(described, data=checked_data(described["data"]))
        for name in ("variables", "responses"):
            own[name] = {key: Span(*span) for key, span in own[name].items()}
        for name, kind in (("grids", Grid), ("picks", Pick)):
            own[name] = [kind(*each) for each in own[name]]
        return cls(**own)

    def __reduce__(self) -> tuple[Any, ...]:
        return self.saved, (self.described(),)

    def __eq__(self, other: object) -> bool:
        def key(each: Formulas) -> object:
            arrays = {name: (a.shape, a.tobytes()) for name, a in each.data.items()}
            return each.texts, each.responses, list(each.picks), arrays

        return isinstance(other, Formulas) and key(self) == key(other)

    @cached_property
    def n_responses(self) -> int:
        return sum(span.size or 1 for span in self.responses.values())

    @cached_property
    def trees(self) -> dict[str, ast.expr]:
        """Each after those that it uses."""
        names = [*self.texts, *self.variables, *self.responses, *self.data]
        return ordered_trees(self.texts, names, self.spice)

    @cached_property
    def tape(self) -> Tape:
        return Tape(self.n_variables, self.n_responses)

    @cached_property
    def nodes(self) -> dict[str, int]:
        """Of the formulas, and of the other names that have been used."""
        nodes: dict[str, int] = {}
        for name, tree in self.trees.items():
            with placing(name, self.texts[name]):
                nodes[name] = self.tape.compiled(tree, lambda name: self._node(name, nodes))
        return nodes

    @cached_property
    def criteria(self) -> Program:
        if self.picks:
            return self.program(self.picks)
        return Program(self.tape.nodes, self.tape.joined([self.nodes[n] for n in self.texts]))

    @cached_property
    def sources(self) -> list[str]:
        """The name behind each of the criteria."""
        sizes = {name: self.tape.nodes[self.nodes[name]].size for name in self.texts}
        every = (name for name, size in sizes.items() for _ in range(size))
        return [pick.name for pick in self.picks] or list(every)

    def program(self, picks: Sequence[Pick]) -> Program:
        tape, nodes = self.tape, {pick.name: self.node(pick.name) for pick in picks}
        sizes = [tape.nodes[k].size for k in nodes.values()]
        starts = dict(zip(nodes, np.cumsum([0, *sizes]).tolist(), strict=False))
        columns = np.array([starts[pick.name] + pick.element for pick in picks])
        root = tape.indexed(tape.joined(list(nodes.values())), columns)
        factors, offsets = map(tape.constant, np.array([pick[2:] for pick in picks]).T)
        root = tape.by_element(operations.SUBTRACT, root, offsets)
        return Program(tape.nodes, tape.by_element(operations.MULTIPLY, root, factors))

    def has_responses(self, name: str) -> bool:
        program = Program(self.tape.nodes, self.node(name))
        return program.root in program.depending_on({RESPONSES})

    def node(self, name: str) -> int:
        return self._node(name, self.nodes)

    def decoded(self, x: Floats) -> tuple[Floats, Floats]:
        """The variables' values at these coordinates (n, D), and their slopes by them."""
        values, slopes = x.copy(), np.ones(x.shape)
        for k, grid, step in self.grids:
            if step is None:
                gaps = np.diff(grid, append=2 * grid[-1] - grid[len(grid) - 2])
                values[:, k] = np.interp(x[:, k], np.arange(len(grid)), grid)
                slopes[:, k] = gaps[x[:, k].astype(np.int64)]
            else:
                values[:, k], slopes[:, k] = grid[0] + step * x[:, k], step
        return values, slopes

    def _node(self, name: str, nodes: dict[str, int]) -> int:
        if name in self.data and name not in nodes:
            nodes[name] = self.tape.constant(self.data[name])
        elif name not in nodes:
            source = RESPONSES if name in self.responses else VARIABLES
            if (span := self.responses.get(name) or self.variables.get(name)) is None:
                raise ValueError(f"there is no {quoted(name)}: a name is x, y or one of data")
            index = span.start if span.size is None else slice(span.start, span.start + span.size)
            nodes[name] = self.tape.indexed(source, index)
        return nodes[name]


def ordered_trees(
    texts: Mapping[str, str], names: Iterable[str], spice: bool
) -> dict[str, ast.expr]:
    """Each after those that it uses. A word that is none of the `names` is taken for one."""
    if len(texts) > MOST_FORMULAS:
        raise ValueError(f"{len(texts):,} formulas are more than the limit of {MOST_FORMULAS:,}")
    known, trees = Names(names, is_open=True), {}
    for name, text in texts.items():
        if not isinstance(text, str):
            raise TypeError(f"the formula {quoted(name)} must be a string, got {text!r:.60}")
        with placing(name, text):
            trees[name], tolerance = parse(text, known, spice)
            if tolerance is not None:
                raise Misplaced("a tolerance belongs in a limit", max(text.find("+-"), 0))
    uses = {name: [n for n in names_in(tree) if n in texts] for name, tree in trees.items()}
    try:
        return {name: trees[name] for name in graphlib.TopologicalSorter(uses).static_order()}
    except graphlib.CycleError as error:
        circle = " needs ".join(map(quoted, error.args[1][::-1][:8]))
        raise ValueError(f"the formulas form a circle: {circle}") from None


@contextmanager
def placing(name: str, text: str) -> Iterator[None]:
    try:
        yield
    except Misplaced as error:
        rest = quoted(text[error.place :], 30) if error.place < len(text) else "its end"
        where = f"at character {error.place + 1}, {rest}"
        raise ValueError(f"the formula {quoted(name)} is refused {where}: {error}") from None


def checked_data(data: Any) -> dict[str, Floats]:
    """A dict or a frame, as read-only copies."""
    if data is not None and not hasattr(data, "keys"):
        raise TypeError(f"data must be a dict of arrays by name, got {data!r:.60}")
    arrays, count = {}, 0
    for name in () if data is None else data.keys():
        if not isinstance(name, str) or not name.strip():
            raise TypeError(f"the names in data must be strings, got {name!r:.60}")
        if (count := count + getattr(data[name], "size", 0)) <= MOST_DATA:
            arrays[name] = array = validation.floats(f"data[{name!r}]", data[name])
            count += array.size * (not hasattr(data[name], "size"))
        if count > MOST_DATA:
            raise ValueError(f"data has more than the limit of {MOST_DATA:,} numbers")
        if array.ndim > 2 or not array.size:
            shapes = "a number, a row or a matrix"
            raise ValueError(f"data[{name!r}] must be {shapes}, got the shape {array.shape}")
        for index in np.argwhere(~np.isfinite(array.reshape(array.shape or 1)))[:1].tolist():
            raise ValueError(f"data[{name!r}] has no finite value at {index}")
        array.flags.writeable = False
    return arrays
