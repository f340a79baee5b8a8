"""The one reader of tables: text, xlsx, SPSS, Stata and SAS. Every cell stays text."""

import codecs
import csv
import io
import logging
import math
import os
import re
import unicodedata
import zipfile
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from cohgraph.errors import InputError
from cohgraph.words.levels import means_none
from cohgraph.words.lists import listing
from cohgraph_ingest.sources.cells import is_blank, is_missing, is_number, number_or_nan
from cohgraph_ingest.sources.files import require_file
from cohgraph_ingest.sources.spelling import plain
from cohgraph_ingest.sources.text import decoded

log = logging.getLogger(__name__)

_OF_PACKAGES = {".sav": "sav", ".zsav": "sav", ".dta": "dta", ".sas7bdat": "sas7bdat"}
_TOTALS = ("total", "totals", "grand total", "summe", "gesamt")
_RATE = re.compile(
    r"\b(?:sampl(?:e|ing)[ _]?(?:rate|frequency)|sampling)(?: ?[(\[]Hz[)\]])? *[:=] *(?:eeg_?)?"
    r"(\d+(?:\.\d+|,\d+(?= ?k?Hz))?)( ?kHz)?",
    re.IGNORECASE,
)
_LABEL_TITLE = re.compile(r"(ch(an(nel)?)?|electrode)?s?[ _]?((label|name)s?)?", re.IGNORECASE)

Aliases = Mapping[str, Sequence[str]]


class Row(NamedTuple):
    line: int
    cells: list[str]


class Record(NamedTuple):
    """A row's cells by column name. Empty and `n/a` cells are left out."""

    line: int
    cells: dict[str, str]


def read_rows(path: Path) -> list[Row]:
    """Trimmed, and without blank rows, comments, a last row of totals, or empty outer columns."""
    require_file(path)
    readers = dict.fromkeys((".xlsx", ".xlsm"), _sheet_rows)
    readers |= dict.fromkeys(_OF_PACKAGES, _package_rows)
    numbered = readers.get(path.suffix.lower(), _text_rows)(path)
    rows = [Row(line, [cell.strip() for cell in cells]) for line, cells in numbered]
    rows = [row for row in rows if any(row.cells) and not row.cells[0].startswith(("# ", "```"))]
    if rows[2:] and rows[-1].cells[0].casefold() in _TOTALS:
        rows.pop()
    if not rows:
        raise InputError(f"{path.name}: the table is empty.")
    filled = [[i for i, cell in enumerate(row.cells) if cell] for row in rows]
    first = min(at[0] for at in filled)
    last = max(at[-1] for at in filled)
    return [Row(line, cells[first : last + 1]) for line, cells in rows]


def read_records(
    path: Path, required: Sequence[str], aliases: Aliases | None = None
) -> list[Record]:
    """The rows under the first row that names the required columns; titles above it are skipped.

    Column names become lower case with underscores, and each alias becomes its key.
    """
    rows = read_rows(path)
    for position, row in enumerate(rows):
        header = column_names(row.cells, aliases)
        if set(required) <= set(header):
            body = [below for below in rows[position + 1 :] if below.cells != row.cells]
            return _records(path, header, body)
    widest = max(rows[:10], key=lambda row: sum(map(bool, row.cells)))
    columns = "columns" if len(required) > 1 else "column"
    raise InputError(
        f"{path.name}: no header with the {columns} {listing(required)}; "
        f"line {widest.line} has {listing(widest.cells)}. Add or rename the column."
    )


def read_labels(given: Sequence[str]) -> tuple[str, ...]:
    """Channel labels: listed with commas, or in a file, as one row or as a column."""
    if len(given) != 1 or ("," in given[0] and not os.path.isfile(given[0])):  # noqa: PTH113
        return tuple(part.strip() for text in given for part in text.split(","))
    rows = [[cell for cell in row.cells if cell] for row in read_rows(Path(given[0]))]
    rows = [cells for cells in rows if not cells[0].startswith(("#", "%"))] or rows
    if len(rows) == 1:
        return tuple(rows[0]) if rows[0][1:] else tuple(rows[0][0].split())
    if rows[0][0].startswith("EEG") and len(rows[0]) == 2:  # as in `EEG Fp1`, cut at its space
        rows = [[" ".join(cells)] for cells in rows]
    titles = [i for i, cell in enumerate(rows[0]) if _LABEL_TITLE.fullmatch(cell)]
    words = [i for i, cell in enumerate(rows[-1]) if not is_number(cell)]
    column = next((i for i in titles if i in words), next(iter(words), 0))
    body = rows[bool(titles) :]
    if any(len(cells) <= column for cells in body):
        raise InputError(f"{Path(given[0]).name}: write one label to a line, or all in one line.")
    return tuple(cells[column] for cells in body)


