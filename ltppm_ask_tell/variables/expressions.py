"""Linear expressions in named variables, from text. The text is parsed, and never executed."""

import math
import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from .._typing import Floats, Ints
from .._wording import quoted
from .units import spice_number

MOST_CHARACTERS, MOST_DEPTH, MOST_TERMS = 100_000, 32, 2_000_000

_NUMBER = re.compile(r"((?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)(\w*)")
_WORD = re.compile(r"\w+")
_INDEX = re.compile(r"\[ ?(-?[0-9]{1,9})? ?(?:(:) ?(-?[0-9]{1,9})? ?(?:: ?(-?[0-9]{1,9})? ?)?)?\]")
_MINUS = ("-", "\N{MINUS SIGN}", "\N{EN DASH}")
_TIMES = ("*", "\N{MULTIPLICATION SIGN}", "\N{MIDDLE DOT}")
TOLERANCE_SIGNS = ("+-", "+/-", "±")


class NotLinear(ValueError):
    pass


class Affine(NamedTuple):
    """Some values, each a constant plus the terms that have its row."""

    rows: Ints
    columns: Ints
    coefficients: Floats
    constants: Floats

    @classmethod
    def of_numbers(cls, numbers: Floats | list[float]) -> "Affine":
        none = np.empty(0, np.int64)
        return cls(none, none, np.empty(0), np.array(numbers, np.float64))

    @classmethod
    def of_variables(cls, columns: Ints) -> "Affine":
        return cls(np.arange(len(columns)), columns, np.ones(len(columns)), np.zeros(len(columns)))

    @property
    def size(self) -> int:
        return len(self.constants)

    def plus(self, other: "Affine", sign: float = 1.0) -> "Affine":
        a, b = self._stretched(other.size), other._stretched(self.size).times(np.array([sign]))
        _require_room(len(a.rows) + len(b.rows))
        rows, columns = np.append(a.rows, b.rows), np.append(a.columns, b.columns)
        coefficients = np.append(a.coefficients, b.coefficients)
        return Affine(rows, columns, coefficients, a.constants + b.constants)

    def times(self, factors: Floats) -> "Affine":
        own = self._stretched(len(factors))
        factors = np.broadcast_to(factors, own.size)
        return Affine(
            own.rows, own.columns, own.coefficients * factors[own.rows], own.constants * factors
        )

    def total(self) -> "Affine":
        return Affine(
            0 * self.rows, self.columns, self.coefficients, self.constants.sum(keepdims=True)
        )

    def _stretched(self, size: int) -> "Affine":
        """One value goes with each of many."""
        if size in (1, self.size):
            return self
        if self.size > 1:
            raise ValueError(f"it pairs {self.size:,} values with {size:,}")
        _require_room(size * len(self.rows))
        rows = np.arange(size).repeat(len(self.rows))
        tiled = np.tile(self.columns, size), np.tile(self.coefficients, size)
        return Affine(rows, *tiled, self.constants.repeat(size))


def _require_room(n_terms: int) -> None:
    if n_terms > MOST_TERMS:
        raise ValueError(f"it has more than the limit of {MOST_TERMS:,} terms")


def _power(base: Affine, sign: float, exponent: Affine) -> Affine:
    if len(base.rows) or len(exponent.rows):
        raise NotLinear("it has a power with a variable in it")
    if max(base.size, exponent.size) > 1:
        raise ValueError("a power takes single numbers")
    if not np.isfinite(value := base.constants ** (sign * exponent.constants)).all():
        raise ValueError("it has a power that is no finite number")
    return Affine.of_numbers(value)


class Names:
    """Each variable's columns, by its tidied name. A name may be any text, so the longest wins."""

    def __init__(self, columns: Mapping[str, Ints], arrays: set[str]) -> None:
        self.columns, self.arrays = columns, arrays
        self._lengths = sorted({len(name) for name in columns}, reverse=True)

    def at(self, text: str, start: int) -> str:
        for length in self._lengths:
            name = text[start : start + length]
            splits_a_word = _WORD.fullmatch(text, start + len(name) - 1, start + len(name) + 1)
            if name in self.columns and not (splits_a_word and start + len(name) < len(text)):
                return name
        return ""


