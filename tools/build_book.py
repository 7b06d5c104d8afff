"""Execute every chapter through papermill and build the HTML."""

import argparse
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import nbformat
import notebooks
from papermill import PapermillExecutionError

from missinglabels.notebooks.parameters import check_known, coerced
from missinglabels.notebooks.resources import why_not_run

ROOT = Path(__file__).resolve().parents[1]
CHAPTERS = sorted((ROOT / "book").glob("*.ipynb"))
_MARK = ".missinglabels-book"  # says that a folder's contents are ours to replace


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, metavar="DIR", help="build a copy in this folder")
    parser.add_argument("--set", nargs="+", action="extend", default=[], metavar="NAME=VALUE")
    parser.add_argument(
        "--only",
        nargs="*",
        choices=[path.stem for path in CHAPTERS],
        metavar="CHAPTER",
        help="execute only these chapters, or none; the others keep their stored outputs",
    )
    options = parser.parse_args()
    chosen = [path for path in CHAPTERS if options.only is None or path.stem in options.only]
    try:
        if options.set and not options.out:
            raise ValueError("--set needs --out, so that the stored notebooks are left alone")
        parameters = share_out(options.set, chosen)
        root = copy_sources(options.out.resolve()) if options.out else ROOT
    except ValueError as error:
        parser.error(str(error))

    for path in list(chosen):
        if reason := why_not_run(path.stem):
            print(f"{path.stem} keeps its stored outputs: {reason}")
            chosen.remove(path)
    with ThreadPoolExecutor(min(os.cpu_count() or 1, 4)) as pool:
        list(pool.map(lambda path: refresh(path, parameters[path], root), reversed(chosen)))
    headline = notebooks.tagged(notebooks.read(root / "book" / "intro.ipynb"), "headline")
    (root / "book" / "headline.png").write_bytes(notebooks.picture(headline))
    build_html(root)


def share_out(settings: list[str], chapters: list[Path]) -> dict[Path, dict[str, Any]]:
    """For each chapter, those of the settings that it declares."""
    known = {path: notebooks.defaults(path) for path in chapters}
    result: dict[Path, dict[str, Any]] = {path: {} for path in chapters}
    for setting in settings:
        name, equals, value = setting.partition("=")
        if not equals:
            raise ValueError(f"expected NAME=VALUE, got {setting!r}")
        check_known(name, {name for defaults in known.values() for name in defaults})
        users = {path: defaults[name] for path, defaults in known.items() if name in defaults}
        # n is a list in one chapter and a number in others, which take the list's last value.
        lists = [coerced(name, value, d) for d in users.values() if isinstance(d, list)]
        for path, default in users.items():
            single = lists and lists[0] and not isinstance(default, list)
            result[path][name] = coerced(name, lists[0][-1] if single else value, default)
    return result


def copy_sources(out: Path) -> Path:
    """Make `out` a copy of the book's sources."""
    if ROOT.is_relative_to(out) or out.is_relative_to(ROOT / "book"):
        raise ValueError(f"--out {out} would overwrite the book's sources")
    if out.is_file() or (out.exists() and any(out.iterdir()) and not (out / _MARK).exists()):
        raise ValueError(f"--out {out} already holds other things: name a new or empty folder")
    junk = shutil.ignore_patterns("__pycache__", ".ipynb_checkpoints")
    shutil.copytree(ROOT / "book", out / "book", ignore=junk, dirs_exist_ok=True)
    for name in ("_config.yml", "_toc.yml"):
        shutil.copy(ROOT / name, out)
    (out / _MARK).touch()
    return out


def refresh(path: Path, parameters: dict[str, Any], root: Path) -> None:
    """Execute a chapter and store it under `root`. One that fails is left as it was."""
    try:
        text = nbformat.writes(notebooks.execute(path, parameters)) + "\n"
    except PapermillExecutionError as error:
        sys.exit(f"{path.name}, cell {error.exec_count}: {error.ename}: {error.evalue}")
    (root / "book" / path.name).write_text(text, encoding="utf-8", newline="\n")
    print(f"executed {path.name}", flush=True)


def build_html(root: Path) -> None:
    """Build from nothing, since Sphinx cannot tell when the library has changed."""
    for stale in ("html", ".doctrees", "jupyter_execute"):
        if (root / "_build" / stale).exists():
            shutil.rmtree(root / "_build" / stale)
    program = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()"]
    result = subprocess.run(
        [*program, "build", str(root), "--warningiserror", "--keep-going", "--quiet"],
        stdout=subprocess.PIPE,
        text=True,
    )
    if result.returncode:
        sys.exit(result.stdout)
    print(f"open {root / '_build' / 'html' / 'index.html'}")


if __name__ == "__main__":
    main()
