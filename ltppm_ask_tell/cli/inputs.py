"""The tables that commands are given, with the columns that a study's names call for."""

from argparse import Namespace
from collections.abc import Sequence

from ltppm_ask_tell.study import Study
from ltppm_ask_tell.study.definition import Definition
from ltppm_ask_tell.study.rows import as_ids
from ltppm_ask_tell.tables.columns import Columns
from ltppm_ask_tell.tables.reading import Table
from ltppm_ask_tell.tables.sources import Source, placing
from ltppm_ask_tell.variables.domains import has_words
from ltppm_ask_tell.variables.names import RESERVED_NAMES, NamedError


def source(args: Namespace, path: str, study: Study | None = None) -> Source:
    spice = args.spice or (study is not None and study.definition.spice)
    return Source(path, args.encoding, args.decimal, spice)


def read_results(file: Source, definition: Definition) -> Table:
    """Variables are read as text, because their digits say how closely they must agree."""
    outputs = definition.told
    wanted = _columns(definition, ["id", *outputs.names[: outputs.n_needed]])
    return file.read(wanted, _columns(definition, outputs.recorded, definition.encoding.names))


def read_designs(file: Source, definition: Definition, *, with_outputs: bool) -> Table:
    outputs, domains = definition.told, definition.encoding.domains
    words = [name for name, domain in domains.items() if has_words(domain)]
    numbers = [name for name, domain in domains.items() if not has_words(domain)]
    if not with_outputs:
        return file.read(_columns(definition, numbers, words))
    wanted = _columns(definition, numbers + outputs.names[: outputs.n_needed], words)
    return file.read(wanted, _columns(definition, outputs.recorded))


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
    known = [*RESERVED_NAMES, *definition.encoding.names, *definition.outputs.names]
    known += definition.error_columns
    return Columns(numbers, texts, others=known, arrays=definition.arrays)