class Parser:
    """By recursive descent. Every method raises ValueError with the cause."""

    def __init__(self, text: str, names: Names, spice: bool) -> None:
        if len(text) > MOST_CHARACTERS:
            raise ValueError(f"it is longer than the limit of {MOST_CHARACTERS:,} characters")
        self._text, self._names, self._spice = text, names, spice
        self._at = self._depth = 0

    def take(self, *signs: str) -> str:
        """The first of them that comes next, if any does."""
        self._at += self._text.startswith(" ", self._at)
        for sign in signs:
            if self._text.startswith(sign, self._at):
                self._at += len(sign)
                return sign
        return ""

    def unexpected(self, wanted: str) -> ValueError:
        rest = self._text[self._at :].lstrip()
        return ValueError(f"expected {wanted}, got {quoted(rest, 20) if rest else 'its end'}")

    @property
    def is_done(self) -> bool:
        return not self._text[self._at : self._at + 2].strip()

    def expression(self) -> Affine:
        self._depth += 1
        if self._depth > MOST_DEPTH:
            raise ValueError(f"it is nested deeper than the limit of {MOST_DEPTH}")
        total = self._term()
        while not (self.take() or self._text.startswith(TOLERANCE_SIGNS, self._at)):
            if not (sign := self.take("+", *_MINUS)):
                break
            total = total.plus(self._term(), 1.0 if sign == "+" else -1.0)
        self._depth -= 1
        return total

    def _term(self) -> Affine:
        product = self._signed()
        while sign := self.take("/", *_TIMES):
            factor = self._signed()
            if sign == "/" and len(factor.rows):
                raise NotLinear("it divides by a variable")
            if sign == "/" and not factor.constants.all():
                raise ValueError("it divides by 0")
            if len(factor.rows) and len(product.rows):
                raise NotLinear("it multiplies variables together")
            if len(factor.rows):
                product, factor = factor, product
            product = product.times(1 / factor.constants if sign == "/" else factor.constants)
        return product

    def _signed(self) -> Affine:
        sign, factor = self._sign(), self._factor()
        if self.take("**", "^"):
            factor = _power(factor, self._sign(), self._factor())
        return factor if sign > 0 else factor.times(np.array([sign]))

    def _sign(self) -> float:
        self.take()
        is_named = self._names.at(self._text, self._at)
        return -1.0 if not is_named and self.take("+", *_MINUS) in _MINUS else 1.0

    def _factor(self) -> Affine:
        self.take()
        text, start = self._text, self._at
        name, number = self._names.at(text, start), _NUMBER.match(text, start)
        word = _WORD.match(text, start)
        is_call = word and text.startswith(("(", " ("), word.end()) and len(name) <= len(word[0])
        if name and not is_call and len(name) >= (len(number[0]) if number else 0):
            self._at += len(name)
            return Affine.of_variables(self._selected(name))
        if number:
            self._at = number.end()
            return Affine.of_numbers([self._value(number)])
        if word and is_call:
            self._at = word.end()
            return self._call(word[0])
        if word:
            raise ValueError(f"there is no variable {quoted(word[0])}")
        if self.take("("):
            return self._closed(self.expression(), ")")
        if self.take("["):
            return self._closed(self._numbers(), "]")
        raise self.unexpected("a number or a variable")

    def _closed(self, inner: Affine, bracket: str) -> Affine:
        if not self.take(bracket):
            raise self.unexpected(repr(bracket))
        return inner

    def _value(self, found: re.Match[str]) -> float:
        suffixed = spice_number(found[0]) if found[2] and self._spice else None
        if found[2] and not suffixed:
            raise ValueError(f"{quoted(found[0])} is no number: a product needs its *")
        if not math.isfinite(value := float(suffixed.magnitude if suffixed else found[1])):
            raise ValueError(f"{quoted(found[0])} is too large")
        return value

    def _numbers(self) -> Affine:
        items = [self.expression()]
        while self.take(","):
            items.append(self.expression())
        if any(len(item.rows) or item.size > 1 for item in items):
            raise ValueError("a list in brackets may hold single numbers alone")
        return Affine.of_numbers([item.constants.item() for item in items])

    def _call(self, function: str) -> Affine:
        if function not in ("sum", "mean"):
            raise NotLinear(f"it calls {quoted(function)}, and only sum and mean are linear")
        self.take("(")
        inner = self._closed(self.expression(), ")")
        return inner.total().times(np.array([1.0 if function == "sum" else 1 / inner.size]))

    def _selected(self, name: str) -> Ints:
        columns = self._names.columns[name]
        if not self.take("["):
            return columns
        if name not in self._names.arrays:
            raise ValueError(f"{quoted(name)} is not an array")
        self._at -= 1
        if not (found := _INDEX.match(self._text, self._at)) or not (found[1] or found[2]):
            raise self.unexpected("an index such as [3], or a slice such as [1:]")
        self._at, size = found.end(), len(columns)
        start, stop, step = (None if each is None else int(each) for each in found.group(1, 3, 4))
        is_within = -size <= (start or 0) < size and abs(stop or 0) <= size and step != 0
        if not found[2] and is_within:
            return columns[[start or 0]]
        if not (is_within and len(chosen := columns[start:stop:step])):
            there = f"{quoted(name)} runs from 0 to {size - 1:,}"
            raise ValueError(f"there is no {quoted(name + found[0])}: {there}")
        return chosen
