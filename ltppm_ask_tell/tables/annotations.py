"""The text after a printed number: a unit, a remark, or something that may change the value.

Only what is known to be harmless is passed over. Any other word counts as a unit, so that a study
notices when it changes, or is not the declared one.
"""

import re

from .._wording import quoted
from ..variables.units import (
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
_LISTED = re.compile(r"(?:\s*(?:array\()?[\[(]|\s*[,;])?\s*([^\s,;\[\]()]+)")
_JOINED = re.compile(r"([+-]?[0-9.]+(?:[eE][+-]?[0-9]+)?)(\D.*)")
_UNCERTAINTY = re.compile(r"\s*(±|\+/?-)\s*[0-9.]+([eE][+-]?[0-9]+)?(\s*%)?")
_SEPARATOR = re.compile(r"[,;|#!]|//|=>|-+>|<-+|-+(?!\S)")
_BRACKETS = re.compile(r"\((?:[^()]|\([^()]*\))*\)|\[[^\]]*\]")
_TOKEN = re.compile(rf"{_SEPARATOR.pattern}|[=:]|(?:{_BRACKETS.pattern}|[^\s,;|#!=:])+")
_NUMBER = re.compile(r"[-+\N{MINUS SIGN}]?\.?[0-9](?!/[^\W\d])")
_DECORATION = re.compile(r"[.*\N{CHECK MARK}\N{BALLOT X}\N{HORIZONTAL ELLIPSIS}]+")
_SCALING = re.compile(
    r"(?<!\w)[x\N{MULTIPLICATION SIGN}*/] ?(10|1\.?0*e|0\.0*1)|(?<![\w.])10 ?(\^|\*\*|[⁻¹²³⁴-⁹])"
    r"|^[ed] ?[+-]? ?[0-9]+\b|[(\[] ?(per |/|(10+|1\.?0*e[+-]?[0-9]+) ?[)\]])"
    r"|\b(ten|dozen|hundred|thousand|[mb]illion|trillion)(th)?s?\b|\b(as|in) (a )?(percent|%)"
    r"|\b(scaled|factor|multiplied|divided|log(10|arithm\w*)?|10+s|in 1000+$)\b",
    re.IGNORECASE,
)
_NEXT_PAIR = re.compile(r"(?<!\S)[^\W\d]\S* ?[=:]\s*[-+]?\.?[0-9].*")
_SET_OFF = re.compile(r"\bin ([^\s,;]+)|[(\[]([^()\[\]]+)[)\]]")
_POWER_OF_TEN = re.compile(r"10+|1\.?0*[eE][+-]?[0-9]+")
_LINKS = {"at", "as", "of", "on", "for", "is", "after", "with", "from", "using", "near"}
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


def values_and_unit(text: str, spice: bool) -> tuple[list[str], str]:
    """From text that starts with a list, such as "1 2 3 mm" or "[1, 2, 3]"."""
    values, end = [], 0
    while (found := _LISTED.match(text, end)) and readings(found[1], spice):
        values.append(found[1])
        end = found.end()
    return values, unit_in(text[end:].lstrip(" \t])")) if values else ""


def unit_in(text: str) -> str:
    """The unit, or "", in the text after a value. Raises ValueError as `value_and_unit` does."""
    text = " ".join(text[:_LONGEST].split())
    uncertainty = _UNCERTAINTY.match(text)
    words, aside = _split(_TOKEN.findall(text, uncertainty.end() if uncertainty else 0))
    unit = as_unit(" ".join(words))
    is_odd = words and not unit
    if not unit and aside:  # As in "5  # in mm".
        unit = _known(" ".join(word for word in aside[1:] if word not in _BEFORE_A_UNIT))
        # Further on, as in "5 at step 3 [ms]", it may or may not be this value's.
        places = _SET_OFF.findall(_without_next_pair(" ".join(aside)))
        is_odd = is_odd or (not unit and any(_known("".join(each)) for each in places))
    if is_odd or scales(text) or _starts_with_a_value(aside):
        raise ValueError(f"it is followed by {quoted(text)}, which may change its value")
    return unit


def _known(text: str) -> str:
    unit = as_unit(text)
    return unit if unit not in ("", "a") and not is_remark(unit) and is_known(unit) else ""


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
            words += [] if words else _in_brackets(token[1:-1])
        elif is_remark(token.rstrip(".")):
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
