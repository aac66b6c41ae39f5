"""The lines of a data file, which may be a sheet of a workbook."""

import csv
import io
import re
import zipfile
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from sdfl_dist.cli.study.tables import Table
from sdfl_dist.labels.axes import label_text
from sdfl_dist.labels.faults import Fault, shown
from sdfl_dist.labels.keys import folded
from sdfl_dist.simulators.tables.rows import LARGEST, read_lines, refuse_binary
from sdfl_dist.utils.text import listed, nearest_name, printable

WORKBOOKS = (".xlsx", ".xlsm")
TITLE_ROWS = 100  # of a sheet, among which its header is looked for


def read_file(table: Table, path: Path, names: Sequence[str]) -> tuple[list[str], str | None]:
    """Also its decimal mark, if that is known."""
    try:
        if not path.is_file():  # a pipe would never open
            near = nearest_name(path.name, (p.name for p in path.parent.glob("*") if p.is_file()))
            hint = f"Is it {near}?" if near else "Its path starts at the study's folder."
            raise table.error("file", printable(f"there is no file {path}. {hint}"))
        if path.suffix.lower() in WORKBOOKS and zipfile.is_zipfile(path):
            return _lines_of_sheet(path, table.get("sheet"), names), "."
        if "sheet" in table.entries:
            raise table.error("sheet", "sheet is for an Excel workbook (.xlsx). Remove it.")
        with open(path, "rb") as file:
            refuse_binary(file.read(8))
            lines = read_lines(file, names)
    except OSError as error:
        raise table.error("file", printable(f"cannot read {path}: {error.strerror}.")) from None
    if re.search("[\1-\6]", "".join(lines[:10])):
        raise Fault("", "it is not a text file. Save the table as CSV.")
    return lines, None


def _lines_of_sheet(path: Path, wanted: str | None, names: Sequence[str]) -> list[str]:
    """A line for each row, so that a message's line is the row's number."""
    sheets = _sheets(path)
    if wanted is not None:
        fitting = [title for title in sheets if folded(title) == folded(wanted)]
    else:
        fitting = [title for title, rows in sheets.items() if _has_header(rows, names)]
    if not fitting and wanted is None and len(sheets) == 1:
        fitting = list(sheets)
    if len(fitting) != 1:
        words = f"its sheets {listed([*map(shown, fitting)])} all have those columns"
        if not fitting:
            lacking = shown(wanted) if wanted else f"with {listed([*map(shown, names)])}"
            words = f"it has no sheet {lacking}, only {listed([*map(shown, sheets)])}"
        raise Fault("", f'{words}. Name one under [data], as in sheet = "{[*sheets][0]}".')
    text = io.StringIO()
    csv.writer(text, delimiter=";", lineterminator="\n").writerows(sheets[fitting[0]])
    return text.getvalue().split("\n")


def _has_header(rows: list[list[str]], names: Sequence[str]) -> bool:
    return any({*map(folded, names)} <= {*map(folded, row)} for row in rows[:TITLE_ROWS])


def _sheets(path: Path) -> dict[str, list[list[str]]]:
    try:
        openpyxl = import_module("openpyxl")
    except ImportError:
        words = 'Install it with pip install ".[excel]" in a checkout, or pip install openpyxl.'
        raise Fault("", f"a workbook takes openpyxl. {words} Or save the sheet as CSV.") from None
    with zipfile.ZipFile(path) as archive:
        if sum(each.file_size for each in archive.infolist()) > 4 * LARGEST:
            raise Fault("", "the workbook is too large. Save the sheet as CSV.")
    try:
        book = openpyxl.load_workbook(io.BytesIO(path.read_bytes()), read_only=True, data_only=True)
        return {
            sheet.title: [
                ["" if cell is None else " ".join(label_text(cell).split()) for cell in row]
                for row in sheet.iter_rows(values_only=True)
            ]
            for sheet in book.worksheets
        }
    except Exception as error:  # a damaged workbook may raise anything
        raise Fault("", f"the workbook cannot be read ({error}). Save the sheet as CSV.") from None
