"""Whole commands and modules, on the kinds of table that people have."""

import os
import resource
import subprocess
import tracemalloc
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from accuracy_suite import studies
from accuracy_suite.activity_scores import ENDODERM, mirror
from accuracy_suite.datasets import DATA
from accuracy_suite.r_peers import has_package

import chronomix
from chronomix.genes.contrasts import contrast_table
from chronomix.genes.differential import gene_statistics
from chronomix.genes.study import Study
from chronomix.modules.finding import search_modules
from chronomix.parallel.threads import one_thread
from chronomix.plot import figures
from chronomix.plot.cluster_view import view_of
from chronomix.report import contrast_lists
from chronomix.results.tables import write_table
from chronomix.timing.measuring import Timer

from .timing import in_new_process, memory_of_children, row, seconds

COUNTS = ("ecoli_starvation", "ecoli_osmotic", "pombe_stress", "fly_immune", "arabidopsis_nitrogen")
_COMMAND = """
import sys
from chronomix.cli.main import main
sys.argv[1:] = {words}
try:
    main()
except SystemExit as end:
    assert not end.code
"""
_DESEQ2 = """
cell <- factor(scan("cells", quiet = TRUE))
counts <- DESeqDataSetFromMatrix(round(x), data.frame(cell), ~ cell)
cat(system.time(DESeq(counts, test = "LRT", reduced = ~ 1, quiet = TRUE))[["elapsed"]])
"""
_VOOM = """
cell <- scan("cells", quiet = TRUE)
design <- model.matrix(~ factor(cell %/% 5) * factor(cell %% 5))
cat(system.time({
  fit <- eBayes(lmFit(voom(calcNormFactors(DGEList(x)), design), design))
  for (tested in list(3:10, c(2, 7:10), 7:10)) topTable(fit, coef = tested, number = Inf)
})[["elapsed"]])
"""
_VOOM_FROM_FILE = """
suppressMessages(library(edgeR)); files <- commandArgs(TRUE)
x <- DGEList(read.delim(files[1], row.names = 1)); sheet <- read.delim(files[2])
design <- model.matrix(~ condition * factor(time), sheet)
fit <- eBayes(lmFit(voom(calcNormFactors(x[filterByExpr(x, design), ]), design), design))
for (tested in list(3:12, c(2, 8:12), 8:12)) topTable(fit, coef = tested, number = Inf)
"""
_WGCNA = """
cat(system.time(blockwiseModules(t(x), power = 12, networkType = "signed", minModuleSize = 20,
    maxBlockSize = nrow(x), useInternalMatrixAlgebra = FALSE))[["elapsed"]])
"""


def simulated_study(n, n_times, replicates):
    """Logs: a continuum of responses, in which every 50 genes share a course and some noise."""
    rng, p = np.random.default_rng(0), n_times * replicates
    time, group = np.repeat(np.arange(n_times), replicates), np.arange(n) // 50
    shared = rng.normal(0, 0.4, (group[-1] + 1, n_times)).cumsum(axis=1)[:, time]
    shared += rng.normal(0, 0.1, shared.shape)
    own = rng.normal(0, 0.15, (n, n_times)).cumsum(axis=1)[:, time] + rng.normal(0, 0.3, (n, p))
    return shared[group] + own + rng.normal(10, 2, (n, 1)), time


def many_gaps():
    values, times = simulated_study(4000, 12, 6)
    gapped = np.where(np.random.default_rng(0).random(values.shape) < 0.3, np.nan, values)
    _compare(
        "`cluster()` on 4,000 × 72, with 30% gaps against none", (gapped, times), (values, times)
    )


def replicates():
    tables = simulated_study(4000, 9, 24), simulated_study(4000, 9, 3)
    _compare("`cluster()` on 4,000 genes, 216 samples against 27", *tables)


