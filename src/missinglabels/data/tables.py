"""Finding the table in a file as people save it: under a title, among empty rows, on any sheet."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from difflib import get_close_matches
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from missinglabels.data import limits
from missinglabels.data.cells import INVISIBLE, TEXT, Reading, Row, key, quoted
from missinglabels.data.formats import open_file

_NUMBER = re.compile(r"[-+]?[.,]?\d[\d.,]*([eE][-+]?\d+)?")
_BATCH_CELLS = 200_000  # held as Python's strings at one time


@dataclass
class Table:
    """The rows below a header, indexed by their numbers in the file."""

    cells: pd.DataFrame  # text, or numbers where the format stores them so
    notes: list[str]
    delimiter: str | None = None
    numbered: bool = False  # it has no header, and its columns are named 1, 2 and so on
    empty: list[int] = field(default_factory=list)  # the rows that were passed over
    ragged: dict[int, int] = field(default_factory=dict)  # row: cells beyond the header's, or short

    def columns(self, names: Sequence[str]) -> list[str]:
        """The columns that `names` mean, whatever their case and spacing."""
        known: dict[str, list[str]] = {}
        for column in self.cells:
            known.setdefault(key(column), []).append(column)
        found, faults = [], []
        for name in names:
            meant = [name] if name in self.cells else known.get(key(name), [])
            found += meant
            if len(meant) > 1:
                faults.append(f"{name!r} could be any of the columns {quoted(meant)}")
            elif not meant:
                [nearest] = get_close_matches(key(name), known, n=1, cutoff=0.0)
                faults.append(f"there is no column {name!r}; the nearest is {known[nearest][0]!r}")
        if faults:
            raise ValueError(f"{'; '.join(faults)}. The columns are {quoted(self.cells.columns)}")
        return found


class _Layout(NamedTuple):
    """Where a reading puts the table. Of two layouts the greater is the likelier."""

    hits: int = 0  # wanted names that its header has
    shown: bool = False  # it is not on a hidden sheet
    regular: int = 0  # rows as wide as its header
    usual: bool = False  # its delimiter is not the space
    width: int = 0
    start: int = 0  # the number of its first row, which may be the header
    names: Sequence[str] = ()  # none if there seems to be no header


def read_table(
    path: Path,
    expected: Sequence[str],
    encoding: str | None = None,
    sheet: str | None = None,
    header: bool | None = None,
) -> Table:
    """Read the table whose header holds the `expected` names, or failing that the likeliest.

    If `header` is None there should be one, but a row that looks like data is not taken for it.
    """
    notes: list[str] = []
    found = open_file(path, encoding, notes)
    if isinstance(found, pa.Table):
        return _tidy(Table(_frame(found, range(1, len(found) + 1)), notes), found.column_names)
    wanted = set(map(key, expected))
    reading, layout, head = _choose(found, wanted, sheet, header, notes)
    if header is not False and not layout.names:
        doubt = f"seems to be no header, since row {layout.start} looks like data"
        seen = {key(cell) for row in head if row.number == layout.start for cell in row.cells}
        if header or wanted & seen or not wanted <= _numbers(layout.width):
            raise ValueError(
                f"there {doubt}. Pass --no-header, and give --label the column's number, from 1 "
                f"to {layout.width}"
            )
        notes.append(f"There {doubt}, so the columns are numbered from 1, as by --no-header.")
    header = bool(layout.names)
    if above := sum(row.number < layout.start for row in head):
        notes.append(
            f"The {'header' if header else 'first row of data'} is row {layout.start}; {above} "
            "row(s) of text above it were passed over."
        )
    table = _collect(reading, layout.start + header, layout.width, notes)
    table.numbered = not header
    return _tidy(table, layout.names or [""] * layout.width)


def _choose(
    readings: list[Reading],
    wanted: set[str],
    sheet: str | None,
    header: bool | None,
    notes: list[str],
) -> tuple[Reading, _Layout, list[Row]]:
    """The likeliest reading, its layout, and its first rows."""
    titles = [reading.sheet for reading in readings if reading.sheet is not None]
    if titles and sheet is not None:
        readings = [reading for reading in readings if key(str(reading.sheet)) == key(sheet)]
        if not readings:
            raise ValueError(f"there is no sheet {sheet!r}; the sheets are {quoted(titles)}")
    heads = {reading: head for reading in readings if (head := _head(reading))}
    if not heads:
        for reading in readings[:1]:
            list(reading.rows())  # it may have a fault to tell of
        raise ValueError("it is empty")
    layouts = {reading: _layout(reading, head, wanted, header) for reading, head in heads.items()}
    reading = max(layouts, key=lambda reading: layouts[reading][:5])
    best = layouts[reading]
    if titles and len(readings) > 1:
        rivals = [other.sheet for other, layout in layouts.items() if layout[:2] == best[:2]]
        if len(rivals) > 1 and best.hits == len(wanted):
            raise ValueError(
                f"sheets {quoted(rivals)} all have the columns: choose one with --sheet"
            )
        notes.append(
            f"The table is that on {'' if best.shown else 'the hidden '}sheet {reading.sheet!r}."
        )
    return reading, best, heads[reading]


def _head(reading: Reading) -> list[Row]:
    head: list[Row] = []
    with suppress(ValueError):  # a wrong delimiter may fail; the chosen one fails again later
        head.extend(islice((row for row in reading.rows() if any(row.cells)), limits.MARGIN_ROWS))
    return head


def _layout(reading: Reading, head: list[Row], wanted: set[str], header: bool | None) -> _Layout:
    named = header is not False
    filled = [sum(map(bool, row.cells)) for row in head]
    hits = [len(wanted.intersection(map(key, row.cells))) * named for row in head]
    # A header names what is wanted. Failing that, it is the first row about as full as the rest.
    enough = max(2, _commonest(filled) - 1 if named else _commonest(filled) // 2)
    full = (
        count >= enough or (not named and any(map(_NUMBER.fullmatch, row.cells)))
        for count, row in zip(filled, head, strict=True)
    )
    first = next((i for i, is_full in enumerate(full) if is_full), 0)
    best = max(range(len(head)), key=lambda i: (hits[i], filled[i], -i))
    sure = header and hits[best]
    if not sure and (not hits[best] or _is_data(head[best], head, wanted)):
        best = first
    names, below = head[best].cells, [row.cells for row in head[best + 1 :]]
    if not named or (not sure and _is_data(head[best], head, wanted)):
        names, width = [], _commonest([len(row.cells) for row in head])
        hits[best] = len(wanted & _numbers(width)) * (not named)
    else:
        names = ["", *names] if _has_row_names(names, below) else names
        width = len(names)
    regular = sum(len(cells) == width for cells in below) + 1 if width > 1 else 0
    if reading.last_resort and reading.delimiter and 2 * regular <= len(below):
        return _Layout(width=1, start=head[0].number, names=head[0].cells[:1])  # spaces in a title
    shown = not (reading.last_resort and reading.sheet)
    usual = not reading.last_resort
    return _Layout(hits[best], shown, regular, usual, width, head[best].number, names)


def _numbers(width: int) -> set[str]:
    return set(map(str, range(1, width + 1)))


def _commonest(counts: list[int]) -> int:
    return max((times, count) for count, times in Counter(counts).items())[1]


def _is_data(row: Row, head: list[Row], wanted: set[str]) -> bool:
    """Whether a row's cells are numbers, or recur in their columns, as names would not."""
    others = {cell for other in head if other.cells != row.cells for cell in enumerate(other.cells)}
    cells = {place: text for place, text in enumerate(row.cells) if text}
    numbers = [text for text in cells.values() if _NUMBER.fullmatch(text)]
    recurring = [t for place, t in cells.items() if (place, t) in others and t not in numbers]
    serial = [float(text) if text.isdecimal() else np.nan for text in numbers]
    if row is head[0] and not recurring and set(np.diff(serial)) == {1}:
        return False  # the columns are named 0, 1, 2, or after years
    names = {key(text) for text in cells.values() if text not in (*numbers, *recurring)}
    return 2 * len(names) < len(cells) and not names & wanted


