"""The text after a printed number: a unit, a remark, or something that may change the value.

Only what is known to be harmless is passed over. Any other word counts as a unit, so that a study
notices when it changes, or is not the declared one.
"""

import re
from itertools import pairwise

from .._wording import quoted
from ..variables.units import (
    PERHAPS,
    as_unit,
    convert,
    is_count_of,
    is_known,
    is_remark,
    is_spice_suffix,
    spice_number,
)
from .numerals import readings

_LONGEST = 400
_COLOURS = re.compile(r"\x1b\[[0-9;]*m")
_VALUE = re.compile(r"\s*((?:[^\s,;]|,(?=[0-9]))*)(.*)", re.DOTALL)
_LISTED = r"(?:\s*(?:array\()?[\[(]|\s*[,;])?\s*((?:[^\s,;\[\]()]{})+)"
_BY_COMMAS, _BY_SPACES = (re.compile(_LISTED.format(each)) for each in ("", "|,(?=[0-9])"))
_JOINED = re.compile(r"([+-]?[0-9.]+(?:[eE][+-]?[0-9]+)?)(\D.*)")
_UNCERTAINTY = re.compile(r"\s*(±|\+/?-)\s*[0-9.]+([eE][+-]?[0-9]+)?(\s*%)?")
_SEPARATOR = re.compile(r"[,;|#!]|//|=>|-+>|<-+|-+(?!\S)")
_BRACKETS = re.compile(r"\((?:[^()]|\([^()]*\))*\)|\[[^\]]*\]")
_TOKEN = re.compile(rf"{_SEPARATOR.pattern}|[<>]=|[=:]|(?:{_BRACKETS.pattern}|[^\s,;|#!=:])+")
_NUMBER = re.compile(r"[-+\N{MINUS SIGN}]?\.?[0-9](?!/[^\W\d])")
_DECORATION = re.compile(
    r"[.*\N{CHECK MARK}\N{HEAVY CHECK MARK}\N{BALLOT X}\N{HORIZONTAL ELLIPSIS}]+"
)
_SCALING = re.compile(
    r"(?<!\w)[x\N{MULTIPLICATION SIGN}*/] ?(10|1\.?0*e|0\.0*1)|(?<![\w.])10 ?(\^|\*\*|[⁻¹²³⁴-⁹])"
    r"|^[ed] ?[+-]? ?[0-9]+\b|[(\[] ?(per |/|(10+|1\.?0*e[+-]?[0-9]+|(1,?)?'?000s) ?[)\]])"
    r"|\b(dozen|hundred|thousand|[mb]illion|trillion)(th)?s?\b|\b(as|in) (a )?(percent|%)"
    r"|\b(scaled|multiplied|divided|log10|logarithm\w*|log scale|(factor|units) (of )?[0-9])"
    r"|\bin (1,?)?000+(s\b|$)|[(\[]log[)\]]",
    re.IGNORECASE,
)
_NEXT_PAIR = re.compile(r"(?<!\S)[^\W\d]\S* ?[=:]\s*[-+]?\.?[0-9].*")
_NAME = re.compile(r"[^\W\d][\w/]*")
_WORD = re.compile(r"[(\[]?[^\s,;()\[\]#!]+")
# Pint knows these as units.
_PLAIN_WORD = re.compile(r"|a|(point|pin|link|chain|rod|hand|turn|count|cycle|grain)s?")
_POWER_OF_TEN = re.compile(r"10+|0\.0*1|1\.?0*[eE][+-]?[0-9]+")
_LINKS = {"at", "as", "of", "on", "for", "is", "after", "with", "from", "using", "near", "took"}
_LINKS |= {"@", "<", ">", "<=", ">=", "≤", "≥"}
_RANGES = {"to", "and", "or", "by"}
_BEFORE_A_UNIT = {"in", "unit", "units", "=", ":"}


def value_and_unit(text: str, spice: bool) -> tuple[str, str]:
    """From text that starts with a value, such as "980 ps", "4.7k" or "1.2 at= 3".

    Raises:
        ValueError: What follows the value may change it.
    """
    found = _VALUE.match(_COLOURS.sub("", text[:_LONGEST]))
    assert found
    value, rest = found.groups()
    if not readings(value):
        joined = _JOINED.fullmatch(value)
        if spice and (suffixed := spice_number(value)):
            rest = f"{suffixed.units}{rest}"
        # A lone m or M could be SPICE's suffix, and is refused.
        elif joined and not is_spice_suffix(joined[2]) and is_known(as_unit(joined[2])):
            value, rest = joined[1], joined[2] + rest
        else:
            return value, ""
    return value, unit_in(rest)


def values_and_units(text: str, spice: bool) -> list[tuple[str, str]]:
    """From text that starts with a list, such as "1 2 3 mm" or "[1, 2, 3]".

    Where spaces part the values, a comma between digits is a decimal mark.
    """
    spaced, end = _listed(text, _BY_SPACES, spice)
    if len(spaced) < 2 or any(each.count(",") + each.count(".") > 1 for each in spaced):
        spaced, end = _listed(text, _BY_COMMAS, spice)
    unit = unit_in(text[end:].lstrip(" \t])")) if spaced else ""
    return [(value, value_and_unit(value, spice)[1] or unit) for value in spaced]


def _listed(text: str, pattern: re.Pattern[str], spice: bool) -> tuple[list[str], int]:
    values, end = [], 0
    while (found := pattern.match(text, end)) and readings(found[1], spice):
        values.append(found[1])
        end = found.end()
    return values, end


