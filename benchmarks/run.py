"""Speed and memory, as ratios measured side by side in one run. Usage: run.py [PART ...]

Times are CPU seconds with one BLAS thread, unless a line says "wall".
"""

import os
import platform
import subprocess
import sys
import tempfile
import threading
import time
import tracemalloc
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import peers
import psutil
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from threadpoolctl import threadpool_limits

from missinglabels import (
    GaussianClasses,
    LogEntropy,
    MissingLabelClassifier,
    SquaredDiscriminant,
    simulate_efficiency,
    simulate_grid,
)
from missinglabels.fitting.estimators import Fits
from missinglabels.fitting.sample import whitened
from missinglabels.fitting.search import Search
from missinglabels.studies.grid import DELTAS

PAPER = SquaredDiscriminant(3, -1)
THREE_CLASSES = GaussianClasses(
    [0.35, 0.35, 0.30],
    [[-1.5, 0], [1.5, 0], [0, 2]],
    [[[1, 0.3], [0.3, 0.7]], [[0.8, -0.2], [-0.2, 1.2]], [[1.3, 0.4], [0.4, 0.8]]],
)
shortfalls = []


def report(work, figure, target, met):
    print(f"| {work} | {figure} | {target} | {'met' if met else 'missed'} |", flush=True)


def seconds(work, repeats=1):
    """The median CPU time of some work."""
    times = []
    for _ in range(repeats):
        before = time.process_time()
        work()
        times.append(time.process_time() - before)
    return float(np.median(times))


def peak_bytes(work):
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def draw(classes, mechanism, n, seed):
    rng = np.random.default_rng(seed)
    X, y = classes.sample(n, rng)
    return X, np.where(rng.random(n) < mechanism.probability(classes.scores(X)), -1, y)


def against_peer(work, package, target, rounds):
    """Report the speed ratio, and check that our likelihood is no lower on any sample.

    Each round gives (problems, our seconds for one fit, our log-likelihoods). The peer runs after
    each, so that a machine whose speed drifts treats both alike.
    """
    have_peer, ours, times, gaps = peers.available(package), [], [], []
    for problems, each, values in rounds:
        ours.append(each)
        if have_peer:
            taken, theirs = peers.run(package, problems)
            times.append(taken.mean())
            gaps.extend(theirs - values)
    ours, gaps = np.mean(ours), np.array(gaps)
    if not have_peer:
        print(f"| {work} | {ours * 1e3:.3g} ms; R lacks {package} | {target:,}× | not compared |")
        return
    ratio, lower = np.mean(times) / ours, gaps > 1e-3
    figure = f"{ratio:,.0f}× {package} ({ours * 1e3:.3g} ms against {np.mean(times):.3g} s)"
    report(work, figure, f"{target:,}×", ratio >= target)
    figure = f"lower on {lower.sum()} of {len(gaps)}, higher on {(gaps < -1e-3).sum()}"
    failed = f"; the peer failed on {np.isnan(gaps).sum()}" if np.isnan(gaps).any() else ""
    report("· our likelihood", figure + failed, "never lower", not lower.any())
    shortfalls.extend((work, i, gaps[i]) for i in np.flatnonzero(lower))


def simulation():
    """All 150 cells, drawing and bootstrap included; the peer fits two samples of each."""
    rounds = (simulated_round(n, delta) for n in (100, 500) for delta in DELTAS)
    against_peer("a fit within Tables 4 and 5", "EMMIXSSL", 3000, rounds)


def simulated_round(n, delta):
    before = time.process_time()
    table = simulate_grid(n=n, delta=delta, progress=False)
    each = (time.process_time() - before) / table.replications.sum()
    problems, values = [], []
    for cell in table.itertuples():
        mechanism = SquaredDiscriminant(cell.xi0, cell.xi1)
        study = simulate_efficiency(
            delta, mechanism, n, replications=2, seed=cell.cell_seed, progress=False
        )
        for X, y, missing in map(study.sample, range(2)):
            labels = np.where(missing, -1, y)
            # The classifier refuses a sample that lacks a class's labels; the simulation does not.
            samples = prepare(X[None], labels[None], 2, False)
            value = Fits(samples, SquaredDiscriminant, None, Search()).full.value[0]
            values.append(value - n * np.log(samples.root.item()))
            problems.append((GaussianClasses.canonical(delta), mechanism, X, labels))
    return problems, each, values


def single_round(classes, mechanism, samples, slowdowns):
    covariance = "separate" if classes.quadratic else "common"
    full = MissingLabelClassifier("full", covariance, penalty=None)
    default = MissingLabelClassifier(covariance=covariance)
    values = [full.fit(*sample).log_likelihood_ for sample in samples]
    times = [[seconds(partial(m.fit, *sample), 15) for m in (full, default)] for sample in samples]
    each, safe = np.mean(times, axis=0)
    slowdowns.append(safe / each)
    return [(classes, mechanism, *sample) for sample in samples], each, values