def gene_tests():
    rng, (arm, time) = np.random.default_rng(0), np.divmod(np.arange(50) // 5, 5)
    logs = simulated_study(20_000, 10, 5)[0]
    counts = rng.poisson(2 ** (logs - 3)).astype(float)
    course = chronomix.TimeCourse(counts, time, arm)
    ours = seconds(lambda: chronomix.differential_expression(chronomix.normalize(course)))
    theirs = in_r("edgeR", _VOOM, counts, 5 * arm + time)
    text = f"{ours:.1f} s: {ours / theirs:.2f}× limma-voom ({theirs:.1f} s)"
    row("Normalising and testing 20,000 × 50 counts", text)
    model = Study.learn(chronomix.normalize(course))
    with one_thread():
        statistics = gene_statistics(model)
        timed = seconds(lambda: Timer.learn(model, statistics, None).genes())
    row("Timing those genes", f"{timed:.1f} s: {timed / ours:.2f}× that")


def contrasts():
    """Their parts are timed alone: a difference of two whole commands is mostly noise."""
    for study in COUNTS:
        folder = DATA / "experiments" / study
        whole = _command(folder / "values.tsv.gz", "--samples", folder / "samples.tsv")[0]
        added = _seconds_of_contrasts(studies.fitted(study))
        row(
            f"Contrasts and factors on `{study}`",
            f"add {added / (whole - added):.0%} to the command",
        )


def _seconds_of_contrasts(result):
    model, view = Study.learn(result.expression), view_of(result)
    tables = result.contrasts, result.factor_tests
    with one_thread(), TemporaryDirectory() as folder:
        path = Path(folder, "table.tsv.gz")
        parts = (
            lambda: contrast_table(model, None),
            lambda: gene_statistics(model),
            lambda: [write_table(table, path) for table in tables if table is not None],
            lambda: contrast_lists.packed(view, 10**7),
            lambda: figures._chart_files((view, {}), "contrasts"),
        )
        return sum(map(seconds, parts)) - seconds(lambda: gene_statistics(model, with_terms=False))


def commands():
    """The two take turns, since the machine's speed drifts; and each is given its best."""
    ratios = []
    for study in COUNTS:
        folder, course = DATA / "experiments" / study, studies.course(study)
        files = folder / "values.tsv.gz", "--samples", folder / "samples.tsv"
        groups = np.char.add(course.conditions, course.times.astype(str))
        table = course.values.to_numpy(), np.unique(groups, return_inverse=True)[1]
        turns = []
        for _ in range(3):
            before = _processor_seconds()
            wall, busy = _command(*files)[0], _processor_seconds() - before
            turns.append((wall, busy, in_r("DESeq2", _DESEQ2, *table, threads=(1,))))
        ours, busy, theirs = np.min(turns, axis=0)
        ratios.append(ours / theirs)
        text = f"{ours:.1f} s: {ratios[-1]:.2f}× DESeq2 ({theirs:.1f} s)"
        row(f"`chronomix fit` on `{study}`", f"{text}; {busy:.1f} s of processor time")
    row("Their geometric mean", f"{np.exp(np.mean(np.log(ratios))):.2f}× DESeq2")


def large_commands():
    saved = DATA / "as_saved"
    sheet = saved / "neurodev/Sample_annotation.xlsx"
    human = [
        saved / "rapamycin/GSE107965_rawCounts.csv.gz",
        "--samples",
        saved / "rapamycin/samples.tsv",
    ]
    with mirror():
        in_new_process(_COMMAND.format(words=["download", "human", "--quiet"]))
        for name, words in {
            "HuMet, 731 × 840, with gaps": [saved / "humet_metabolites.csv.gz"],
            "NeuroDev, 4,339 × 72, with gaps": [
                saved / "neurodev/Raw Data_Harmonized.xlsx",
                "--samples",
                sheet,
            ],
            "58,233 × 18, with `--organism human`": [*human, "--organism", "human"],
        }.items():
            with memory_of_children() as gigabytes:
                elapsed = _command(*words)[0]
            text = f"{elapsed:.0f} s, {max(gigabytes):.2f} GB in all its processes"
            row(f"`chronomix fit` on {name}", text)


def modules():
    values = simulated_study(6000, 12, 3)[0]
    ours, theirs = seconds(lambda: modules_of(6000), 2), in_r("WGCNA", _WGCNA, values)
    row(
        "Modules of 6,000 × 36",
        f"{ours:.1f} s: {theirs / ours:.1f}× as fast as WGCNA ({theirs:.0f} s)",
    )
    large = seconds(lambda: modules_of(60_000), 1)
    gigabytes = in_new_process("from speed_suite.studies import *; modules_of(60_000)")[1]
    row("Modules of 60,000 × 36", f"{large / ours:.1f}× that time, in {gigabytes:.2f} GB")


def modules_of(n):
    values = simulated_study(n, 12, 3)[0]
    with one_thread():
        search_modules(values, values[:, -1] > values[:, 0], centred=True)


def _processor_seconds():
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def _compare(work, *tables):
    one, other = (seconds(lambda t=t: chronomix.cluster(t[0], times=t[1]), 1) for t in tables)
    row(work, f"{one / other:.1f}× the time ({one:.1f} s, {other:.1f} s)")


def _command(*words):
    with TemporaryDirectory() as folder:
        words = [str(word) for word in ("fit", *words, "-o", folder, "--quiet")]
        return in_new_process(_COMMAND.format(words=words))


def in_r(package, script, values, cells=(0,), threads=None):
    """The seconds that `script` prints: the fewest, of so many BLAS `threads`. NaN without R."""
    if not has_package(package):
        return np.nan
    with TemporaryDirectory() as name:
        np.savetxt(Path(name, "x"), values, "%.8g")
        np.savetxt(Path(name, "cells"), cells)
        start = f"suppressMessages(library({package})); x <- as.matrix(read.table('x'))"
        Path(name, "run.R").write_text(start + script)
        each = []
        for count in threads or (1, os.cpu_count()):
            limits = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"), str(count))
            place = {"cwd": name, "env": os.environ | limits, "stderr": subprocess.DEVNULL}
            each.append(float(subprocess.check_output(["Rscript", "run.R"], **place).split()[-1]))
        return min(each)


def organism():
    with mirror():
        in_new_process(_COMMAND.format(words=["download", "human", "--quiet"]))
        runs = [
            [_command(ENDODERM, *flags) for flags in ((), ("--organism", "human"))]
            for _ in range(3)
        ]
    (plain, named) = np.min(runs, axis=0)
    added = named - plain
    row(
        "`--organism human` on the endoderm study, from the cache",
        f"{named[0] / plain[0]:.2f}× the time: adds {added[0]:.1f} s and {added[1]:.2f} GB",
    )


def small_commands():
    folder = DATA / "experiments" / "pombe_stress"
    files = [str(folder / "values.tsv.gz"), str(folder / "samples.tsv")]
    test = "import chronomix as c; c.differential_expression(c.normalize({!r}, samples={!r}))"
    script = ["Rscript", "-e", _VOOM_FROM_FILE, *files]

    def voom():
        return seconds(lambda: subprocess.run(script, check=True, capture_output=True), 1)

    peer = voom if has_package("edgeR") else lambda: np.nan
    ours, theirs = np.min([(in_new_process(test.format(*files))[0], peer()) for _ in range(9)], 0)
    work = "`differential_expression` of `pombe_stress` from its file, in a new process"
    row(work, f"{ours:.1f} s: {ours / theirs:.2f}× an R script with limma-voom ({theirs:.1f} s)")
    table = str(DATA / "genome" / "JTK_Example2_data.txt")
    codes = _COMMAND.format(words=["inspect", table]), "import pandas"
    ours, theirs = np.min([[in_new_process(code)[0] for code in codes] for _ in range(9)], axis=0)
    row("`chronomix inspect` of 250 × 26", f"{ours:.2f} s: {ours / theirs:.1f}× importing pandas")


def growth():
    """Each step at ten times the genes, and at ten times the samples."""
    steps = ("differential_expression", "estimate_contrasts", "measure_timing", "cluster")
    costs = []
    for n, replicates in ((4000, 2), (40_000, 2), (4000, 20)):
        logs, times = simulated_study(n, 9, replicates)
        expression = chronomix.normalize(
            np.random.default_rng(0).poisson(2 ** (logs - 3)), times=times
        )
        costs.append([_cost(getattr(chronomix, step), expression) for step in steps])
    for step, genes, samples in zip(steps, *np.divide(costs[1:], costs[0]), strict=True):
        text = "{:.1f}× the time and {:.1f}× the memory; {:.1f}× and {:.1f}×".format(
            *genes, *samples
        )
        row(f"`{step}`, from 4,000 × 18 to ten times the genes; the samples", text)


def _cost(step, expression):
    elapsed = seconds(lambda: step(expression), 1)
    tracemalloc.start()
    step(expression)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return elapsed, peak
