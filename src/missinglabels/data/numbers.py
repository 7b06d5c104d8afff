"""Numbers written with a decimal point or a decimal comma, and telling which is meant."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from missinglabels.data import limits
from missinglabels.data.cells import BLANKS, TEXT, as_text, matches, quoted
from missinglabels.data.tables import Table

# Among numbers these too mean "no value". Among words they may be categories.
_GAPS = BLANKS | {"-", "--", "---", "–", "—", "..", "...", "*", "none", "nil", "missing"}
_GAPS |= {"unknown", "unk", "nd", "n.d.", "n/d", "not measured", "not recorded", "not available"}
_SPACES = " '\u00a0\u202f\u2009\u2019"
_OTHER = {".": ",", ",": "."}
_VALID = {
    mark: rf"[-+−]?((\d+|[1-9]\d{{0,2}}([{other}{_SPACES}]\d{{3}})+)([{mark}]\d*)?|[{mark}]\d+)"
    r"([eE][-+]?\d+)?"
    for mark, other in _OTHER.items()
}
# Nearly numbers: with a currency or a unit, or negative in an accountant's style.
_DRESSED = (
    r"[-+(]?[$€£¥] ?[-+]?[\d.,]+\)?|\([\d.,]+\)|[\d.,]+-"
    r"|[-+]?[\d.,]+( ?[%‰$€£°]\S{0,2}|\s[A-Za-zµ/²³]{1,5})"
)
_TWOFOLD = r"[-+−]?[1-9]\d{0,2}[.,]\d{3}([eE][-+]?\d+)?"  # 1,234 is a number either way
_GLANCE = 1000  # cells that usually show which mark a column has


class Column:
    """One column of a table, read as numbers as far as it can be."""

    def __init__(self, cells: pd.Series, file: "Columns") -> None:
        self.cells, self.name, self._file = cells, str(cells.name), file

    @cached_property
    def values(self) -> np.ndarray:
        """The numbers; NaN for a gap, and for a cell that is not a number."""
        values = self._plain if self.mark == "." else None
        if values is None:
            valid = matches(self.cells, _VALID[self.mark])
            values = _floats(pc.if_else(valid, pa.array(self.with_points), None))
        if codes := self._file.codes:
            values = np.where(np.isin(values, codes), np.nan, values)
        return values

    @cached_property
    def numeric(self) -> np.ndarray:
        """Which cells are numbers under either mark, or nearly numbers."""
        if self._plain is not None:
            return ~np.isnan(self._plain)
        return matches(self.cells, "|".join([*_VALID.values(), _DRESSED]))

    @cached_property
    def words(self) -> np.ndarray:
        """Which cells are neither `numeric` nor marks of a gap."""
        return ~self.numeric & ~self._marked if self._plain is None else self.numeric & False

    @property
    def holds_numbers(self) -> bool:
        """Whether at least half of the cells that hold anything are `numeric`."""
        return bool(self.numeric.any() and self.numeric.sum() >= self.words.sum())

    @cached_property
    def with_points(self) -> pd.Series:
        """The cells, with each number written plainly and with a decimal point."""
        if self._plain is not None and self.mark == ".":
            return self.cells
        text = pa.array(self.cells)
        plain = pc.replace_substring_regex(text, f"[{_OTHER[self.mark]}{_SPACES}]", "")
        plain = pc.replace_substring(pc.replace_substring(plain, ",", "."), "−", "-")
        valid = matches(self.cells, _VALID[self.mark])
        return pd.Series(pc.if_else(valid, plain, text), self.cells.index, TEXT)

    @cached_property
    def mark(self) -> str:
        """The decimal mark that the column most likely has."""
        return self._known_mark or "."

    def is_blank(self, word: str) -> bool:
        """Whether a word, in lower case, marks a gap even in a column of words."""
        return word in BLANKS or word in self._file.marks

    def fault(self, refuse_gaps: bool) -> str | None:
        """What keeps the column from being fitted, if anything."""
        if not self._file.decimal and self.cells.dtype == TEXT:
            # Other cells may show that a mark is a decimal one, never that it groups thousands.
            known = self._known_mark
            if not (known == "." and self._plain is not None):
                twofold = matches(
                    self.cells, _TWOFOLD.replace("[.,]", f"[{_OTHER.get(known, '.,')}]")
                )
                if twofold.any():
                    return first_cell(
                        self.cells,
                        twofold,
                        ", which is ambiguous (pass --decimal . or --decimal ,)",
                    )
        gaps = np.isnan(self.values)
        if gaps.any() and self._plain is None:
            unread = gaps & ~self._marked & ~matches(self.cells, _VALID[self.mark])
            if unread.any():
                return first_cell(self.cells, unread, ", which is not a usable number")
        if (large := np.abs(self.values) > limits.MAX_VALUE).any():
            return first_cell(self.cells, large, f", and the limit is {limits.MAX_VALUE:g}")
        return first_cell(self.cells, gaps, "") if refuse_gaps and gaps.any() else None

    @cached_property
    def _marked(self) -> np.ndarray:
        marks = pa.array(sorted(_GAPS | self._file.marks))
        return np.asarray(pc.is_in(pc.utf8_lower(pa.array(self.cells)), marks))

    @cached_property
    def _plain(self) -> np.ndarray | None:
        """The numbers, if Arrow can read them all. Most columns need nothing slower."""
        cells = pa.array(self.cells)
        with suppress(pa.ArrowInvalid):
            _floats(cells[:_GLANCE])  # failing is slow, so fail early
            return _floats(cells)
        with suppress(pa.ArrowInvalid):
            cells = pc.if_else(self._marked, None, cells)
            _floats(cells[:_GLANCE])
            return _floats(cells)
        return None

    @cached_property
    def evidence(self) -> str:
        """The decimal mark that explains more cells than the other can; "" if neither is needed."""
        if self.cells.dtype != TEXT:
            return ""
        if self._plain is not None:  # no cell has a comma, so one that needs the point settles it
            parts = self.cells.iloc[:_GLANCE], self.cells
            return "." * any(
                (matches(cells, r".*\..*") & ~matches(cells, _TWOFOLD)).any() for cells in parts
            )
        point, comma = (matches(self.cells, _VALID[mark]) for mark in ".,")
        return "" if (point == comma).all() else "." if point.sum() >= comma.sum() else ","

    @cached_property
    def _known_mark(self) -> str:
        if self.cells.dtype != TEXT:
            return "."
        if mark := self._file.decimal or self.evidence:
            return mark
        return self._file.usual_mark if matches(self.cells, _TWOFOLD).any() else "."


class Columns:
    """The columns of a table, which may tell each other what the decimal mark is."""

    def __init__(self, table: Table, decimal: str | None, unmeasured: Sequence[str] = ()) -> None:
        self.cells, self.delimiter, self.decimal = table.cells, table.delimiter, decimal
        self.marks = {mark.strip().lower() for mark in unmeasured}
        self.codes = pd.to_numeric(pd.Series(unmeasured), errors="coerce").dropna().tolist()

    def __getitem__(self, name: str) -> Column:
        return Column(self.cells[name], self)

    def __iter__(self) -> Iterator[Column]:
        return (self[name] for name in self.cells)

    @cached_property
    def usual_mark(self) -> str:
        """The mark for a column that shows none of its own; "" if the file leaves it open."""
        marks = {column.evidence for column in self if column.holds_numbers} - {""}
        if not marks and self.delimiter != ";":
            return "."
        return marks.pop() if len(marks) == 1 else ""


def first_cell(cells: pd.Series, wrong: np.ndarray, why: str) -> str:
    """Words for the first of a column's `wrong` cells."""
    [(row, text)] = as_text(cells[wrong].iloc[:1]).items()
    more = f" ({wrong.sum() - 1:,} more in that column)" if wrong.sum() > 1 else ""
    what = f"holds {quoted([text])}" if text else "is blank"
    return f"row {row}, column {cells.name!r} {what}{why}{more}"


def _floats(cells: pa.Array) -> np.ndarray:
    return cells.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
