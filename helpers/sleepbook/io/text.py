"""Text files and spreadsheets as people save them: any encoding, separator or title rows."""

import codecs
import csv
import re
import unicodedata
import zipfile
from collections.abc import Collection
from contextlib import closing
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sleepbook.errors import InputError

MISSING = {"", "n/a", "na", "nan", "#n/a", "null", "none", "-"}
MOST_BYTES = 200 * 2**20  # of a table or scoring; a week of 1-s epochs takes a quarter of it
_SEPARATORS = "\t;,| "
_MOST_COLUMNS = 2000
_HEADER_WITHIN = 100  # rows


def require_file(path: Path) -> None:
    """Refuse a path that is not a file."""
    if not path.is_file():
        cause = "is a folder, not a file" if path.is_dir() else "does not exist"
        raise InputError(f"The file {path} {cause}. Check its name and folder.")


def _check_size(path: Path, n_bytes: int) -> None:
    if n_bytes > MOST_BYTES:
        raise InputError(
            f"{path} holds {n_bytes // 2**20:,} MB; the limit is {MOST_BYTES // 2**20}."
        )


def read_text(path: Path) -> str:
    """Decode UTF-8, UTF-16 or UTF-32, with or without a mark, or else Windows-1252."""
    require_file(path)
    _check_size(path, path.stat().st_size)
    data = path.read_bytes()
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encodings = ["utf-32"]
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    elif b"\0" in data[:2]:
        encodings = ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    else:
        # Western text has its accents singly. Runs of them are another code page, and valid
        # pairs are damaged UTF-8; neither may be read as Windows-1252.
        western = not re.search(rb"[\x80-\xff]{4}|[\xc2\xc3][\x80-\xbf]", data)
        encodings = ["utf-8-sig", "cp1252"] if western else ["utf-8-sig"]
    for encoding in encodings:
        try:
            text = data.decode(encoding)
        except UnicodeError:
            continue
        if "\0" not in text:
            return re.sub(r"\r+\n?", "\n", text).rstrip("\x1a")
    raise InputError(f"{path} is not a text file in a known encoding. Save it as UTF-8 text.")


def column_name(text: str) -> str:
    """Reduce a heading to lower case and underscores: ``Onset (s)`` becomes ``onset_s``."""
    return re.sub(r"[\W_]+", "_", unicodedata.normalize("NFC", text).casefold()).strip("_")


def read_lines(path: Path) -> dict[int, str]:
    """Give the lines that hold something, by number. A spreadsheet's cells are joined by tabs."""
    lines = _spreadsheet_lines(path) if path.suffix.lower() == ".xlsx" else None
    lines = read_text(path).split("\n") if lines is None else lines
    return {n: line for n, line in enumerate(lines, 1) if re.search(r'[^\s;,|"]', line)}


def _spreadsheet_lines(path: Path) -> list[str]:
    import openpyxl  # slow to import

    require_file(path)
    try:
        with zipfile.ZipFile(path) as archive:
            _check_size(path, sum(member.file_size for member in archive.infolist()))
            for name in (name for name in archive.namelist() if name.endswith((".xml", ".rels"))):
                if b"<!DOCTYPE" in archive.read(name).replace(b"\0", b""):
                    raise ValueError("it declares XML entities")
        book = openpyxl.load_workbook(path, read_only=True, data_only=True)
        with closing(book):
            sheet = book.worksheets[0]
            sheet.reset_dimensions()  # a sheet may claim a billion cells
            rows = [[_cell_text(cell) for cell in row[:_MOST_COLUMNS]] for row in sheet.iter_rows()]
    except InputError:
        raise
    except Exception as error:  # openpyxl has no one class for a damaged file
        raise InputError(f"{path} is not a readable xlsx file ({error}). Save it again.") from None
    return ["\t".join('"' + cell.replace('"', '""') + '"' for cell in row) for row in rows]


