"""From a rule's or a formula's text to Python's syntax tree. It is parsed, and never executed.

A name may be any text, and engineers write signs that Python lacks. So the text is first spelled
as Python, with a placeholder for each name, and `ast` does the rest.
"""

import ast
import math
import re
from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple

from .._wording import quoted
from .suffixes import suffixed

MOST_CHARACTERS, MOST_DEPTH = 100_000, 32
FUNCTIONS = (
    *("abs", "sqrt", "exp", "log", "log10", "sin", "cos", "tan", "tanh", "maximum", "minimum"),
    *("sum", "mean", "max", "min", "norm", "diff", "cumsum", "sort"),
)
# `ast` nests a sum one level for each term, and has a limit. So longer ones are bracketed in parts.
_TERMS_IN_A_PART = 200

_NUMBER = re.compile(r"((?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)(\w*)")
_WORD, _SPACE, _CALL = re.compile(r"\w+"), re.compile(r"\s*"), re.compile(r"\s*\(")
_INDEX = re.compile(r"\[ ?(-?[0-9]{1,9})? ?(?:(:) ?(-?[0-9]{1,9})? ?(?:: ?(-?[0-9]{1,9})? ?)?)?\]")
_SIGNS = {"+": "+", **dict.fromkeys(("-", "\N{MINUS SIGN}", "\N{EN DASH}"), "-")}
_OPERATORS = {  # Each before any that it starts with.
    **dict.fromkeys(("+-", "+/-", "±"), "+-"),
    **dict.fromkeys(("**", "^"), "**"),
    **dict.fromkeys(("*", "\N{MULTIPLICATION SIGN}", "\N{MIDDLE DOT}"), "*"),
    **dict.fromkeys(("<=", "=<", "≤", "⩽"), "<="),
    **dict.fromkeys((">=", "=>", "≥", "⩾"), ">="),
    **dict.fromkeys(("==", "="), "=="),
    **dict.fromkeys(("!=", "≠"), "!="),
    **{sign: sign for sign in "<>/@"},
    **_SIGNS,
}
_LOGIC, _NOT = re.compile(r"(and|or|in|not\s+in)\b"), re.compile(r"not\b")
# Word processors and spreadsheets curl the quotes.
_QUOTED = re.compile("['\u2018\u2019](.*?)['\u2018\u2019]|[\"\u201c\u201d](.*?)[\"\u201c\u201d]")
_CLOSERS = {"(": ")", "[": "]"}


class NotLinear(ValueError):
    pass


class Misplaced(ValueError):
    """A fault at a `place` in the text, which counts characters from 0."""

    def __init__(self, cause: str, place: int) -> None:
        super().__init__(cause)
        self.place = place


class Parsed(NamedTuple):
    """`tolerance` is what follows a ``+-``."""

    tree: ast.expr
    tolerance: ast.expr | None = None


class Names:
    """A name may be any text, so the longest wins. If it `is_open`, any other word is one too.

    Rules and conditions have logic: `and`, `or`, `not`, `in`, `count` and quoted categories.
    """

    def __init__(
        self, names: Iterable[str], *, is_open: bool = False, has_logic: bool = False
    ) -> None:
        self._names, self.is_open, self.has_logic = set(names), is_open, has_logic
        self._lengths = sorted(set(map(len, self._names)), reverse=True)

    def at(self, text: str, start: int) -> str:
        for length in self._lengths:
            name = text[start : start + length]
            splits_a_word = _WORD.fullmatch(text, start + len(name) - 1, start + len(name) + 1)
            if name in self._names and not (splits_a_word and start + len(name) < len(text)):
                return name
        return ""


def parse(text: str, names: Names, spice: bool = False) -> Parsed:
    """With `spice`, numbers may have suffixes, as in 4.7k. Raises Misplaced."""
    if len(text) > MOST_CHARACTERS:
        raise Misplaced(f"it is longer than the limit of {MOST_CHARACTERS:,} characters", 0)
    speller = _Speller(text, names, spice)
    try:
        trees = [ast.parse(source, mode="eval").body for source in speller.sources()]
    except (RecursionError, MemoryError):
        raise Misplaced("it has too long a chain of operations", 0) from None
    except SyntaxError:
        raise Misplaced("a 'not' amid a comparison needs brackets", text.find("not")) from None
    for tree in trees:
        speller.restore(tree)
    return Parsed(*trees)


