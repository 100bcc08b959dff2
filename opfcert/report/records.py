"""Split a file of results into records, as opfcert wrote it or as a spreadsheet or editor saved it."""

import codecs
import csv
import io
import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from opfcert.errors import InputError
from opfcert.report.rows import cell_text

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16's, which it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SPACE = re.compile(r"\s*")
_TITLE_LINES = 20  # how far down a header is looked for


@dataclass(frozen=True)
class Record:
    """The values of one row by field name, not yet checked."""

    place: str  # "results.csv, line 3"
    values: dict[str, Any]
    delimiter: str | None = None  # in CSV, where every value is text


def split_records(data: bytes, name: str) -> list[Record]:
    """The rows of a CSV or JSON file. The content tells which it is."""
    # The second mark is DOS's end of file, which `copy` appends.
    text = re.sub(r"\r+\n|\r", "\n", _decode(data, name)).replace("\ufeff", "").rstrip("\x1a")
    if not text.strip():
        return []
    return list(_json_records(text, name) if text.lstrip()[0] in "{[" else _csv_records(text, name))


def _decode(data: bytes, name: str) -> str:
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise InputError(f"{name}: this is a workbook or an archive; save the results as CSV (UTF-8) or JSON")
    unmarked = "utf-16-be" if data[:1] == b"\0" else "utf-16-le" if data[1:2] == b"\0" else "utf-8"
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), unmarked)
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        number = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{name}, line {number}: the text is not {encoding.upper()}; save the file as UTF-8"
        ) from error


def _json_records(text: str, name: str) -> Iterator[Record]:
    """Objects one after another, however they are spaced, or in a list."""
    decoder = json.JSONDecoder()
    start, end, number = 0, 0, 1
    while (space := _SPACE.match(text, end)) and space.end() < len(text):
        number += text.count("\n", start, space.end())
        start = space.end()
        try:
            value, end = decoder.raw_decode(text, start)
        except json.JSONDecodeError as error:
            raise InputError(f"{name}, line {error.lineno}: broken JSON ({error.msg})") from error
        except (RecursionError, ValueError) as error:
            raise InputError(f"{name}, line {number}: the JSON is too deep, or a number too long") from error
        for index, item in enumerate(value if isinstance(value, list) else [value], 1):
            place = f"{name}, item {index}" if isinstance(value, list) else f"{name}, line {number}"
            if not isinstance(item, dict):
                raise InputError(f"{place}: a result must be a JSON object")
            yield Record(place, item)


def _csv_records(text: str, name: str) -> Iterator[Record]:
    lines = io.StringIO(text).readlines()
    try:
        first, delimiter = _find_header(lines, name)
        padded = f"{delimiter} " in lines[first]
        reader = csv.reader(lines[first:], delimiter=delimiter, skipinitialspace=padded, strict=True)
        columns = _column_names(next(reader))
        if repeated := [column for column in columns if column and columns.count(column) > 1]:
            raise InputError(f"{name}, line {first + 1}: the column {repeated[0]!r} appears twice")
        for cells in reader:
            place = f"{name}, line {first + reader.line_num}"
            if not "".join(cells).strip() or _column_names(cells) == columns:  # files joined by `cat`
                continue
            if len(cells) < len(columns) or "".join(cells[len(columns) :]).strip():
                raise InputError(f"{place}: {len(cells)} cells under a header of {len(columns)}")
            pairs = zip(columns, cells, strict=False)
            yield Record(place, {column: cell_text(cell) for column, cell in pairs if cell}, delimiter)
    except csv.Error as error:
        raise InputError(f"{name}: broken CSV, with a quote unclosed or out of place ({error})") from error


def _find_header(lines: list[str], name: str) -> tuple[int, str]:
    for index, text in enumerate(lines[:_TITLE_LINES]):
        for delimiter in ",;\t|":
            if {"case", "status"} <= set(_column_names(next(csv.reader([text], delimiter=delimiter)))):
                return index, delimiter
    raise InputError(
        f"{name}: no header with the columns 'case' and 'status'; "
        "results come from `opfcert run` with --format csv or --format json"
    )


def _column_names(cells: list[str]) -> list[str]:
    return [re.sub(r"[\s-]+", "_", cell.strip().lower()) for cell in cells]