def _cell_text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, timedelta):  # a time past midnight, as [h]:mm:ss
        value = (datetime.min + value).time()
    if isinstance(value, int) and re.fullmatch("00+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))  # as it is shown, such as 007
    return "" if value is None else re.sub(r"[\r\n]+", " ", str(value))


def split(line: str, separator: str) -> list[str]:
    """Split a line into cells, minding quotes."""
    text = " ".join(line.split()) if separator == " " else line
    if '"' not in text or len(text) > csv.field_size_limit():
        return [cell.strip() for cell in text.split(separator)]
    cells = next(csv.reader([text], delimiter=separator, skipinitialspace=separator != "\t"))
    return [cell.strip() for cell in cells]


def find_table(path: Path, headings: Collection[str]) -> pd.DataFrame | None:
    """Read the table whose header is the row with most of `headings`; None if no row has any.

    Cells stay text, so that an identifier such as ``007`` survives. The index is the line number,
    and ``attrs["headings"]`` has each column's name as it was written.
    """
    lines = read_lines(path)
    best, header_at, separator = 0.0, 0, ""
    for number, line in list(lines.items())[:_HEADER_WITHIN]:
        for candidate in _SEPARATORS:
            if candidate == " " and re.search(r"[\t;,|]", line):
                continue
            names = [column_name(cell) for cell in split(line, candidate)]
            known = sum(name in headings for name in names)
            # One known word among others, split at spaces, is a title and not a header.
            if known > (candidate == " ") and (score := known + len(names) / 1e4) > best:
                best, header_at, separator = score, number, candidate
    if not best:
        return None
    names = [column_name(cell) for cell in split(lines[header_at], separator)]
    if twice := [name for name in names if name and names.count(name) > 1]:
        raise InputError(f"{path} has two columns named '{twice[0]}'. Remove or rename one.")
    rows = {}
    for number, line in _records(lines, after=header_at).items():
        cells = split(line, separator)
        if any(cells[len(names) :]):
            raise InputError(
                f"{path}, line {number}: {len(cells)} cells under a header of {len(names)}. "
                "Put quotes around a value that contains the separator."
            )
        rows[number] = (cells + [""] * len(names))[: len(names)]
    table = pd.DataFrame(list(rows.values()), index=list(rows), columns=names, dtype=str)
    table.attrs["headings"] = dict(zip(names, split(lines[header_at], separator), strict=True))
    return table.loc[:, table.columns != ""]


def _records(lines: dict[int, str], after: int) -> dict[int, str]:
    """Join the lines of a quoted cell that holds a line break, and drop comments."""
    records: dict[int, str] = {}
    open_at = 0
    for number, line in lines.items():
        if open_at:
            records[open_at] += " " + line
            open_at = 0 if line.count('"') % 2 else open_at
        elif number > after and not line.startswith("# "):
            records[number] = line
            opens_cell = line.count('"') % 2 and re.search(r'(^|[\t;,|])"([^"]|"")*$', line)
            open_at = number if opens_cell else 0
    if open_at:  # never closed, so it was no quoted cell and must not swallow the rest
        return {n: line for n, line in lines.items() if n > after}
    return records


def to_numbers(cells: pd.DataFrame, source: object) -> pd.DataFrame:
    """Convert text cells to numbers, with a decimal point or comma; missing ones become NaN.

    `source` names the file in messages, and the index of `cells` is taken as the line.
    """
    texts = [cell for cell in cells.to_numpy().ravel() if isinstance(cell, str) and "," in cell]
    if texts and all(re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", text) for text in texts):
        raise InputError(
            f"{source}: the comma in '{texts[0]}' may mark decimals or thousands. "
            "Save the numbers with a decimal point and no thousands separator."
        )

    def convert(cell: object, line: object, column: object) -> float:
        if not isinstance(cell, str):
            return np.nan if pd.isna(cell) else float(str(cell))
        if cell.casefold() in MISSING:
            return np.nan
        text = cell.replace("−", "-").replace(",", ".")
        if not re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,2})?", text):
            raise InputError(f"{source}, line {line}: '{cell}' under '{column}' is not a number.")
        return float(text)

    columns = {c: [convert(cell, n, c) for n, cell in cells[c].items()] for c in cells.columns}
    return pd.DataFrame(columns, index=cells.index, dtype=float)


def read_positions(path: Path) -> dict[str, np.ndarray]:
    """Read a table of electrodes, with their names and x, y and z in any unit."""
    table = find_table(path, ["x", "y", "z"])
    if table is None or not {"x", "y", "z"} < set(table):
        raise InputError(f"{path} needs a column of names, and the columns x, y and z.")
    names = table.get("name", table.get("label", table.drop(columns=["x", "y", "z"]).iloc[:, 0]))
    places = to_numbers(table[["x", "y", "z"]], path).set_axis(names).dropna()
    return dict(zip(places.index, places.to_numpy(), strict=True))
