"""The tables that commands are given, with the columns that a study's names call for."""

import re
from argparse import Namespace
from collections.abc import Sequence
from typing import Any

from ltppm_ask_tell.formulation.candidates import MOST_CANDIDATES
from ltppm_ask_tell.study import Study
from ltppm_ask_tell.study.definition import Definition
from ltppm_ask_tell.study.picking import typed
from ltppm_ask_tell.study.remarks import MOST_COLUMNS
from ltppm_ask_tell.study.rows import as_ids
from ltppm_ask_tell.tables.columns import Columns, unescape
from ltppm_ask_tell.tables.reading import Table, read_table, read_with_extras
from ltppm_ask_tell.tables.sources import Source, placing
from ltppm_ask_tell.variables.domains import has_words
from ltppm_ask_tell.variables.names import RESERVED_NAMES, NamedError, tidy

_NESTED = re.compile(r"\[\d+ values\]|\{\.\.\.\}")  # As a JSON array or object is read.


def source(args: Namespace, path: str, study: Study | None = None) -> Source:
    spice = args.spice or (study is not None and study.definition.spice)
    return Source(path, args.encoding, args.decimal, spice)


def read_results(file: Source, definition: Definition, *, are_actual: bool = False) -> Table:
    """Variables are read as text, whose digits say how closely they must agree; or as they were
    really made.
    """
    outputs, names = definition.told, definition.encoding.names
    numbers = _variables(definition)[0] if are_actual else []
    wanted = _columns(definition, ["id", *outputs.names[: outputs.n_needed]])
    words = names if not numbers else sorted(set(names).difference(numbers))
    return _with_own_columns(file, definition, wanted, [*outputs.recorded, *numbers], words)


def read_designs(file: Source, definition: Definition, *, with_outputs: bool) -> Table:
    outputs, (numbers, words) = definition.told, _variables(definition)
    if not with_outputs:
        return file.read(_columns(definition, numbers, words))
    wanted = _columns(definition, numbers + outputs.names[: outputs.n_needed], words)
    levels = definition.encoding.names[len(definition.encoding.variables) :]
    return _with_own_columns(file, definition, wanted, outputs.recorded, [*levels, "status"])


def _with_own_columns(
    file: Source, definition: Definition, wanted: Columns, numbers: list[str], words: list[str]
) -> Table:
    """Those are read as text, so that a label stays as it was written."""
    text, own = file.text([*wanted.names, *numbers, *words]), list[str]()

    def extras(met: list[str]) -> Columns:
        known = _columns(definition, [*definition.taken_names])
        named = (name for name in met if known.index(name) is None and not known.with_unit(name))
        own.extend(dict.fromkeys(filter(None, map(tidy, named))))
        del own[MOST_COLUMNS + 1 :]
        return _columns(definition, numbers, [*words, *own])

    table = read_with_extras(text, wanted, extras)
    for cells in table.texts if own else ():
        labels = ("" if _NESTED.fullmatch(cell) else cell for cell in cells[-len(own) :])
        cells[-len(own) :] = [unescape(cell.strip()) for cell in labels]
    return table


def read_candidates(file: Source, definition: Definition) -> Table:
    """The other columns are read as text, so that a part number stays as it was written."""
    text, (numbers, words) = file.text(definition.encoding.variables), _variables(definition)
    read_table(text, wanted := _columns(definition, numbers, words), most_rows=1)
    others = [name for name in wanted.met if wanted.index(name) is None and tidy(name)]
    others = [tidy(name) for name in others if not wanted.with_unit(name)]
    table = read_table(text, _columns(definition, numbers, words + others), MOST_CANDIDATES + 1)
    for cells in table.texts:
        cells[len(words) :] = (unescape(cell.strip()) for cell in cells[len(words) :])
    return table


def _variables(definition: Definition) -> tuple[list[str], list[str]]:
    """Those that are numbers, and those that are words."""
    names, domains = definition.encoding.variables, definition.encoding.domains
    words = [name for name in names if has_words(domains[name])]
    return [name for name in names if not has_words(domains[name])], words


def typed_values(
    pairs: list[tuple[str, str]], definition: Definition, spice: bool = False
) -> dict[str, Any]:
    """Variables' values from the command line. One value goes for a whole array."""
    encoding = definition.encoding
    return {
        each: typed(encoding.domains.get(each), text, spice or definition.spice)
        for name, text in pairs
        for each in encoding.arrays.elements(name)
    }


def read_ids(args: Namespace, study: Study) -> list[int]:
    """The ids on the command line, and in the tables that it names."""
    ids: list[int] = []
    for target in args.targets:
        if target.removeprefix("-").removesuffix(".0").isdecimal():
            try:
                ids += as_ids(int(target.removesuffix(".0")), study.n_asked)
            except NamedError as error:
                raise ValueError(error.problem) from None
        else:
            table = source(args, target).read(_columns(study.definition, ["id"]))
            with placing([table]):
                ids += as_ids(table.numbers[:, 0], study.n_asked)
    return ids


def _columns(definition: Definition, numbers: Sequence[str], texts: Sequence[str] = ()) -> Columns:
    known = [*RESERVED_NAMES, *definition.encoding.columns, *definition.outputs.names]
    known += definition.error_columns
    return Columns(numbers, texts, others=known, arrays=definition.front_arrays)
