"""The text after a printed number: first its unit, and then a remark.

A remark begins at punctuation, at a linking word or at the next `name =`. Any other word counts as
a unit, so that a study notices when it changes, or is not the declared one.
"""

import re
from itertools import pairwise

from .._wording import quoted
from ..formulation.suffixes import is_spice_suffix
from ..variables import units
from ..variables.units import as_unit, is_known, is_remark
from .numerals import readings

_LONGEST = 400
_COLOURS = re.compile(r"\x1b\[[0-9;]*m")
_VALUE = re.compile(r"\s*((?:[^\s,;]|,(?=[0-9]))*)(.*)", re.DOTALL)
_LISTED = r"(?:\s*(?:array\()?[\[(]|\s*[,;])?\s*((?:[^\s,;\[\]()]{})+)"
_BY_COMMAS, _BY_SPACES = (re.compile(_LISTED.format(each)) for each in ("", "|,(?=[0-9])"))
_JOINED = re.compile(r"([+-]?[0-9.]+(?:[eE][+-]?[0-9]+)?)(\D.*)")
_NUMBER = re.compile(r"[-+\N{MINUS SIGN}]?\.?[0-9](?!/[^\W\d])")
# An uncertainty, the number of a count, and the spaces in W / (m K).
_NEEDLESS = re.compile(
    rf"^(±|\+/?-) ?[0-9.]+(e[+-]?[0-9]+)?( ?%)?|(?<=[ (\[])[0-9]+ (?=({units.COUNTED})\b)"
    r"|(?<=[\w)]) (?=[*/] ?(?![0-9])[\w(])|((?<=\w[*/])|(?<=[\w)] [*/])) (?![0-9])(?=[\w(])",
    re.IGNORECASE,
)
_NEXT_PAIR = re.compile(
    r"(?<![^\s,;])([^\W\d][^\s,;]*) ?[=:] ?[-+]?\.?[0-9]\S* ?(\S+(?!\S| [=:]))?.*"
)
_BRACKETS = re.compile(r"\((?:[^()]|\([^()]*\))*\)|\[[^\]]*\]")
_TOKEN = re.compile(rf"//|=>|-+>|<-+|[<>]=|[,;|#!=:]|(?:{_BRACKETS.pattern}|[^\s,;|#!=:])+")
_BETWEEN_VALUES = re.compile(r"[,;|]|=>|-+>|<-+|-+|to|and|or|by", re.IGNORECASE)
_LINK = re.compile(
    r"[#!=:@≤≥]|//|[<>]=?|a[st]|o[fn]|for|from|is|was|after|before|between|during|near|over|took"
    r"|under|using|when|where|with|within",
    re.IGNORECASE,
)
_FACTOR = re.compile(
    r"(?<![^\W\d])[x\N{MULTIPLICATION SIGN}*/] ?(10|1\.?0*e|0\.0*1)|\b10 ?(\^|\*\*|[⁻¹²³⁴-⁹])"
    r"|^[ed] ?[+-]? ?[0-9]|[(\[] ?(per |/|(10+|0\.0*1|1\.?0*e\S+|log)[ )\]])|000s\b|\bin 1,?000$"
    r"|\b(dozen|hundred|thousand|[mb]illion|trillion|scaled|multiplied|divided|log10|logarithm"
    r"|log scale|(factor|units) (of )?[0-9]|(as|in) (a )?(percent|%))",
    re.IGNORECASE,
)
# Pint knows these as units.
_PLAIN_WORD = re.compile(r"a|in|(point|pin|link|chain|rod|hand|turn|count|cycle|grain)s?")


def value_and_unit(text: str, spice: bool) -> tuple[str, str]:
    """From text that starts with a value, such as "980 ps", "4.7k" or "1.2 at= 3".

    Raises:
        ValueError: It may be several values, or what follows may change it.
    """
    found = _VALUE.match(_COLOURS.sub("", text[:_LONGEST]))
    assert found
    value, rest = found.groups()
    if has_several_marks(value):
        raise ValueError(f"{quoted(value)} may be several values")
    if not readings(value):
        joined = _JOINED.fullmatch(value)
        if spice and (suffixed := units.spice_number(value)):
            rest = f"{suffixed.units}{rest}"
        # A lone m or M could be SPICE's suffix, and is refused.
        elif joined and not is_spice_suffix(joined[2]) and is_known(as_unit(joined[2])):
            value, rest = joined[1], joined[2] + rest
        else:
            return found[0].strip(), ""  # It is text, which only a recorded output may be.
    return value, unit_in(rest)