def _has_row_names(names: list[str], below: list[list[str]]) -> bool:
    """R writes a name at the start of each row, and nothing above them in the header."""
    longer = [cells for cells in below if len(cells) == len(names) + 1]
    starts = {cells[0] for cells in longer if not re.fullmatch(r"(-?\d*[.,]\d+)?", cells[0])}
    return len(starts) == len(longer) > 0.9 * len(below) and any(cells[-1] for cells in longer)


def _collect(reading: Reading, first: int, width: int, notes: list[str]) -> Table:
    """The rows from `first` on, all made `width` cells wide."""
    limits.check_shape(0, width)
    if (regular := reading.at_once(first, width)) is not None:
        return Table(_frame(regular, range(first, first + len(regular))), notes, reading.delimiter)
    table, numbers, batches = Table(pd.DataFrame(), notes, reading.delimiter), [], []
    rows = (row for row in reading.rows() if row.number >= first)
    while batch := list(islice(rows, 1 + _BATCH_CELLS // width)):
        table.empty += [row.number for row in batch if not any(row.cells)]
        batch = [row for row in batch if any(row.cells)]
        for number, cells in batch:
            if len(cells) < width or any(cells[width:]):
                table.ragged[number] = len(cells) - width
                cells[width - 1 :] = [" ".join(cells[width - 1 :]).strip()] * (len(cells) >= width)
            cells[width:] = []
            cells += [""] * (width - len(cells))
        numbers += [row.number for row in batch]
        limits.check_extent(max(len(numbers), len(table.empty) // 3), 1)
        limits.check_extent(len(numbers), width)
        columns = [pa.array([row.cells[j] for row in batch], pa.string()) for j in range(width)]
        batches.append(pa.record_batch(columns, list(map(str, range(width)))))
    if not numbers:
        raise ValueError("it has no rows of data")
    table.cells = _frame(pa.Table.from_batches(batches), numbers)
    return table


def _frame(cells: pa.Table, numbers: Sequence[int]) -> pd.DataFrame:
    columns = map(pd.arrays.ArrowExtensionArray, cells.columns)
    return pd.DataFrame(dict(enumerate(columns)), index=pd.Index(numbers), copy=False)


def _filled(cells: pd.Series) -> np.ndarray:
    return (cells != "" if cells.dtype == TEXT else cells.notna()).to_numpy(dtype=bool)


def _tidy(table: Table, names: Sequence[str]) -> Table:
    """Name the columns, and leave out the empty rows and the empty columns that have no name."""
    cells, filled = table.cells, np.zeros(len(table.cells), dtype=bool)
    for place in cells:
        if not filled.all():
            filled |= _filled(cells[place])
    if not filled.any():
        raise ValueError("it has no rows of data")
    if not filled.all():
        table.empty += cells.index[~filled].tolist()
        cells = cells[filled]
    if passed := sum(row > cells.index[0] for row in table.empty):
        table.notes.append(f"{passed} empty row(s) were passed over.")
    names = [name.strip().translate(INVISIBLE) for name in names]
    for place in [place for place in cells if not (names[place] or _filled(cells[place]).any())]:
        del cells[place]
    cells.columns = [str(j + 1) if table.numbered else names[j] or f"Unnamed: {j}" for j in cells]
    if cells.columns.has_duplicates:
        repeated = cells.columns[cells.columns.duplicated()].unique()
        raise ValueError(f"more than one column is named {quoted(repeated)}: rename them")
    table.cells = cells
    return table