def stated_rate(path: Path) -> float | None:
    """The sampling rate in the opening lines of a table of signals, as headsets write it."""
    if path.suffix.lower() not in (".csv", ".tsv", ".txt") or not path.is_file():
        return None
    with path.open("rb") as file:
        opening = str(decoded(file.read(4096).replace(b"\0", b"")))
    found = _RATE.search(opening)
    return float(found[1].replace(",", ".")) * (1000 if found[2] else 1) if found else None


def column_names(cells: Sequence[str], aliases: Aliases | None = None) -> list[str]:
    names = [re.sub(r"[\s-]+", "_", cell.casefold()) for cell in cells]
    for name, others in (aliases or {}).items():
        if name not in names and (other := next((o for o in others if o in names), None)):
            names[names.index(other)] = name
    return names


def require_filled(path: Path, records: list[Record], *columns: str) -> None:
    for (line, cells), column in product(records, columns):
        if column not in cells:
            raise InputError(f"{path.name}, line {line}: the {column} is empty; fill it in.")


def require_one_spelling(path: Path, records: list[Record], column: str) -> None:
    """`S01` beside `s01` would silently be a person of its own."""
    first: dict[str, str] = {}
    for line, cells in records:
        text = cells.get(column, "")
        words = unicodedata.normalize("NFKC", text).casefold().rstrip(".").split()
        other = first.setdefault(" ".join(words), text)
        if other != text:
            raise InputError(
                f'{path.name}, line {line}: the {column} "{text}" is also written "{other}". '
                "Spell them alike, or clearly apart."
            )


def to_number(cell: str, path: Path, line: int) -> float:
    """NaN only if the cell is missing."""
    if math.isnan(number := number_or_nan(cell)) and not is_missing(cell):
        raise InputError(
            f'{path.name}, line {line}: "{cell}" is not a number; write it as in 1234.5.'
        )
    return number


def decode(path: Path) -> str:
    found = decoded(_with_byte_order(path.read_bytes()))
    text = re.sub(r"\r+\n|\r", "\n", str(found)).rstrip("\0")
    if "\0" in text:
        raise InputError(f"{path.name} is not a text table; save it as CSV, TSV or xlsx.")
    if not found.encoding.startswith("utf"):
        lines = enumerate(text.split("\n"), 1)
        number, line = next((number, line) for number, line in lines if not line.isascii())
        log.warning(
            '%s is not UTF-8, so it was read as Western European; line %d then says "%s". '
            "If that is wrong, save it as CSV UTF-8.",
            path.name,
            number,
            line[:80],
        )
    return plain(text)


def _with_byte_order(data: bytes) -> bytes:
    """charset-normalizer knows UTF-16 only by its mark, which a script may leave out."""
    opening = data[:400]
    odd, even = opening[1::2].count(0), opening[::2].count(0)
    if abs(odd - even) <= len(opening) // 4:
        return data
    return (codecs.BOM_UTF16_LE if odd > even else codecs.BOM_UTF16_BE) + data


def _text_rows(path: Path) -> list[tuple[int, list[str]]]:
    text = decode(path)
    if hint := re.match(r'"?sep=(.)"?\n', text):  # Excel's own first line
        text, separator = "\n" + text[hint.end() :], hint[1]
    else:
        separator = _separator(text.split("\n", 200)[:200])
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        rows = [(reader.line_num, cells) for cells in reader]
    except csv.Error as error:
        raise InputError(f"{path.name}, line {reader.line_num}: {error}.") from error
    if text.count('"') % 2 and rows and any("\n" in cell for cell in rows[-1][1]):
        raise InputError(f"{path.name}: a quotation mark is never closed; close or remove it.")
    return rows


