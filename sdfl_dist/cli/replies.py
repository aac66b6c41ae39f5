"""The table that `sdfl-dist tell` takes: a call's number, and its value or its outputs."""

import io
import math
import re
from collections.abc import Callable
from decimal import Decimal

from sdfl_dist.errors import InputError
from sdfl_dist.labels.faults import Fault, shown
from sdfl_dist.labels.keys import folded
from sdfl_dist.labels.numbers import MISSING, decimal_mark, is_numeric, number
from sdfl_dist.problem.designs import DESIGN
from sdfl_dist.problem.variables import Problem
from sdfl_dist.simulators.calls import Call, Outcome, failed
from sdfl_dist.simulators.outputs import Entries, Needs
from sdfl_dist.simulators.replies import read_reply
from sdfl_dist.simulators.tables.header import find_header
from sdfl_dist.simulators.tables.rows import BLANK, WIDE, Row, read_lines, refuse_binary, whole_rows
from sdfl_dist.store.calls_table import AFTER_OUTPUTS, variable_columns
from sdfl_dist.utils.text import VALUE, listed

CALL, SEED, STATUS = "call", "seed", "status"
FAILED = re.compile(r"(?i)fail(?:ed|ure)?|error")
WORKED = re.compile(r"(?i)|ok|done|finished|complete[d]?|success(?:ful)?|succeeded")
NOT_YET = ("", "na", "n/a", "#n/a", "<na>")  # as R, pandas and spreadsheets write an empty cell
TRUTHS = {"true": 1.0, "false": 0.0}
NO_NAME = re.compile(r"(?:Unnamed: \d+)?")
ROW_NUMBERS = ("X", "index", "level_0", "...1")  # as R and pandas name that first column
SET_DECIMAL = "Give --decimal . or --decimal ,"
TOLD_AS_FAILED = failed("was told as failed")