def single():
    canonical = partial(GaussianClasses.canonical, 2.0)
    for work, classes, mechanism, n, count, package, target in [
        ("one fit, n = 500, p = 1", canonical(), PAPER, 500, 20, "EMMIXSSL", 100),
        ("one fit, n = 500, p = 5", canonical(p=5), PAPER, 500, 4, "EMMIXSSL", 1000),
        ("one fit, three classes, separate covariances, n = 300, p = 2", THREE_CLASSES,
         LogEntropy(1, 1), 300, 4, "gmmsslm", 100),
    ]:  # fmt: skip
        samples = [draw(classes, mechanism, n, seed) for seed in range(count)]
        slowdowns = []
        rounds = (single_round(classes, mechanism, samples[k::4], slowdowns) for k in range(4))
        against_peer(work, package, target, rounds)
        slowdown = np.mean(slowdowns)
        report("· the default estimator", f"{slowdown:.2f}× that", "at most 3×", slowdown <= 3)


def large():
    classes = GaussianClasses.canonical(2.0, p=20)
    X, y = draw(classes, PAPER, 1_000_000, 0)
    complete = classes.sample(1_000_000, 0)[1]
    full = MissingLabelClassifier("full").fit
    lda = seconds(lambda: LinearDiscriminantAnalysis().fit(X, complete), 3)
    ours = seconds(lambda: full(X, y), 3)
    tenth = seconds(lambda: full(X[:100_000], y[:100_000]), 7)
    safe = seconds(lambda: MissingLabelClassifier().fit(X, y), 3)
    memory = peak_bytes(lambda: full(X, y)) / X.nbytes
    figure = f"{ours / lda:.2f}× LDA's time ({ours:.2f} s against {lda:.2f} s)"
    report("one fit, n = 1,000,000, p = 20", figure, "at most 5×", ours <= 5 * lda)
    report("· extra memory", f"{memory:.1f}× the data", "at most 4×", memory <= 4)
    report("· the default estimator", f"{safe / ours:.2f}× that", "at most 3×", safe <= 3 * ours)
    report(
        "· against a tenth of the rows", f"{ours / tenth:.1f}×", "at most 12×", ours <= 12 * tenth
    )


def replications():
    few, many = (
        peak_bytes(partial(simulate_efficiency, 2.0, PAPER, replications=count, progress=False))
        for count in (4_000, 40_000)
    )
    figure = f"{many / few:.2f}× ({few / 2**20:.0f} MB to {many / 2**20:.0f} MB)"
    report(
        "peak memory, ten times the replications", figure, "only the rows grow", many < 1.5 * few
    )


def watched(command):
    """Wall seconds of a command, and the peak of its processes' summed resident memory."""
    before, peak, done = time.perf_counter(), 0, threading.Event()
    process = psutil.Popen(command, stdout=subprocess.DEVNULL)
    threading.Thread(target=lambda: (process.wait(), done.set())).start()
    while not done.wait(0.2):
        with suppress(psutil.NoSuchProcess):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
    if process.returncode:
        raise SystemExit(f"{command} failed")
    return time.perf_counter() - before, peak / 2**30


def commands():
    program = [sys.executable, "-m", "missinglabels"]
    wall, _ = watched([*program, "--help"])
    report("`missinglabels --help`", f"{wall:.2f} s wall", "at once", wall < 0.5)
    with tempfile.TemporaryDirectory() as folder:
        wall, memory = watched([*program, "reproduce", "--out", folder, "--jobs", "2"])
        figure = f"{wall:.0f} s wall, {memory:.2f} GB"
        report("Tables 1 to 5 on two cores", figure, "a minute, 2 GB", wall < 75 and memory < 2)
        builder = Path(__file__).parents[1] / "tools" / "build_book.py"
        wall, _ = watched([sys.executable, str(builder), "--out", f"{folder}/book"])
        report("the whole book", f"{wall:.0f} s wall", "five minutes", wall < 330)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (simulation, single, large, replications, commands)}
    if unknown := set(sys.argv[1:]) - set(parts):
        raise SystemExit(f"unknown parts {sorted(unknown)}: choose from {list(parts)}")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}, "
          f"NumPy {np.__version__}\n")  # fmt: skip
    print("| work | measured | target | |\n|---|---|---|---|")
    with threadpool_limits(1):
        for name in sys.argv[1:] or parts:
            parts[name]()
    for work, number, gap in shortfalls:
        print(f"{work}, sample {number}: the peer's log-likelihood is higher by {gap:.4f}")
    sys.exit(bool(shortfalls))