def unit_in(text: str, *, among_numbers: bool = False) -> str:
    """The unit, or "", in the text after a value. Raises ValueError as `value_and_unit` does.

    `among_numbers` is for a value that was chosen from a row, so that others may follow.
    """
    text = " ".join(text[:_LONGEST].split())
    uncertainty = _UNCERTAINTY.match(text)
    tokens = _TOKEN.findall(text, uncertainty.end() if uncertainty else 0)
    words, aside = _split(tokens)
    if among_numbers:
        words, aside = _before_the_next_value(words, aside)
    unit = as_unit(" ".join(words)) or " ".join(words)
    is_odd = words and not (as_unit(unit) or all(map(_NAME.fullmatch, unit.split())))
    if is_odd or scales(text) or _starts_with_a_value(aside):
        raise ValueError(f"it is followed by {quoted(text)}, which may change its value")
    return unit or _units_nearby(" ".join(tokens))


def _before_the_next_value(words: list[str], aside: list[str]) -> tuple[list[str], list[str]]:
    """Unless it is a part of this one, as in "1 h 30 min"."""
    at = next((k for k, word in enumerate(words) if _NUMBER.match(word)), len(words))
    if 0 < at < len(words) - 1 and convert(1.0, words[at + 1], words[at - 1]) is not None:
        return words, aside
    return words[:at], []


def _units_nearby(text: str) -> str:
    """Those in remarks. One that follows a number is that number's, unless it is in brackets."""
    words = ["", *_WORD.findall(_without_next_pair(text))]
    found = [
        unit
        for before, word in pairwise(words)
        if (word[0] in "([" or not _NUMBER.match(before.lstrip("([")))
        and word not in _LINKS | _BEFORE_A_UNIT
        and (unit := _known(word.lstrip("([")))
    ]
    return PERHAPS + " ".join(found) if found else ""


def _known(text: str) -> str:
    unit = as_unit(text)
    return (
        unit if not _PLAIN_WORD.fullmatch(unit) and not is_remark(unit) and is_known(unit) else ""
    )


def scales(text: str) -> bool:
    """Whether it has a factor, such as "x 10^3" or "in thousands"."""
    return _SCALING.search(_without_next_pair(text.strip())) is not None


def _without_next_pair(text: str) -> str:
    """As in "5  load factor = 2". What has a number in it is no name, and stays."""
    return _NEXT_PAIR.sub("", text).strip()


def _split(tokens: list[str]) -> tuple[list[str], list[str]]:
    """The words that may be a unit, and the tokens from where something else begins."""
    words: list[str] = []
    has_remark = False
    for k, token in enumerate(tokens):
        after = tokens[k + 1 :]
        if after[:1] in (["="], [":"]) and not _NUMBER.match(token):
            words += [token] if _is_unit_before_a_sign(token, after[1:]) else []
            return _leading_unit(words), [token, *after]
        is_count = has_remark and _NUMBER.match(token) and after and is_count_of(after[0])
        if is_count or _begins_an_aside(token, after, words):
            return words, tokens[k:]
        is_linked = (words and words[-1][-1] in "*/") or (after and after[0][0] in "*/")
        if _BRACKETS.fullmatch(token) and not is_linked:
            words += [] if _known(" ".join(words)) else _in_brackets(token[1:-1])
        elif is_remark(token):
            has_remark = True
        elif not _DECORATION.fullmatch(token) or (words and after and len(token) == 1):
            words.append(token)
    return words, []


def _begins_an_aside(token: str, after: list[str], words: list[str]) -> bool:
    if _SEPARATOR.fullmatch(token) or token in "=:":
        return True
    if token == "in" and after:  # Or it is the inch.
        follower = after[0]
        if follower in _LINKS or not follower[0].isalnum():
            return False
        is_phrase = len(after) > 1 or bool(words) or is_remark(follower)
        return bool(_NUMBER.match(follower)) or (is_phrase and not is_known(follower))
    return bool(after) and token in _LINKS | _RANGES


def _in_brackets(inside: str) -> list[str]:
    """A number there starts a remark, as in "(3 iterations)", unless it is a factor."""
    tokens = _TOKEN.findall(inside)
    words, _ = _split(tokens[1:] if tokens[:1] == ["in"] and len(tokens) > 1 else tokens)
    is_factor = len(words) > 1 and _POWER_OF_TEN.fullmatch(words[0])
    return words if is_factor or not any(map(_NUMBER.match, words)) else []


def _starts_with_a_value(aside: list[str]) -> bool:
    """As in "120, 130" and "5 to 7", but not "5, 12 iterations"."""
    is_list = len(aside) > 1 and (aside[0] in _RANGES or _SEPARATOR.fullmatch(aside[0]))
    is_comment = aside[:1] in (["#"], ["!"], ["//"])
    is_count = len(aside) > 2 and is_count_of(aside[2])
    return bool(is_list and _NUMBER.match(aside[1]) and not is_comment and not is_count)


def _is_unit_before_a_sign(word: str, after: list[str]) -> bool:
    """As in "5 mm: ok" and "5 s = 0.083 min". Otherwise it names the line's next value."""
    if word in _LINKS | _BEFORE_A_UNIT:
        return False
    if not after or not readings(after[0]):
        return is_known(word)
    return len(after) > 1 and convert(1.0, word, after[1]) is not None


def _leading_unit(words: list[str]) -> list[str]:
    """Before another value's name, which may have several words."""
    if len(words) > 1 and not any(map(_NUMBER.match, words)):
        for n in range(len(words), 0, -1):
            if is_known(as_unit(" ".join(words[:n]))):
                return words[:n]
    return words