class Replies:
    def __init__(self, data: bytes, problem: Problem, needs: Needs, decimal: str | None) -> None:
        self._problem, self._needs, self.empty = problem, needs, 0
        refuse_binary(data)
        self._lines = read_lines(io.BytesIO(data), [CALL, *problem.names, *needs.outputs])
        try:
            self._header = header = find_header(self._lines, [CALL], [CALL], earliest=True)
        except Fault as fault:
            if fault.reason == "gave a column twice":
                raise
            words = "there is no header with a column call. Begin with a line such as call,value."
            raise Fault("", words) from None
        self._rows = [*whole_rows(self._lines, header, "Write failed for a call without a value.")]
        self._sort_columns()
        places = self._outputs.values()
        cells = ((row.line, self._cell(row, k)) for row in self._rows for k in places)
        is_point_usual = header.separator in (",", BLANK, WIDE)
        self._mark = decimal or decimal_mark(cells, is_point_usual, SET_DECIMAL)

    def outcomes(self, asked: Callable[[int], Call]) -> list[tuple[int, Outcome]]:
        by_call: dict[int, list[Row]] = {}
        for row in self._rows:
            try:
                call = asked(self._number_of(row))
                self._compare(row, call)
            except InputError as error:
                raise Fault("", str(error), row.line) from None
            by_call.setdefault(call.id, []).append(row)
        found = []
        for call_id, rows in by_call.items():
            for part in [rows] if self._is_long else ([row] for row in rows):
                if outcome := self._outcome(part):
                    found.append((call_id, outcome))
                else:
                    self.empty += len(part)
        if self.empty and not found:
            raise Fault("", "no row has a value. Fill them in, or write failed for such a call.")
        return found

    def _sort_columns(self) -> None:
        titles, needs, line = self._header.cells, self._needs, self._header.line
        left = {k: title for k, title in enumerate(titles) if not NO_NAME.fullmatch(title)}
        del left[self._header.places[0]]
        if titles[0] in ROW_NUMBERS and titles[0] not in (*self._problem.names, *needs.outputs):
            del left[0]
        for title in (title for title in left.values() if titles.count(title) > 1):
            raise Fault("", f"two columns are named {shown(title)}. Rename one.", line)

        def take(*names: str) -> dict[str, int]:
            """The same letter case comes first, since a model may have both R and r."""
            places: dict[str, int] = {}
            for spelling in (str, folded):
                by_title = {spelling(title.lstrip("'")): k for k, title in left.items()}
                for name in names:
                    if name not in places and spelling(name) in by_title:
                        del left[places.setdefault(name, by_title.pop(spelling(name)))]
            return places

        variables, data = variable_columns(self._problem), needs.data
        self._label = take(DESIGN).get(DESIGN) if self._problem.designs else None
        prefixed = take(*(f"output.{name}" for name in needs.outputs))
        known = take(*variables, SEED, *(n for n in needs.outputs if f"output.{n}" not in prefixed))
        self._asked = {name: known.pop(name) for name in (*variables, SEED) if name in known}
        self._outputs = known | {name.partition(".")[2]: k for name, k in prefixed.items()}
        self._is_long = False  # a row for each observation, and not for each call
        if data and not self._outputs:
            self._outputs = take(*data.columns)
            self._is_long = bool(self._outputs)
        is_our_export = set(AFTER_OUTPUTS) <= set(left.values())
        self._status = take(*AFTER_OUTPUTS if is_our_export else [STATUS]).get(STATUS)
        if needs.outputs == (VALUE,) and not self._outputs and len(left) > 1:
            others = listed([shown(title) for title in left.values()], last="or")
            raise Fault("", f"the value may be under {others}. Name its column value.", line)
        for k, title in [] if self._is_long else left.items():
            cells = [self._cell(row, k) for row in self._rows]
            if any(map(_is_value, cells)):  # and not a column of remarks
                self._outputs[title] = k
        if not self._outputs and self._rows and self._status is None:
            wanted = listed([shown(name) for name in (data.columns if data else needs.outputs)])
            raise Fault("", f"there is no column with what the calls gave. Add {wanted}.", line)

    def _number_of(self, row: Row) -> int:
        cell = self._cell(row, self._header.places[0])
        for value in (number(cell, mark) for mark in ".,"):
            if value is not None and value.is_integer():
                return int(value)
        words = "If the line is no reply, delete it or put # before it."
        raise Fault("", f"{shown(cell)} is not the number of a call. {words}", row.line)

    def _compare(self, row: Row, call: Call) -> None:
        """A table that has kept the columns of `ask` shows if its rows are of another run."""
        if (designs := self._problem.designs) and self._label is not None:
            told, own = self._cell(row, self._label), str(designs.label_at(call.point))
            if told != own and told in map(str, designs.labels):
                raise InputError(
                    f"Call {call.id} is of the design {shown(own)}, not {shown(told)}."
                )
        names = [*variable_columns(self._problem), SEED]
        values = [*self._problem.by_name(call.point).values(), call.seed]
        for name, value in zip(names, values, strict=True):
            cell = self._cell(row, self._asked[name]) if name in self._asked else ""
            if cell and not _may_mean(cell, value):
                raise InputError(
                    f"Call {call.id} has {name} = {value!r}, and not {shown(cell)}. If this row is "
                    "its reply all the same, delete that column."
                )

    def _outcome(self, rows: list[Row]) -> Outcome | None:
        """None if the call has not been made yet."""
        cells = [self._cell(row, k) for row in rows for k in self._outputs.values()]
        states = [] if self._status is None else [self._cell(row, self._status) for row in rows]
        needed = [self._outputs[name] for name in self._needs.outputs if name in self._outputs]
        deciding = [self._cell(rows[0], k) for k in needed] or cells
        if any(map(FAILED.fullmatch, deciding + states)):
            return TOLD_AS_FAILED
        if all(cell.lower() in NOT_YET for cell in deciding):
            return None
        for state in (state for state in states if not WORKED.fullmatch(state)):
            words = f"the status {shown(state)} may or may not be a failure. Write ok or failed."
            raise Fault("", words, rows[0].line)
        if self._is_long:
            return self._of_observations(rows)
        (row,) = rows
        entries = Entries((name, self._value(row, name, k)) for name, k in self._outputs.items())
        value = entries[0][1] if list(self._outputs) == [VALUE] else entries
        try:
            needs = self._needs._replace(target=None)  # its outputs have their names already
            return read_reply(needs, value, "this row", "that it has, as failed")
        except InputError as error:
            raise Fault("", str(error), row.line) from None

    def _value(self, row: Row, name: str, place: int) -> float:
        cell = self._cell(row, place)
        is_needed = name in self._needs.outputs or len(self._outputs) == 1
        value = TRUTHS.get(cell.lower(), number(cell, self._mark))
        if is_needed and (value is None or cell.lower() in NOT_YET):
            words = "is no number. Write one, or failed if the call has failed."
            if cell and is_numeric(cell) and not MISSING.fullmatch(cell):
                words = f"does not fit --decimal {self._mark}"
            raise Fault("", f"{shown(cell)} under {shown(name)} {words}", row.line)
        return math.nan if value is None else value

    def _of_observations(self, rows: list[Row]) -> Outcome:
        assert self._needs.data
        lines = [self._lines[line - 1] for line in (self._header.line, *(r.line for r in rows))]
        table, source = io.BytesIO("\n".join(lines).encode()), "among this call's rows"
        outcome = self._needs.check(self._needs.data.read_output(table, source, self._mark))
        if outcome.failure:
            words = re.sub(r"(?<=rows), line \d+", "", outcome.failure.detail)
            raise Fault("", f"{words} If the call has failed, write failed.", rows[0].line)
        return outcome

    def _cell(self, row: Row, place: int) -> str:
        return row.cells[place] if place < len(row.cells) else ""


def _is_value(cell: str) -> bool:
    return bool(cell) and (
        is_numeric(cell) or cell.lower() in TRUTHS or bool(FAILED.fullmatch(cell))
    )


def _may_mean(cell: str, value: object) -> bool:
    """A spreadsheet rounds numbers, and may make anything of a choice that is a text."""
    if type(value) not in (int, float):
        return True
    assert isinstance(value, int | float)
    for read in (number(cell, mark) for mark in ".,"):
        if read is not None and math.isfinite(read):
            last_digit = 10.0 ** int(Decimal(repr(read)).normalize().as_tuple().exponent)
            if abs(read - value) <= max(0.51 * last_digit, 1e-13 * abs(value)):
                return True
    return not math.isfinite(value)
