"""From columns to a matrix of numbers, by rules that are learnt from the fitted file alone."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from missinglabels.data import limits
from missinglabels.data.cells import as_text, key, positions, quoted, spellings
from missinglabels.data.numbers import Column, first_cell

_YES_NO = dict.fromkeys(["yes", "y", "true", "t", "1", "1.0"], "yes")
_YES_NO |= dict.fromkeys(["no", "n", "false", "f", "0", "0.0"], "no")


@dataclass(frozen=True)
class Measurement:
    """A column of numbers. A gap gets the median."""

    name: str
    median: float

    @classmethod
    def learn(cls, column: Column) -> "Measurement":
        """The rule for a column of the fitted file."""
        return cls(column.name, pd.Series(column.values, copy=False).median())

    @property
    def names(self) -> list[str]:
        """Its columns in the matrix."""
        return [self.name]

    @property
    def filling(self) -> str:
        """What a gap gets, in words."""
        return f"its median, {self.median:.6g}"

    def encode(self, column: Column, out: np.ndarray, notes: list[str]) -> np.ndarray:
        """Write the column into `out`, and return which cells were filled in."""
        gaps = np.isnan(column.values)
        out[:, 0] = column.values
        out[gaps] = self.median
        return gaps

    def fault(self, column: Column, refuse_gaps: bool) -> str | None:
        """What keeps the column from being used, if anything."""
        return column.fault(refuse_gaps)


@dataclass(frozen=True)
class Category:
    """A column of words, with an indicator for each but the first. A gap gets the commonest."""

    name: str
    levels: list[str]
    commonest: str
    same: Callable[[str], str]  # cells for which this agrees are one level

    @classmethod
    def learn(cls, column: Column) -> "Category":
        """The rule for a column of the fitted file."""
        found = {name for name in spellings(column.cells, key) if not column.is_blank(name)}
        same: Callable[[str], str] = key
        if {_YES_NO.get(name) for name in found} == {"yes", "no"}:
            same = _answer
        elif len(found) == 1:  # only case can tell the levels apart, as in AA, Aa and aa
            same = str
        groups = spellings(column.cells, same)
        counts = {
            next(iter(group)): sum(group.values())
            for name, group in sorted(groups.items())
            if not column.is_blank(key(name))
        }
        commonest = max(counts, key=counts.__getitem__, default="")
        levels = sorted(counts, key=lambda level: len(counts) > 2 and level != commonest)
        return cls(column.name, levels, commonest, same)

    @property
    def names(self) -> list[str]:
        """Its columns in the matrix."""
        return [f"{self.name}={level}" for level in self.levels[1:]]

    @property
    def filling(self) -> str:
        """What a gap gets, in words."""
        return f"its commonest value, {self.commonest!r}"

    def codes(self, column: Column) -> np.ndarray:
        """Each cell's position among the levels; -1 for a gap or a new category."""
        return positions(column.cells, self.levels, self.same)

    def encode(self, column: Column, out: np.ndarray, notes: list[str]) -> np.ndarray:
        """Write the indicators into `out`, and return which cells were filled in."""
        codes = self.codes(column)
        gaps = codes < 0
        if new := [t for t in as_text(column.cells[gaps]).unique() if not column.is_blank(key(t))]:
            notes.append(
                f"Column {self.name!r} holds {quoted(new)}, which the fitted file lacks. A new "
                "category counts as a missing cell."
            )
        codes[gaps] = self.levels.index(self.commonest)
        out[:] = codes[:, None] == np.arange(1, len(self.levels))
        return gaps

    def fault(self, column: Column, refuse_gaps: bool) -> str | None:
        """What keeps the column from being used, if anything."""
        gaps = self.codes(column) < 0 if refuse_gaps else np.False_
        return first_cell(column.cells, np.asarray(gaps), "") if gaps.any() else None


Feature = Measurement | Category


def matrix(
    features: Sequence[Feature], columns: Sequence[Column], refuse_gaps: bool, notes: list[str]
) -> pd.DataFrame:
    """The features of each row that has any, with the gaps filled in."""
    pairs = list(zip(features, columns, strict=True))
    if faults := [text for rule, column in pairs if (text := rule.fault(column, refuse_gaps))]:
        raise ValueError(
            f"{'; '.join(faults)}. Correct the cells, "
            + (
                "allow gaps with --gaps fill"
                if refuse_gaps
                else "name a mark of a missing cell with --unmeasured"
            )
            + ", or leave a column out with --exclude"
        )
    names, rows = [name for rule in features for name in rule.names], columns[0].cells.index
    limits.check("features", len(names), limits.MAX_FEATURES, "Choose some with --features")
    X, gaps, start = np.empty((len(rows), len(names)), order="F"), [], 0
    for rule, column in pairs:
        gaps.append(rule.encode(column, X[:, start : (start := start + len(rule.names))], notes))
    measured = ~np.all(gaps, axis=0)
    if not measured.any():
        raise ValueError("no row has any measurement")
    filled, details = np.any(gaps, axis=0) & measured, []
    for (rule, column), missing in zip(pairs, gaps, strict=True):
        if count := (missing & measured).sum():
            marks = quoted(filter(None, as_text(column.cells[missing]).unique()), 5)
            written = f" (written {marks})" if marks else ""
            details.append(f"{count:,} in {rule.name!r}{written} with {rule.filling}")
    if details:
        notes.append(
            f"{filled.sum():,} row(s) have missing cells: {quoted(rows[filled], 30)}. The cells "
            f"were filled in from the fitted file's column: {'; '.join(details)}. Those rows are "
            "less certain than they seem; --gaps refuse stops at a missing cell."
        )
    frame = pd.DataFrame(X, index=rows, columns=names, copy=False)
    if measured.all():
        return frame
    notes.append(
        f"{(~measured).sum():,} row(s) have no measurement at all, so they are not used and get no "
        f"prediction: {quoted(rows[~measured], 30)}."
    )
    return frame[measured]


def _answer(text: str) -> str:
    return _YES_NO.get(key(text), key(text))
