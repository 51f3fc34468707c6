"""From a rule's text to Python's syntax tree. The text is parsed, and never executed.

A name may be any text, and engineers write signs that Python lacks. So the text is first spelled
as Python, with a placeholder for each name, and `ast` does the rest.
"""

import ast
import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

from .._wording import quoted

MOST_CHARACTERS, MOST_DEPTH = 100_000, 32
FUNCTIONS = ("sum", "mean")
# `ast` nests a sum one level for each term, and has a limit. So longer ones are bracketed in parts.
_TERMS_IN_A_PART = 200

_NUMBER = re.compile(r"((?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)(\w*)")
_WORD = re.compile(r"\w+")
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
    **{sign: sign for sign in "<>/"},
    **_SIGNS,
}
_CLOSERS = {"(": ")", "[": "]"}

SuffixReader = Callable[[str], float | None]


class NotLinear(ValueError):
    pass


class Parsed(NamedTuple):
    """`tolerance` is what follows a ``+-``."""

    tree: ast.expr
    tolerance: ast.expr | None = None


class Names:
    """A name may be any text, so the longest wins."""

    def __init__(self, names: Iterable[str]) -> None:
        self._names = set(names)
        self._lengths = sorted(set(map(len, self._names)), reverse=True)

    def at(self, text: str, start: int) -> str:
        for length in self._lengths:
            name = text[start : start + length]
            splits_a_word = _WORD.fullmatch(text, start + len(name) - 1, start + len(name) + 1)
            if name in self._names and not (splits_a_word and start + len(name) < len(text)):
                return name
        return ""


def parse(text: str, names: Names, read_suffixed: SuffixReader | None = None) -> Parsed:
    """Of tidied text. `read_suffixed` gives the value of a number such as 4.7k.

    Raises:
        ValueError: With the cause.
    """
    if len(text) > MOST_CHARACTERS:
        raise ValueError(f"it is longer than the limit of {MOST_CHARACTERS:,} characters")
    speller = _Speller(text, names, read_suffixed)
    try:
        trees = [ast.parse(source, mode="eval").body for source in speller.sources()]
    except (RecursionError, MemoryError):
        raise ValueError("it has too long a chain of operations") from None
    for node in (node for tree in trees for node in ast.walk(tree)):
        if isinstance(node, ast.Name):
            node.id = speller.placeholders.get(node.id, node.id)
    return Parsed(*trees)


@dataclass
class _Bracket:
    closer: str
    n_terms: int = 0
    is_in_power: bool = False


class _Speller:
    """Operands and operators take turns, which tells the name ``-a`` from a subtraction."""

    def __init__(self, text: str, names: Names, read_suffixed: SuffixReader | None) -> None:
        self._text, self._names, self._read_suffixed = text, names, read_suffixed
        self._at, self._open, self._words = 0, [_Bracket("")], list[str]()
        self.placeholders: dict[str, str] = {}

    def sources(self) -> list[str]:
        """The expression as Python, and its tolerance if it has one."""
        while True:
            self._operand()
            while len(self._open) > 1 and self._take(self._open[-1].closer):
                self._end_sum()
                self._words.append(self._open.pop().closer)
            if self._at == len(self._text) and len(self._open) == 1:
                self._end_sum()
                return " ".join(self._words).split(" +- ")
            self._operator()

    def _operator(self) -> None:
        bracket, start = self._open[-1], self._at
        found = self._take(*_OPERATORS, *[","] * (bracket.closer == "]"))
        sign = _OPERATORS.get(found, found)
        if not sign or (sign == "+-" and (bracket.closer or sign in self._words)):
            self._at = start
            raise self._unexpected(repr(bracket.closer) if bracket.closer else "its end")
        if sign == "**" and bracket.is_in_power:
            raise ValueError("a power of a power needs brackets")
        bracket.is_in_power = sign == "**"
        if sign in ("+", "-"):
            bracket.n_terms += 1
            if not bracket.n_terms % _TERMS_IN_A_PART:
                self._words.append("+ (" if bracket.n_terms == _TERMS_IN_A_PART else ") + (")
        elif sign not in ("*", "/", "**"):
            self._end_sum()
        self._words.append(sign)

    def _end_sum(self) -> None:
        self._words += [")"] * (self._open[-1].n_terms >= _TERMS_IN_A_PART)
        self._open[-1].n_terms = 0

    def _operand(self) -> None:
        """With its sign, and the brackets that open before it."""
        self._take()
        if not self._names.at(self._text, self._at) and (sign := self._take(*_SIGNS)):
            self._words.append(_SIGNS[sign])
            self._take()
        text, start = self._text, self._at
        name, number = self._names.at(text, start), _NUMBER.match(text, start)
        word = _WORD.match(text, start)
        is_call = word and text.startswith(("(", " ("), word.end()) and len(name) <= len(word[0])
        if name and not is_call and len(name) >= (len(number[0]) if number else 0):
            self._at += len(name)
            self.placeholders[placeholder := f"_{start}"] = name
            self._words.append(placeholder + self._index())
        elif number:
            self._at = number.end()
            self._words.append(repr(self._value(number)))
        elif word and not is_call:
            raise ValueError(f"there is no variable {quoted(word[0])}")
        elif word and word[0] not in FUNCTIONS:
            raise NotLinear(f"it calls {quoted(word[0])}, and only sum and mean are linear")
        else:
            self._words.append(self._take(*FUNCTIONS) + self._opener())
            self._operand()

    def _opener(self) -> str:
        if not (opener := self._take(*_CLOSERS)):
            raise self._unexpected("a number or a variable")
        if len(self._open) > MOST_DEPTH:
            raise ValueError(f"it is nested deeper than the limit of {MOST_DEPTH}")
        self._open.append(_Bracket(_CLOSERS[opener]))
        return opener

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
        value = (
            self._read_suffixed and self._read_suffixed(found[0]) if found[2] else float(found[1])
        )
        if value is None:
            raise ValueError(f"{quoted(found[0])} is no number: a product needs its *")
        if not math.isfinite(value):
            raise ValueError(f"{quoted(found[0])} is too large")
        return value

    def _take(self, *signs: str) -> str:
        """The first of them that comes next, if any does."""
        self._at += self._text.startswith(" ", self._at)
        sign = next((sign for sign in signs if self._text.startswith(sign, self._at)), "")
        self._at += len(sign)
        return sign

    def _unexpected(self, wanted: str) -> ValueError:
        rest = self._text[self._at :].lstrip()
        return ValueError(f"expected {wanted}, got {quoted(rest, 20) if rest else 'its end'}")