def _separator(lines: list[str]) -> str:
    """The one that cuts most lines to one width. On a tie, commas may be decimal commas."""

    def agreeing(separator: str) -> int:
        try:
            rows = list(csv.reader(filled, delimiter=separator, skipinitialspace=True))
        except csv.Error:
            return 0
        widths = Counter(len(row) for row in rows if len(row) > 1)
        # Spaces also occur within cells, so they count only where nothing else divides the lines.
        return max(widths.values(), default=0) if 2 * widths.total() > len(rows) else 0

    filled = [line.strip(" ") for line in lines if line.strip() and not line.startswith("%")]
    if filled and all(line.count(";") > 1 for line in filled):  # ragged rows agree on no width
        return ";"
    best = max("\t;|,", key=agreeing)
    return best if agreeing(best) or not agreeing(" ") else " "


def _sheet_rows(path: Path) -> list[tuple[int, list[str]]]:
    import openpyxl  # slow to import, and most tables are text

    try:
        with path.open("rb") as file:
            sheets = openpyxl.load_workbook(file, data_only=True).worksheets
    except (zipfile.BadZipFile, KeyError, ValueError) as error:
        raise InputError(f"{path.name} is no readable workbook; save it again as xlsx.") from error
    filled = [sheet for sheet in sheets if any(any(row) for row in sheet.values)] or sheets
    if len(filled) > 1:
        log.warning('%s has several sheets; only "%s" was read.', path.name, filled[0].title)
    return [(i, [_cell_text(cell) for cell in row]) for i, row in enumerate(filled[0].rows, 1)]


def _package_rows(path: Path) -> list[tuple[int, list[str]]]:
    """What the file declares as missing is empty."""
    import pyreadstat  # few tables need it

    read = getattr(pyreadstat, f"read_{_OF_PACKAGES[path.suffix.lower()]}")
    try:
        columns, about = read(path, output_format="dict")
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError) as error:
        raise InputError(f"{path.name} cannot be read ({error}). Save it as CSV.") from error
    labels = about.variable_value_labels
    texts = ([name, *_labeled(values, labels.get(name, {}))] for name, values in columns.items())
    return [(line, list(cells)) for line, cells in enumerate(zip(*texts, strict=True), 1)]


def _labeled(values: Sequence[Any], labels: Mapping[Any, str]) -> list[str]:
    """A scale that has labels only at its ends stays numbers."""
    absent = {code for code, label in labels.items() if means_none(label)}
    held = [None if value != value or value in absent else value for value in values]
    if all(value in labels for value in held if value not in (None, "")):
        held = [labels.get(value) for value in held]
    # Stata's floats have single precision, which would show as 23.399999618530273.
    texts = (f"{x:.7g}" if isinstance(x, float) and x % 1 else str(x) for x in held)
    return [
        "" if value is None else plain(text).removesuffix(".0" * isinstance(value, float))
        for value, text in zip(held, texts, strict=True)
    ]


def _cell_text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, int | float) and not isinstance(value, bool) and value == int(value):
        padded = re.fullmatch("0+", cell.number_format)  # shown as 007, stored as 7
        return str(int(value)).zfill(len(padded[0]) if padded else 0)
    return "" if value is None else plain(str(value)).removesuffix(" 00:00:00")


def _records(path: Path, header: list[str], rows: list[Row]) -> list[Record]:
    header = ["" if name == "complete?" else name for name in header]  # REDCap's, once per form
    repeated = [name for name, count in Counter(header).items() if name and count > 1]
    if repeated:
        raise InputError(f"{path.name}: the column {repeated[0]} appears twice; rename one.")
    for line, cells in rows:
        if any(cells[len(header) :]):
            raise InputError(
                f"{path.name}, line {line}: more cells than the header has. "
                "Put quotes around a value that holds the separator."
            )
    return [Record(line, _filled(header, cells)) for line, cells in rows]


def _filled(header: list[str], cells: list[str]) -> dict[str, str]:
    pairs = zip(header, cells, strict=False)
    return {name: cell for name, cell in pairs if name and not is_blank(cell)}
