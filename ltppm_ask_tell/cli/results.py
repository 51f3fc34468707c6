"""The commands that take results in: tell and add. Repeating either is harmless."""

from argparse import Namespace
from collections import defaultdict

import numpy as np

from ltppm_ask_tell._typing import Bools, Floats, Ints
from ltppm_ask_tell.cli.messages import Exit, counted, listed, say
from ltppm_ask_tell.study.files import Study, start_numba
from ltppm_ask_tell.study.history import Records
from ltppm_ask_tell.tables.inputs import Source, ids_of, points_of
from ltppm_ask_tell.tables.reading import Table


def tell(args: Namespace) -> int:
    # Read before locking: the file may be a pipe from a job that needs the lock itself.
    names = Study.read(args.study).names
    sources = [Source(path, args.encoding, args.decimal) for path in args.files]
    tables = [source.read(["id", *names.outputs], names) for source in sources]
    start_numba()
    with Study.editing(args.study) as study:
        sorter = _ResultSorter(study, tables)
        if sorter.new:
            study.tell(*_stacked(sorter.new))
        if sorter.late:
            ids, outputs = _stacked(sorter.late)
            study.add(np.array([sorter.failed_points[id_] for id_ in sorter.late]), outputs, ids)

    if sorter.new:
        say(f"told {counted(len(sorter.new), 'result')}; {study.progress()}")
    if failed := [id_ for id_, outputs in sorter.new.items() if _has_failed(outputs)]:
        say(f"{counted(len(failed), 'evaluation')} failed (no finite value): id {listed(failed)}")
    if sorter.late:
        say(f"added a result for what had failed before: id {listed(list(sorter.late))}")
    if sorter.n_repeats:
        say(f"skipped {counted(sorter.n_repeats, 'result')} already told")
    if not any(map(len, tables)):
        say("there are no rows, so nothing was told")
    return Exit.OK


def add(args: Namespace) -> int:
    study = Study.read(args.study)
    names, optimizer = study.names, study.optimizer
    source = Source(args.file, args.encoding, args.decimal)
    table = source.read(names.variables + names.outputs, names)
    whole = optimizer.integer | optimizer.categorical
    x = points_of(table, optimizer.lower, optimizer.upper, whole)
    outputs = table.numbers[:, optimizer.n_variables :]
    usable = np.isfinite(outputs).all(axis=1)
    start_numba()
    with Study.editing(args.study) as study:
        records = study.records()
        alike = records[np.isin(records["f"][:, 0], outputs[:, 0])]
        seen = {row.tobytes() for row in np.hstack([alike["x"], _outputs(alike)])}
        new = []
        for row in np.flatnonzero(usable):
            if (key := table.numbers[row].tobytes()) not in seen:
                seen.add(key)
                new.append(row)
        study.add(x[new], outputs[new])

    say(f"added {counted(len(new), 'point')}")
    if n_repeats := usable.sum() - len(new):
        say(f"skipped {counted(n_repeats, 'point')} already in the study")
    if lines := [table.lines[row] for row in np.flatnonzero(~usable)]:
        say(f"skipped {counted(len(lines), 'failed evaluation')}: line {listed(lines)}")
    return Exit.OK


class _ResultSorter:
    """Sorts rows into new results, late ones for points that had failed, and repeats.

    Raises:
        ValueError: A row is none of these.
    """

    def __init__(self, study: Study, tables: list[Table]) -> None:
        self.new: dict[int, Floats] = {}
        self.late: dict[int, Floats] = {}
        self.failed_points: dict[int, Floats] = {}
        self.n_repeats = 0
        self._pending = set(study.optimizer.pending_ids.tolist())
        self._known: dict[int, list[Floats]] = defaultdict(list)
        ids = [ids_of(table, study.optimizer.n_asked).tolist() for table in tables]
        if settled := set().union(*ids) - self._pending:
            self._recall(study.records(), list(settled))
        for table, table_ids in zip(tables, ids, strict=True):
            for row, id_ in enumerate(table_ids):
                self._sort(table, row, id_)

    def _recall(self, records: Records, ids: list[int]) -> None:
        rows = np.flatnonzero(np.isin(records["id"], ids))
        for row, outputs in zip(rows, _outputs(records)[rows], strict=True):
            id_ = int(records["id"][row])
            self._known[id_].append(outputs)
            if _has_failed(outputs):
                self.failed_points[id_] = records["x"][row].copy()

    def _sort(self, table: Table, row: int, id_: int) -> None:
        outputs, known = table.numbers[row, 1:], self._known[id_]
        if known and (_has_failed(outputs) or any(_close(outputs, old).all() for old in known)):
            self.n_repeats += 1
            return
        if successes := [earlier for earlier in known if not _has_failed(earlier)]:
            k = int(np.argmin(_close(outputs, successes[-1])))
            raise table.error(
                row, k + 1, f"id {id_} already has {successes[-1][k]}, and now gets {outputs[k]}"
            )
        if id_ in self._pending:
            self.new[id_] = outputs
        elif known:
            self.late[id_] = outputs
        else:
            problem = f"id {id_} is not pending and not in the history: was it cancelled? "
            raise table.error(row, 0, problem + "Remove the row, or keep its result with ltppm add")
        known.append(outputs)


def _stacked(results: dict[int, Floats]) -> tuple[Ints, Floats]:
    return np.array(list(results)), np.array(list(results.values()))


def _outputs(records: Records) -> Floats:
    return np.hstack([records["f"], records["g"]])


def _has_failed(outputs: Floats) -> bool:
    return not np.isfinite(outputs).all()


def _close(a: Floats, b: Floats) -> Bools:
    # A spreadsheet keeps 15 digits.
    with np.errstate(over="ignore", invalid="ignore"):
        return np.abs(a - b) <= 1e-14 * np.abs(b)
