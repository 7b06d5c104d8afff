"""Which columns of a table are features, and which class each row's label names."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from missinglabels.data import limits
from missinglabels.data.numbers import BLANKS, Numbers
from missinglabels.data.tables import Table, key, quoted

_UNIT = "row|case|record|sample|subject|patient|participant"
_IDENTIFIER = re.compile(
    rf"(^|[\W_]|{_UNIT})id\d*$|^id[\W_]|^(unnamed: \d+|__index_level_\d+__|#|[pu]id|mrn)$"
)
_COUNTER = re.compile(rf"^(({_UNIT}|index|no|nr|number)[\W_]*)+$")
_DOUBTFUL = re.compile(r"unknown|unlabell?ed|missing|none|-1|\W+|#.*")


def read_features(
    numbers: Numbers, label: str, chosen: Sequence[str] | None, excluded: Sequence[str]
) -> pd.DataFrame:
    """The columns `chosen`, or else all that hold measurements, less those `excluded`."""
    table = numbers.table
    unwanted = {table.column(name) for name in _split(table, excluded)}
    names = [name for name in table.cells if name != label]
    if chosen is not None:
        names = list(dict.fromkeys(map(table.column, _split(table, chosen))))
        if label in names:
            raise ValueError(f"the label column {label!r} cannot also be a feature")
    names = [name for name in names if name not in unwanted]
    if chosen is None:
        kinds = {name: numbers.kind(name) for name in names}
        for name in names:
            if kinds[name] == "numbers" and _numbers_the_rows(name, table.cells[name]):
                kinds[name] = "counter"
        for kind, reason in (
            ("text", "they hold text"),
            ("empty", "they are empty"),
            ("counter", "they look like row numbers or identifiers (--features overrides this)"),
        ):
            if skipped := [name for name in names if kinds[name] == kind]:
                table.notes.append(f"Columns not fitted because {reason}: {quoted(skipped, 50)}.")
        names = [name for name in names if kinds[name] == "numbers"]
    if not names:
        raise ValueError(" ".join(["no column of measurements is left to fit.", *table.notes]))
    limits.check("features", len(names), limits.MAX_FEATURES, "Choose some with --features")
    X = pd.DataFrame({name: numbers.values(name) for name in names}, index=table.cells.index)
    for last in range(max(len(X) - 5, 10), len(X)):
        above = X.iloc[:last]
        outside = ((X.iloc[last] > above.max()) | (X.iloc[last] < above.min())).any()
        if outside and np.allclose(X.iloc[last], above.sum(), rtol=1e-3, atol=0):
            raise ValueError(f"row {X.index[last]} holds the sums of the rows above: remove it")
    return X


def read_labels(table: Table, label: str, markers: Sequence[str]) -> pd.Categorical:
    """Each row's class, in its commonest spelling, or NaN where the label is missing."""
    counts = table.cells[label].value_counts(sort=False)
    advice = f"Is {label!r} the column of labels?"
    if len(counts) > 20 * limits.MAX_CLASSES:
        limits.check("classes", len(counts), limits.MAX_CLASSES, advice)
    keys = {text: _label_key(text) for text in counts.index}
    absent = {*BLANKS, *map(_label_key, markers)}
    found = set(keys.values())
    for marker in markers:
        if marker and _label_key(marker) not in found:
            table.notes.append(f"No label is {marker!r}, which was named as a missing label.")
    if not markers and "-1" in found and len(found - absent) > 2:
        if found & absent:
            raise ValueError(
                f"column {label!r} holds both missing labels and -1: pass --unlabelled=-1 if -1 "
                "is missing too, or --unlabelled=NA if it is a class"
            )
        absent.add("-1")

    spellings: dict[str, list[str]] = {}
    for text in counts.sort_values(ascending=False, kind="stable").index:
        spellings.setdefault(keys[text], []).append(text)
    classes = sorted(found - absent)
    limits.check("classes", len(classes), limits.MAX_CLASSES, advice)
    if all(re.fullmatch(r"-?\d+", name) for name in classes):
        classes.sort(key=int)
    names = [re.sub(r"^(-?\d+)[.,]0*$", r"\1", spellings[name][0]) for name in classes]

    if marks := [text for text in keys if text and keys[text] in absent]:
        table.notes.append(f"Read as a missing label: {quoted(marks)}.")
    for name in classes:
        if len(spellings[name]) > 1:
            table.notes.append(f"Read as one class: {quoted(spellings[name])}.")
        odd = counts[spellings[name]].sum() == 1 or name.rstrip(".,;:!?") in found - {name}
        if len(classes) > 2 and (odd or _DOUBTFUL.fullmatch(name)):
            table.notes.append(
                f"{spellings[name][0]!r} was read as a class of its own. Correct it if it is a "
                "slip, or name it with --unlabelled if it marks a missing label."
            )
    codes = {text: classes.index(k) if k in classes else -1 for text, k in keys.items()}
    return pd.Categorical.from_codes(table.cells[label].map(codes).to_numpy(dtype=int), names)


def read_truth(
    table: Table, column: str, y: pd.Categorical, markers: Sequence[str]
) -> pd.Categorical:
    """Each row's confirmed class among those of `y`, or NaN where it has none."""
    known = dict.fromkeys([*BLANKS, *map(_label_key, markers)], -1)
    known |= {_label_key(name): code for code, name in enumerate(y.categories)}
    cells = table.cells[column]
    codes = {text: known.get(_label_key(text)) for text in cells.unique()}
    if unknown := [text for text, code in codes.items() if code is None]:
        raise ValueError(
            f"column {column!r} holds {quoted(unknown)}, but the classes are {quoted(y.categories)}"
        )
    return pd.Categorical.from_codes(cells.map(codes).to_numpy(dtype=int), y.categories)


def _label_key(text: str) -> str:
    """As `key`; and 1, 01, 1.0 and 1,00 are one label."""
    plain = key(text).replace("−", "-")
    whole = re.fullmatch(r"([-+]?\d{1,100})([.,]0*)?", plain)
    return str(int(whole[1])) if whole else plain


def _split(table: Table, names: Sequence[str]) -> list[str]:
    """Names given one by one, or joined by commas."""
    known = set(map(key, table.cells.columns))
    parts = ([name] if key(name) in known else name.split(",") for name in names)
    return [name for part in parts for name in part if name.strip()]


def _numbers_the_rows(name: str, cells: pd.Series) -> bool:
    if _IDENTIFIER.search(key(re.sub(r"(?<=[a-z])(?=I[Dd]$)", "_", name))):
        return bool(cells.str.fullmatch(r"\d*(\.0*)?").mean() > 0.5)
    if not cells.str.fullmatch(r"\d{1,15}([.,]0*)?").all():
        return False
    values = cells.str.replace(r"[.,].*", "", regex=True).to_numpy(dtype=object).astype(np.int64)
    if len(np.unique(values)) < len(values):
        return False
    # A count may have been shuffled, or may have gaps where rows were deleted.
    span = np.ptp(values) + 1
    in_order = len(values) >= 20 and (np.diff(values) > 0).all() and span < 2 * len(values)
    return bool(span == len(values) or in_order or _COUNTER.search(key(name)))
