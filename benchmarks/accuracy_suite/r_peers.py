"""limma's, edgeR's and DESeq2's results, from R."""

import shutil
import subprocess
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

_LIMMA = """
  fit <- eBayes(lmFit(x, full), trend = TRUE)
  topTable(fit, coef = (ncol(null) + 1):ncol(full), number = Inf, sort.by = "none")$adj.P.Val
"""
_VOOM = "x <- voom(calcNormFactors(DGEList(x)), full)" + _LIMMA.replace(", trend = TRUE", "")
_DESEQ2 = """
  counts <- DESeqDataSetFromMatrix(round(x), data.frame(time), ~ 1)
  fit <- DESeq(counts, test = "LRT", full = full, reduced = null, quiet = TRUE)
  results(fit, alpha = 0.05)$padj
"""
_TESTS = {"limma": ("limma", _LIMMA), "voom": ("edgeR", _VOOM), "DESeq2": ("DESeq2", _DESEQ2)}
_AROUND = """
suppressMessages(library({package}))
x <- as.matrix(read.table("values.txt"))
condition <- factor(scan("conditions.txt", quiet = TRUE))
fit_one <- function(time) {{
  null <- if (nlevels(condition) > 1) model.matrix(~ condition) else matrix(1, ncol(x))
  null <- cbind(null, as.matrix(read.table("known.txt"))[, -1, drop = FALSE])
  full <- cbind(null, model.matrix(~ 0 + factor(paste(condition, time))))
  full <- full[, sort(qr(full)$pivot[seq_len(qr(full)$rank)])]
  colnames(full) <- paste0("c", seq_len(ncol(full)))
  {fit}
}}
found <- apply(as.matrix(read.table("times.txt")), 1, fit_one)
write.table(found, "out.txt", row.names = FALSE, col.names = FALSE, na = "nan")
"""
_CONTRASTS = {
    "edgeR": """
  y <- estimateDisp(calcNormFactors(DGEList(x)), design, tagwise = FALSE)
  fit <- glmQLFit(y, design, robust = TRUE)
  one <- function(weights) {
    found <- glmQLFTest(fit, contrast = weights)$table
    cbind(found$logFC, p.adjust(found$PValue, "BH"))
  }
""",
    "DESeq2": """
  fit <- DESeq(DESeqDataSetFromMatrix(round(x), data.frame(group), design), quiet = TRUE)
  one <- function(weights) {
    as.matrix(results(fit, contrast = weights, alpha = 0.05)[c("log2FoldChange", "padj")])
  }
""",
}
_AROUND_CONTRASTS = """
suppressMessages(library({package}))
x <- as.matrix(read.table("values.txt"))
group <- factor(scan("groups.txt", quiet = TRUE))
design <- model.matrix(~ 0 + group)
{fit}
found <- do.call(rbind, apply(as.matrix(read.table("weights.txt")), 1, one, simplify = FALSE))
write.table(found, "out.txt", row.names = FALSE, col.names = FALSE, na = "nan")
"""


@cache
def has_package(name: str) -> bool:
    check = ["Rscript", "-e", f"library({name})"]
    return (
        bool(shutil.which("Rscript")) and not subprocess.run(check, capture_output=True).returncode
    )


def time_q_values(
    method: str, values: np.ndarray, conditions: np.ndarray, times: np.ndarray, known: np.ndarray
) -> np.ndarray:
    """(n_designs, n_genes), for change over time under each row of `times`; NaN without R.

    known: (n_samples, k), the covariates.
    """
    times = np.atleast_2d(times)
    package, fit = _TESTS[method]
    if not has_package(package):
        return np.full((len(times), len(values)), np.nan)
    script = _AROUND.format(package=package, fit=fit)
    codes = np.unique(conditions, return_inverse=True)[1]
    return _run(
        script,
        values=values,
        conditions=codes,
        times=times,
        known=np.c_[np.ones(len(known)), known],
    ).T


def contrasts_by(
    package: str, counts: pd.DataFrame, sheet: pd.DataFrame, ours: pd.DataFrame
) -> pd.DataFrame:
    """The `change` and `q` for each row of our table, with a mean for each condition and time."""
    groups, names = pd.MultiIndex.from_frame(sheet[["condition", "time"]]).factorize()
    identity, rows = np.eye(len(names)), ours.iloc[:: len(counts), 1:5].to_numpy()
    weights = [
        identity[names.get_loc((a, s))] - identity[names.get_loc((b, t))] for a, s, b, t in rows
    ]
    script = _AROUND_CONTRASTS.format(package=package, fit=_CONTRASTS[package])
    found = _run(script, values=counts.to_numpy(), groups=groups, weights=np.array(weights))
    return pd.DataFrame(found, columns=["change", "q"])


def _run(script: str, **arrays: np.ndarray) -> np.ndarray:
    with TemporaryDirectory() as name:
        folder = Path(name)
        for key, array in arrays.items():
            np.savetxt(folder / f"{key}.txt", array, "%.9g")
        (folder / "fit.R").write_text(script)
        subprocess.run(["Rscript", "fit.R"], cwd=folder, capture_output=True, check=True)
        return np.loadtxt(folder / "out.txt", ndmin=2)