def place_of(node: ast.expr) -> int:
    """In the text. An operation's is its sign's."""
    return node.col_offset


def names_in(tree: ast.expr) -> list[str]:
    """In the order of the text, without the functions'."""
    nodes = list(ast.walk(tree))
    called = {id(node.func) for node in nodes if isinstance(node, ast.Call)}
    found = [node for node in nodes if isinstance(node, ast.Name) and id(node) not in called]
    return list(dict.fromkeys(node.id for node in sorted(found, key=place_of)))


def index_of(node: ast.Subscript, size: int | None = None) -> int | slice:
    """As in Python, but a slice may not pass an end, or be empty."""
    index, name = node.slice, node.value.id if isinstance(node.value, ast.Name) else "(...)"
    if size is None:
        raise ValueError(f"{quoted(name)} is not an array")
    parts = [index.lower, index.upper, index.step] if isinstance(index, ast.Slice) else [index]
    numbers: list[int | None] = [ast.literal_eval(part) if part else None for part in parts]
    start, stop, step = [*numbers, None, None][:3]
    if -size <= (start or 0) < size and abs(stop or 0) <= size and step != 0:
        if len(parts) == 1:
            return start or 0
        if range(size)[start:stop:step]:
            return slice(start, stop, step)
    there = f"{quoted(name)} runs from 0 to {size - 1:,}"
    raise ValueError(f"there is no {quoted(f'{name}[{ast.unparse(index)}]')}: {there}")


@dataclass
class _Bracket:
    closer: str
    has_commas: bool = False
    n_terms: int = 0
    is_in_power: bool = False


