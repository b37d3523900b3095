"""Excel workbooks. A sheet is turned into CSV, and from there on is read like any other table."""

import csv
import warnings
from io import BytesIO, StringIO
from zipfile import ZipFile

from ...errors import NetworkError, parsing
from ...layers.raw import Source
from ...limits import check_size
from ..cells import plain
from ..lines import COMMENTS, rows_of
from ..unpacking import is_zip

_EXCEL_ROWS = 2**20


def is_workbook(data: bytes) -> bool:
    if not is_zip(data):
        return False
    with parsing("zip"):
        names = ZipFile(BytesIO(data)).namelist()
    if not any(name.startswith("xl/") or name.endswith(".npy") for name in names):
        raise NetworkError("It is a zip archive of several files. Unpack it, or save it as xlsx.")
    return any(name.startswith("xl/") for name in names)


def sheets_as_csv(data: bytes) -> dict[str, bytes]:
    """The sheets that hold anything. A formula gives its stored value, and is never evaluated."""
    from openpyxl import load_workbook

    with parsing("xlsx"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # About styles, which are not read.
        book = load_workbook(BytesIO(data), read_only=True, data_only=True)
        sheets = {sheet.title: _as_csv(sheet) for sheet in book.worksheets}
    if not any(text.strip() for text in sheets.values()):
        raise NetworkError("It holds no data.")
    return {name: text for name, text in sheets.items() if text.strip()}


def chosen_sheet(sheets: dict[str, bytes], wanted: str | int | None) -> bytes:
    """Unless one is asked for, the only sheet with a table; a page of notes has one column."""
    tables = [text for text in sheets.values() if _has_columns(text)] or list(sheets.values())
    if wanted is None and len(tables) == 1:
        return tables[0]
    for names in (list(map(plain, sheets)), [str(i + 1) for i in range(len(sheets))]):
        if wanted is not None and plain(wanted) in names:
            return list(sheets.values())[names.index(plain(wanted))]
    problem = "It has several sheets" if wanted is None else f"It has no sheet {wanted!r}"
    raise NetworkError(f"{problem}. Give sheet=, one of: {', '.join(sheets)}.")


def _has_columns(text: bytes) -> bool:
    return any(sum(map(bool, row.cells)) > 1 for row in rows_of(text, ",", COMMENTS))


def _as_csv(sheet: Source) -> bytes:
    sheet.reset_dimensions()  # The stated size is often wrong.
    text = StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for count, row in enumerate(sheet.iter_rows(values_only=True)):
        if count >= _EXCEL_ROWS:
            raise NetworkError(f"Its sheet {sheet.title!r} has more rows than Excel allows.")
        cells = ["" if cell is None else " ".join(str(cell).splitlines()) for cell in row]
        if any(cells) and cells[0].startswith(("#", "%")):
            text.write(",".join(cells) + "\n")  # A comment, which quotes would turn into data.
        else:
            writer.writerow(cells if any(cells) else [])
        check_size(text.tell(), "bytes")
    return text.getvalue().encode()
