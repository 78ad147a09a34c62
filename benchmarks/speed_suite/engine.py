"""The estimator alone, beside GaussianMixture and mclust."""

import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from accuracy_suite import datasets
from accuracy_suite.case import zscore_rows
from sklearn.mixture import GaussianMixture

from chronomix import TimeCourseMixture
from chronomix.mixture.inference.engine import Engine
from chronomix.mixture.inference.genes import Genes
from chronomix.mixture.model.layout import Layout
from chronomix.mixture.model.means import Fourier
from chronomix.mixture.model.mixture import Model
from chronomix.mixture.model.specification import PUBLISHED
from chronomix.parallel.threads import one_thread

from .timing import in_new_process, row, seconds, span

SIZES = range(2, 16)
MCLUST = """
suppressMessages(library(mclust))
x <- as.matrix(read.table(commandArgs(TRUE)[1]))
# Its start is from a random subset, and some end in an error.
for (seed in 1:10) {
  set.seed(seed)
  span <- system.time(fit <- try(Mclust(x, G = 2:15, verbose = FALSE), silent = TRUE))
  if (!inherits(fit, "try-error")) { cat(span[["elapsed"]]); break }
}
"""


def simulated(n, p, n_clusters):
    """Waves around a cycle, with AR(1) drift and noise; made in blocks to spare memory."""
    rng, times = np.random.default_rng(0), np.arange(p)
    phases = np.arange(n_clusters)[:, None] / n_clusters
    curves = np.cos(2 * np.pi * (2 * times / p - phases)) + 0.4 * rng.normal(size=(n_clusters, p))
    root = np.linalg.cholesky(0.5 * 0.6 ** np.abs(times[:, None] - times) + 0.5 * np.eye(p))
    labels, values = rng.integers(n_clusters, size=n), np.empty((n, p))
    for rows in np.array_split(np.arange(n), n // 20_000 + 1):
        values[rows] = curves[labels[rows]] + rng.normal(size=(len(rows), p)) @ root.T
    return values, labels


def per_iteration(run, few, many, repeats=5):
    """What each further iteration adds, which leaves out the start."""
    return (seconds(lambda: run(many), repeats) - seconds(lambda: run(few), repeats)) / (many - few)


def both_ways(measure):
    """With all threads, and with one."""
    free = measure()
    with one_thread():
        return np.array([free, measure()])


def ours_and_theirs(values, labels, few, many, repeats):
    size, period = labels.max() + 1, values.shape[1] / 2

    def ours(n):
        options = {"model": "wire-ar1", "period": period, "init": labels}
        TimeCourseMixture(tol=0, max_iter=n, **options).fit(values)

    def theirs(n):
        options = {"init_params": "random_from_data", "reg_covar": 1e-2, "random_state": 0}
        GaussianMixture(size, tol=0, max_iter=n, **options).fit(values)

    rival = both_ways(lambda: per_iteration(theirs, few, many, repeats))
    return per_iteration(ours, few, 10 * many, repeats), rival


def versus(ours, theirs):
    free, single = (f"{one / ours:.1f}× ({span(one)})" for one in theirs)
    return f"{span(ours)}: {free} `GaussianMixture`; {single} with that on one thread"


def iteration():
    values, labels = simulated(20_000, 24, 10)
    ours, theirs = ours_and_theirs(values, labels, 2, 22, 5)
    row("One `wire-ar1` iteration, 20,000 × 24, K = 10", versus(ours, theirs))

    layout = Layout(np.arange(24.0), np.full(24, ""))
    model = Model(PUBLISHED["wire-ar1"], Fourier(layout, 1), np.eye(24), 1.0)
    engine = Engine(model, Genes(values, model, 80))
    starts = np.random.default_rng(0).integers(10, size=(8, len(values)))
    starts[:, :2000] = labels[:2000]
    runs = engine.start(starts, np.full((8, 10), 12.0))
    with one_thread():
        each = per_iteration(lambda n: engine.advance(runs, n, 0.0), 2, 42) / 8
    row("The same, per start, eight batched", versus(each, theirs))

    for name, width in (("all", 325), ("its own", engine.genes.route.width)):
        chunks = [np.ones((width, len(chunk.rows))) for chunk in engine.genes]
        form = np.ones((10, width))
        with one_thread():
            bare = seconds(lambda form=form, chunks=chunks: [form @ f @ f.T for f in chunks], 30)
        work = f"One iteration against the bare products on {name} {width} features"
        row(work, f"{ours / bare:.1f}× their time ({span(bare)})")


def sweep():
    case = datasets.genome("alpha")
    ours = seconds(lambda: TimeCourseMixture(SIZES, times=case.times).fit(case.values))
    rivals = [GaussianMixture(size, n_init=5, random_state=0) for size in SIZES]
    theirs = both_ways(lambda: seconds(lambda: [one.fit(case.values) for one in rivals], 1))
    row("The default, K from 2 to 15, Spellman alpha (4,489 × 18)", versus(ours, theirs))
    if shutil.which("Rscript") is None:
        return row("The same, against mclust", "skipped: no Rscript")
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder, "x"), case.values)
        Path(folder, "sweep.R").write_text(MCLUST)
        theirs = float(subprocess.check_output(["Rscript", "sweep.R", "x"], cwd=folder))
    row("The same, against mclust", f"{theirs / ours:.1f}× ({theirs:.1f} s)")