def has_several_marks(value: str) -> bool:
    """Programs do not group digits, so 120,130,260 and 120,130.5 are lists."""
    return re.search(r"[.,][0-9]+[.,][0-9]", value) is not None


def values_and_units(text: str, spice: bool) -> list[tuple[str, str]]:
    """From text that starts with a list, such as "1 2 3 mm" or "[1, 2, 3]".

    Where spaces part the values, a comma between digits is a decimal mark.
    """
    spaced, end = _listed(text, _BY_SPACES, spice)
    if len(spaced) < 2 or any(map(has_several_marks, spaced)):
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
    pair = _NEXT_PAIR.search(text)
    own = _NEEDLESS.sub("", text[: pair.start()] if pair else text).strip()
    words = _before_the_remark(f"{own} ," if pair else own)
    at = next((k for k, word in enumerate(words) if _NUMBER.match(word)), len(words))
    if among_numbers and not (0 < at < len(words) - 1 and _are_alike(words[at - 1], words[at + 1])):
        words = words[:at]  # Unless the next number is a part of this one, as in "1 h 30 min".
    if pair and at == len(words):  # The next name may have several words.
        words = next((words[:n] for n in range(at, 0, -1) if is_known(" ".join(words[:n]))), words)
    unit = as_unit(" ".join(words)) or " ".join(words)
    if scales(own) or not (as_unit(unit) or re.fullmatch(r"([^\W\d][\w/]*\b ?)*", unit)):
        raise ValueError(f"it is followed by {quoted(text)}, which may change its value")
    if pair and _are_alike(*pair.groups()):  # The name in "5 h = 300 min" may be a unit.
        own += f" , {pair[1]}"
    return unit or _units_in_a_remark(own)


def scales(text: str) -> bool:
    """Whether it has a factor, such as "x 10^3" or "in thousands"."""
    return _FACTOR.search(_NEXT_PAIR.sub("", text)) is not None


def _are_alike(unit: str, other: str | None) -> bool:
    return other is not None and is_known(other) and units.convert(1.0, unit, other) is not None


def _before_the_remark(text: str) -> list[str]:
    """The words, less those such as "converged". A further value, as in "5 to 7", is among them."""
    words: list[str] = []
    for token, following in pairwise([*_TOKEN.findall(text), ""]):
        if _BETWEEN_VALUES.fullmatch(token):
            return [*words, following] if _NUMBER.match(following) else words
        is_name = following in ("=", ":") and not (is_known(token) or _NUMBER.match(token))
        is_inch = not following[:1].isalnum() or _LINK.fullmatch(following) or is_known(following)
        if is_name or (token.lower() == "in" and not is_inch):
            break
        if _LINK.fullmatch(token) and (following or not token.isalpha()):
            break
        if _BRACKETS.fullmatch(token):
            if as_unit(token) and not is_known(" ".join(words)):
                words += _before_the_remark(token[1:-1].removeprefix("in "))
        elif token.strip(".*✓✔✗…") and not is_remark(token):
            words.append(token)
    return words


def _units_in_a_remark(text: str) -> str:
    """One that follows a number is that number's, unless it is in brackets."""
    found = ["in"] if text.startswith("in ") else []
    for before, word in pairwise(["", *re.findall(r"[(\[]?[^\s,;:=()\[\]#!]+", text)]):
        unit = as_unit(word.lstrip("(["))
        is_free = word[0] in "([" or not _NUMBER.match(before.lstrip("(["))
        is_plain = _LINK.fullmatch(unit) or _PLAIN_WORD.fullmatch(unit) or is_remark(unit)
        if is_free and not is_plain and is_known(unit):
            found.append(unit)
    return units.PERHAPS + " ".join(found) if found else ""
