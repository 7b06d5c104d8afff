"""Which class each row's label names, and which labels are missing."""

import re
from collections.abc import Collection, Sequence

import pandas as pd

from missinglabels.classifier.labels import DOUBT
from missinglabels.data import limits
from missinglabels.data.cells import BLANKS, as_text, key, positions, quoted, spellings

_NEGATIVE_CODE = re.compile(r"-9+")
_CODE = re.compile(r"-\d+|9+|9+[78]|77+|88+")  # as surveys code a refusal
_MAY_BE_A_MARK = re.compile(r"none|nil|borderline|x|\W+|#.*|.*\?")


def read_labels(
    cells: pd.Series, unlabelled: Sequence[str], kept: Sequence[str], notes: list[str]
) -> pd.Categorical:
    """Each row's class, in its commonest spelling, or NaN where the label is missing.

    `unlabelled` names further marks of a missing label, and `kept` those that are classes.
    """
    advice = f"Is {cells.name!r} the column of labels?"
    if (distinct := cells.nunique()) > 20 * limits.MAX_CLASSES:  # too many to be spellings
        limits.check("classes", distinct, limits.MAX_CLASSES, advice)
    groups = spellings(cells, _same)
    for option, given in (("--unlabelled", unlabelled), ("--keep-class", kept)):
        if absent := [text for text in given if text and _same(text) not in groups]:
            notes.append(f"No label is {quoted(absent)}, which {option} names.")
    named, settled = set(map(_same, unlabelled)), set(map(_same, kept)) - {""}
    if both := named & settled:
        raise ValueError(f"both --unlabelled and --keep-class name {quoted(sorted(both))}")
    missing = _missing(groups, named, settled, str(cells.name))
    classes = sorted(set(groups) - missing)
    limits.check("classes", len(classes), limits.MAX_CLASSES, advice)
    if all(re.fullmatch(r"-?\d+", name) for name in classes):
        classes.sort(key=int)
    names = [re.sub(r"^(-?\d+)[.,]0*$", r"\1", next(iter(groups[name]))) for name in classes]

    marks = {text: n for name in sorted(missing) for text, n in groups[name].items() if text}
    if marks:
        note = f"Read as a missing label, in {sum(marks.values()):,} row(s): {quoted(marks)}."
        note += " To fit one as a class, name it with --keep-class." * bool(missing - named - {""})
        if len(classes) < 2:
            raise ValueError(f"fewer than two classes have any labels. {note}")
        notes.append(note)
    elif not missing:
        notes.append(
            f"No label is missing. If one of {quoted(names)} marks a missing label, name it with "
            "--unlabelled."
        )
    for name, shown in zip(classes, names, strict=True):
        if len(groups[name]) > 1:
            notes.append(f"Read as one class: {quoted(groups[name])}.")
        odd = sum(groups[name].values()) == 1 or _is_odd(name, classes)
        if name not in settled and (DOUBT.fullmatch(name) or (odd and len(classes) > 2)):
            notes.append(
                f"{shown!r} was read as a class of its own. Correct it if it is a slip, or name it "
                "with --unlabelled if it marks a missing label."
            )
    return pd.Categorical.from_codes(positions(cells, classes, _same), names)


def read_truth(cells: pd.Series, classes: pd.Index, unlabelled: Sequence[str]) -> pd.Categorical:
    """Each row's confirmed class, or NaN where it has none."""
    codes, marks = positions(cells, classes, _same), BLANKS | set(map(_same, unlabelled))
    unknown = [
        text
        for text in as_text(cells[codes < 0]).unique()
        if _same(text) not in marks and not DOUBT.fullmatch(_same(text))
    ]
    if unknown:
        raise ValueError(
            f"column {cells.name!r} holds {quoted(unknown)}, but the classes are "
            f"{quoted(classes)}: correct it, or name a mark of no class with --unlabelled"
        )
    return pd.Categorical.from_codes(codes, classes)


def _same(text: str) -> str:
    """As `key`; and 1, 01, 1.0 and 1,00 are one label."""
    plain = key(text).replace("−", "-")
    whole = re.fullmatch(r"([-+]?\d{1,100})([.,]0*)?", plain)
    return str(int(whole[1])) if whole else plain


def _missing(found: Collection[str], named: set[str], kept: set[str], column: str) -> set[str]:
    """Those labels that mean "no label". Raises at a number that may or may not."""
    missing = {name for name in found if name in BLANKS or name in named} - kept
    doubts = {name for name in found if DOUBT.fullmatch(name)} - kept
    if "+" in found:  # then a dash is the other sign
        doubts = {name for name in doubts if name.strip("-–")}
    if len(set(found) - missing - doubts) >= 2:  # or else the classes are "sure" and "unsure"
        missing |= doubts
    classes = set(found) - missing
    if named or len(classes) <= 2:
        return missing
    for code in sorted(classes - kept):
        if _NEGATIVE_CODE.fullmatch(code) and _is_odd(code, classes) or (code == "-1" and missing):
            raise ValueError(
                f"column {column!r} holds {code}, which may mark a missing label: pass "
                f"--unlabelled={code} if it does, or --keep-class={code} if it is a class"
            )
    return missing | ({"-1"} & classes - kept)


def _is_odd(name: str, classes: Collection[str]) -> bool:
    """Whether a class looks like a slip or a mark, beside the others."""
    if _CODE.fullmatch(name):
        return not any(str(int(name) + step) in classes for step in (-1, 1))
    slip = (bare := name.rstrip(".,;:!?")) != name and bare in classes
    return slip or bool(_MAY_BE_A_MARK.fullmatch(name))