def gaps():
    table = pd.read_csv(datasets.DATA / "genome" / "spellman_combined.txt", sep="\t")
    values = table.filter(regex=r"^alpha\d+$").dropna(thresh=2).to_numpy()
    values = values - np.nanmean(values, axis=1, keepdims=True)
    values /= np.nanstd(values, axis=1, ddof=1, keepdims=True)
    complete = zscore_rows(values[~np.isnan(values).any(axis=1)])
    fit = TimeCourseMixture(SIZES, times=7.0 * np.arange(18)).fit
    each = [seconds(lambda v=v: fit(v), 2) / len(v) for v in (values, complete)]
    row(
        f"That series with its gaps ({len(values):,} genes)",
        f"{each[0] / each[1]:.1f}× the time per gene",
    )


def scaling():
    few, many = (simulated(n, 24, 10)[0] for n in (20_000, 200_000))
    spans = [seconds(lambda v=v: TimeCourseMixture(10).fit(v), 2) for v in (few, many)]
    row(
        "The default fit, 20,000 to 200,000 genes",
        f"{spans[1] / spans[0]:.1f}× the time ({spans[0]:.1f} s to {spans[1]:.1f} s)",
    )


def peak(n, p, n_clusters):
    """Of a fresh process that makes the data and fits the default."""
    fit = f"TimeCourseMixture({n_clusters}).fit(simulated({n}, {p}, {n_clusters})[0])"
    elapsed, gigabytes = in_new_process(f"from speed_suite.engine import *; {fit}")
    return f"{gigabytes:.2f} GB at peak, {elapsed:.0f} s"


def memory():
    row("The default fit, 1,000,000 × 24, K = 20", peak(1_000_000, 24, 20))


def wide():
    times = ours_and_theirs(*simulated(20_000, 200, 10), 1, 3, 1)
    row("One `wire-ar1` iteration, 20,000 × 200, K = 10", versus(*times))
    row("The default fit on that table", peak(20_000, 200, 10))


def start_up():
    lines = (["-m", "chronomix", "--help"], ["-c", "import sklearn.mixture"])
    ours, theirs = (
        seconds(
            lambda line=line: subprocess.run(
                [sys.executable, *line], check=True, capture_output=True
            ),
            5,
        )
        for line in lines
    )
    row("`chronomix --help`", f"{ours / theirs:.2f}× the import of `sklearn.mixture`")


def published_with_gaps():
    values = simulated(4000, 72, 5)[0]
    gapped = np.where(np.random.default_rng(0).random(values.shape) < 0.3, np.nan, values)
    for name, times in (("72 times", np.arange(72)), ("12 times × 6", np.arange(72) // 6)):
        for model in ("wire-ar1", "wire", "qin", "kim")[: 4 - (len(set(times)) < 72)]:
            fit = TimeCourseMixture(5, model=model, times=times, period=times.max() / 2).fit
            turns = [[seconds(partial(fit, v), 1) for v in (gapped, values)] for _ in range(3)]
            one, other = np.min(turns, axis=0)
            work = f"`{model}` on 4,000 genes at {name}, with 30% gaps against none"
            row(work, f"{one / other:.1f}× the time ({one:.1f} s, {other:.1f} s)")
