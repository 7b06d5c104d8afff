"""The files that an analysis leaves: predictions for a spreadsheet, and a report for a browser."""

import re
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from missinglabels.commands.analysis import Analysis
from missinglabels.commands.classified import Classified
from missinglabels.commands.report import report
from missinglabels.data.tables import key
from missinglabels.outputs import check_folder, write_together

PREDICTIONS, REPORT, NEW_PREDICTIONS = "predictions.csv", "report.html", "predictions_new.csv"
_FORMULA = r"[=+\-@\t\r][\s\S]+"
_NUMBER = r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?"


def check_destination(out: Path, file: Path, second: Path | None) -> None:
    """Raise if the results cannot be written to `out`, or would replace an input."""
    check_folder(out)
    for name in (PREDICTIONS, REPORT, *([NEW_PREDICTIONS] if second else [])):
        for source in (file, second):
            if source and source.exists() and (out / name).exists() and source.samefile(out / name):
                raise ValueError(f"{out / name} would replace the input: choose another --out")


def write_results(analysis: Analysis, out: str | Path) -> list[Path]:
    """Write the predictions and the report, all or none, and return their paths."""
    out, second = Path(out), analysis.second
    check_destination(out, analysis.fitted.path, second.path if second else None)
    files = {PREDICTIONS: _predictions(analysis.fitted, analysis.notes)}
    if second:
        files[NEW_PREDICTIONS] = _predictions(second, analysis.notes)
    elif (out / NEW_PREDICTIONS).exists():
        analysis.notes.append(f"{NEW_PREDICTIONS} in the output folder is from an earlier fit.")
    files[REPORT] = report(analysis).encode()
    write_together(out, files)
    return [out / name for name in files]


def _predictions(result: Classified, notes: list[str]) -> bytes:
    cells, taken = result.cells.copy(), {key(name) for name in result.added.columns}
    for name in [name for name in cells.columns if key(name) in taken]:
        new = f"input_{name}"
        while new in cells.columns:
            new = f"input_{new}"
        cells = cells.rename(columns={name: new})
        notes.append(f"The input's column {name!r} is written as {new!r}.")
    cells["predicted"] = result.added.predicted.astype("string[pyarrow]")
    guarded = 0
    for name in cells.columns:
        risky = cells[name].str.fullmatch(_FORMULA) & ~cells[name].str.fullmatch(_NUMBER)
        cells[name] = cells[name].mask(risky, "'" + cells[name])
        guarded += int(risky.sum())
    if guarded:
        notes.append(
            f"{guarded:,} cell(s) that a spreadsheet would run as formulas are written with a "
            "leading apostrophe."
        )
    table = pd.concat([cells, result.added.iloc[:, 1:]], axis=1)
    text = table.to_csv(
        index=False, header=_guarded(table.columns), float_format="%.10g", lineterminator="\r\n"
    )
    return text.encode("ascii" if text.isascii() else "utf-8-sig")  # Excel needs the mark


def _guarded(names: Iterable[str]) -> list[str]:
    return [f"'{name}" if re.fullmatch(_FORMULA, name) else name for name in names]
