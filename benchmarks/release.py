"""This checkout against release 1.0.0, in the same run.

Usage: release.py [tables] [classes] [chapters] [tests]. It needs the repository's history.
"""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

import numpy as np

from missinglabels.studies.grid import DELTAS

ROOT = Path(__file__).resolve().parents[1]
RELEASE = "f69a267"
TURNS = 5
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}
ALL_THREADS = dict.fromkeys(ONE_THREAD, str(os.cpu_count()))

SET_UP = """
import time
import numpy as np
from missinglabels import *
rng = np.random.default_rng(0)
classes = GaussianClasses(np.full(8, 1 / 8), rng.normal(0, 0.4, (8, 60)), np.eye(60))
X, y = classes.sample(4000, rng)
y[rng.random(4000) < LogEntropy(1, 1).probability(classes.scores(X))] = -1
simulate, fit = simulate_grid, MissingLabelClassifier().fit
"""


def unpack_release(folder):
    archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")


def python(checkout, *arguments, **variables):
    """Run the interpreter on a checkout's code. Gives its output and the wall seconds."""
    path = os.pathsep.join(str(checkout / name) for name in ("src", "book"))
    environment, before = os.environ | variables | {"PYTHONPATH": path}, time.perf_counter()
    output = subprocess.check_output([sys.executable, *arguments], cwd=checkout, env=environment)
    return output, time.perf_counter() - before


def chosen(parts):
    """The names on the command line, or all of them."""
    if unknown := set(sys.argv[1:]) - set(parts):
        raise SystemExit(f"unknown parts {sorted(unknown)}: choose from {list(parts)}")
    return sys.argv[1:] or list(parts)


def report(work, now, then):
    print(f"| {work} | {now:.3g} s | {then:.3g} s | {then / now:.2f} |", flush=True)


def in_process(work, pieces, release, clock="process_time", threads=ONE_THREAD):
    """The releases take turns at each piece, since a machine's speed drifts. The least counts."""

    def seconds(checkout, piece):
        script = f"{SET_UP}before = time.{clock}()\n{piece}\nprint(time.{clock}() - before)"
        output, _ = python(checkout, "-c", script, **threads)
        return float(output)

    turns = [
        [[seconds(checkout, piece) for checkout in (ROOT, release)] for piece in pieces]
        for _ in range(TURNS)
    ]
    report(work, *np.min(turns, axis=0).sum(axis=0))


def tables(release):
    pieces = [f"simulate(n={n}, delta={delta})" for n in (100, 500) for delta in DELTAS]
    in_process("the simulation of Tables 4 and 5", pieces, release)


def classes(release):
    work = "one default fit of 8 classes, 60 features and 4,000 rows"
    in_process(work, ["fit(X, y)"], release)
    in_process(
        "the same with every thread (wall)", ["fit(X, y)"], release, "perf_counter", ALL_THREADS
    )


def chapters(release):
    def build(checkout, *options):
        with tempfile.TemporaryDirectory() as out:
            return python(checkout, "tools/build_book.py", "--out", out, *options)[1]

    then, released = build(release), [path.stem for path in release.glob("book/*.ipynb")]
    report(
        "the nine chapters of 1.0.0, with the HTML (wall)", build(ROOT, "--only", *released), then
    )
    report("the whole book (wall)", build(ROOT), then)


def tests(release):
    now = python(ROOT, "-m", "pytest", "-n", "auto", "--dist", "loadfile", **ONE_THREAD)[1]
    report("pytest, as `make test` runs it (wall)", now, python(release, "-m", "pytest")[1])


if __name__ == "__main__":
    parts = {part.__name__: part for part in (tables, classes, chapters, tests)}
    names = chosen(parts)
    with tempfile.TemporaryDirectory() as name:
        unpack_release(name)
        print("| work | now | 1.0.0 | times as fast |\n|---|---|---|---|")
        for part in names:
            parts[part](Path(name))
