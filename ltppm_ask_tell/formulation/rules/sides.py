"""What stands on one side of a comparison."""

import ast
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._typing import Ints
from ..._wording import listed, quoted
from ..syntax import index_of
from .rules import Rules


class Side(NamedTuple):
    """A `node` of the tape, some variables that are words, or a quoted `category`.

    Attributes:
        variables: All that it depends on. If it `is_plain`, they are its elements.
    """

    size: int
    variables: Ints
    is_plain: bool = False
    node: int | None = None
    category: str | None = None


class Sides:
    """Compiles them onto a `tape` of its own. Raises ValueError."""

    def __init__(self, rules: Rules) -> None:
        self.terms, self._rules = replace(rules.terms), rules
        self.tape, self._depends = self.terms.tape, dict[str, Ints]()
        for name, tree in self.terms.trees.items():
            self._depends[name] = self._variables_in(tree)
        self.words = {k: words for name, words in rules.words.items() for k in self.columns(name)}

    def __call__(self, tree: ast.expr) -> Side:
        if isinstance(tree, ast.Constant) and isinstance(tree.value, str):
            return Side(1, np.empty(0, np.int64), category=tree.value)
        plain = self._plain(tree)
        if plain is not None and plain[0] in self.words:
            return Side(len(plain), plain, is_plain=True)
        node = self.tape.joined([self.tape.compiled(tree, self._node)])
        variables = self._variables_in(tree) if plain is None else plain
        return Side(self.tape.nodes[node].size, variables, plain is not None, node)

    def columns(self, name: str) -> Ints:
        start, size = self.terms.variables[name]
        return np.arange(start, start + (size or 1))

    def index(self, variable: int, value: str | float) -> int:
        """Among the variable's words. Case is forgiven, and 1 and 0 are true and false."""
        words, spellings = self.words[variable], [value]
        if not isinstance(value, str):
            spellings = [f"{value:.12g}", {0: "false", 1: "true"}.get(value, "")]  # type: ignore[call-overload]
        for key in (str, lambda word: str(word).casefold()):
            for each in spellings:
                with suppress(ValueError):
                    return [*map(key, words)].index(key(each))
        name = quoted(self._rules.name_of(variable))
        raise ValueError(f"{spellings[0]!r:.60} is not one of {name}: {listed(words)}")

    def _node(self, name: str) -> int:
        if name in self._rules.words:
            raise ValueError(f"{quoted(name)} is a category, which has no size")
        return self.terms.node(name)

    def _plain(self, tree: ast.AST) -> Ints | None:
        match tree:
            case ast.Name(name) if name in self.terms.variables:
                return self.columns(name)
            case ast.Subscript(ast.Name(name)) if name in self.terms.variables:
                index = index_of(tree, self.terms.variables[name].size)
                return np.atleast_1d(self.columns(name)[index])
        return None

    def _variables_in(self, tree: ast.AST) -> Ints:
        found, waiting = [np.empty(0, np.int64)], [tree]
        while waiting:
            if (plain := self._plain(node := waiting.pop())) is not None:
                found.append(plain)
            elif isinstance(node, ast.Name):
                found.append(self._depends.get(node.id, found[0]))
            else:
                waiting += node.args if isinstance(node, ast.Call) else ast.iter_child_nodes(node)
        return np.unique(np.concatenate(found))