class _Speller:
    """Operands and operators take turns, which tells the name ``-a`` from a subtraction."""

    def __init__(self, text: str, names: Names, spice: bool) -> None:
        self._text, self._names, self._spice = text, names, spice
        self._at, self._open = 0, [_Bracket("")]
        self._words, self._places = list[str](), list[int]()
        self._placeholders: dict[str, str] = {}

    def sources(self) -> list[str]:
        """The expression as Python, and its tolerance if it has one."""
        while True:
            self._operand()
            while len(self._open) > 1 and self._take(self._open[-1].closer):
                self._end_sum()
                self._write(self._open.pop().closer + self._indices(), self._at)
            if self._at == len(self._text) and len(self._open) == 1:
                self._end_sum()
                return " ".join(self._words).split(" +- ")
            self._operator()

    def restore(self, tree: ast.expr) -> None:
        """Give its nodes their names, and their places in the text."""
        starts = list(accumulate((len(word) + 1 for word in self._words), initial=0))
        for node in ast.walk(tree):
            if isinstance(node, ast.Name):
                node.id = self._placeholders.get(node.id, node.id)
            if isinstance(node, ast.Constant) and isinstance(node.value, str):
                node.value = self._placeholders[node.value]
            if isinstance(node, ast.expr):
                is_binary = isinstance(node, ast.BinOp)
                column = node.left.end_col_offset if is_binary else node.col_offset  # type: ignore[attr-defined]
                k = min(bisect_left(starts, column), len(self._words) - 1)
                while is_binary and self._words[k] == ")" and k + 1 < len(self._words):
                    k += 1
                node.col_offset = self._places[k]

    def _write(self, word: str, place: int) -> None:
        self._words.append(word)
        self._places.append(place)

    def _operator(self) -> None:
        self._take()
        bracket, start = self._open[-1], self._at
        found = self._take(*_OPERATORS, *[","] * bracket.has_commas)
        sign = _OPERATORS.get(found, found) or self._logic(_LOGIC)
        if not sign or (sign == "+-" and (bracket.closer or sign in self._words)):
            self._at = start
            raise self._unexpected(repr(bracket.closer) if bracket.closer else "its end")
        if sign == "**" and bracket.is_in_power:
            raise Misplaced("a power of a power needs brackets", start)
        bracket.is_in_power = sign == "**"
        if sign in ("+", "-"):
            bracket.n_terms += 1
            if not bracket.n_terms % _TERMS_IN_A_PART:
                self._write("+ (" if bracket.n_terms == _TERMS_IN_A_PART else ") + (", start)
        elif sign not in ("*", "/", "**", "@"):
            self._end_sum()
        self._write(sign, start)

    def _logic(self, pattern: re.Pattern[str]) -> str:
        """The word of logic that comes next, if one does."""
        self._take()
        if not (self._names.has_logic and (found := pattern.match(self._text, self._at))):
            return ""
        self._at = found.end()
        return " ".join(found[0].split())

    def _end_sum(self) -> None:
        if self._open[-1].n_terms >= _TERMS_IN_A_PART:
            self._write(")", self._at)
        self._open[-1].n_terms = 0

    def _operand(self) -> None:
        """With its sign, and the brackets that open before it."""
        self._take()
        if not self._names.at(self._text, self._at) and self._logic(_NOT):
            self._write("not", self._at - 3)
            self._take()
        if not self._names.at(self._text, self._at) and (sign := self._take(*_SIGNS)):
            self._write(_SIGNS[sign], self._at - 1)
            self._take()
        text, start = self._text, self._at
        name, number = self._names.at(text, start), _NUMBER.match(text, start)
        word = _WORD.match(text, start)
        is_call = word and _CALL.match(text, word.end()) and len(name) <= len(word[0])
        if word and not (name or number) and self._names.is_open:
            name = word[0]
        if name and not is_call and len(name) >= (len(number[0]) if number else 0):
            self._at += len(name)
            self._placeholders[placeholder := f"_{start}"] = name
            self._write(placeholder + self._indices(), start)
        elif number:
            self._at = number.end()
            self._write(repr(self._value(number)), start)
        elif category := self._category():
            self._placeholders[placeholder := f"_{start}"] = category
            self._write(repr(placeholder), start)
        elif word and not is_call:
            hint = ". A category goes in quotes" * self._names.has_logic
            raise Misplaced(f"there is no variable {quoted(word[0])}{hint}", start)
        elif word and word[0] not in (known := FUNCTIONS + ("count",) * self._names.has_logic):
            cause = f"there is no function {quoted(word[0])}, only {', '.join(known)}"
            raise Misplaced(cause, start)
        else:
            function = self._take(word[0]) if word else ""
            self._write(function + self._opener(is_call=bool(function)), start)
            self._operand()

    def _category(self) -> str:
        """A quoted one, or a flag's value."""
        found = _QUOTED.match(self._text, self._at) or _WORD.match(self._text, self._at)
        if not (self._names.has_logic and found):
            return ""
        if found.re is _WORD and found[0].lower() not in ("true", "false"):
            return ""
        category = found[found.lastindex or 0].strip()
        self._at = found.end() if category else self._at
        return category

    def _opener(self, *, is_call: bool) -> str:
        if not (opener := self._take(*_CLOSERS)):
            raise self._unexpected("a number or a variable")
        if len(self._open) > MOST_DEPTH:
            raise Misplaced(f"it is nested deeper than the limit of {MOST_DEPTH}", self._at - 1)
        is_list = opener == "[" or self._words[-1:] in (["in"], ["not in"])
        self._open.append(_Bracket(_CLOSERS[opener], is_call or is_list))
        return opener

    def _indices(self) -> str:
        """Two at most, for a matrix."""
        return self._index() + self._index()

    def _index(self) -> str:
        if not self._take("["):
            return ""
        self._at -= 1
        if not (found := _INDEX.match(self._text, self._at)) or not (found[1] or found[2]):
            raise self._unexpected("an index such as [3], or a slice such as [1:]")
        self._at = found.end()
        parts = [str(int(each)) if each else "" for each in found.group(1, 3, 4)]
        return f"[{':'.join(parts) if found[2] else parts[0]}]"

    def _value(self, found: re.Match[str]) -> float:
        read = suffixed(found[0]) if found[2] and self._spice else None
        if found[2] and read is None:
            cause = f"{quoted(found[0])} is no number: a product needs its *"
            raise Misplaced(cause, found.start())
        if not math.isfinite(value := read[0] if read else float(found[1])):
            raise Misplaced(f"{quoted(found[0])} is too large", found.start())
        return value

    def _take(self, *signs: str) -> str:
        """The first of them that comes next, if any does."""
        if space := _SPACE.match(self._text, self._at):
            self._at = space.end()
        sign = next((sign for sign in signs if self._text.startswith(sign, self._at)), "")
        self._at += len(sign)
        return sign

    def _unexpected(self, wanted: str) -> Misplaced:
        self._take()
        rest = self._text[self._at :]
        got = quoted(rest, 20) if rest else "its end"
        return Misplaced(f"expected {wanted}, got {got}", self._at)
