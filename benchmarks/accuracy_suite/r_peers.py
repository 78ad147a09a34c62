"""limma's and DESeq2's q-values, from R."""

import shutil
import subprocess
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

_LIMMA = """
  fit <- eBayes(lmFit(x, full), trend = TRUE)
  topTable(fit, coef = (ncol(null) + 1):ncol(full), number = Inf, sort.by = "none")$adj.P.Val
"""
_DESEQ2 = """
  counts <- DESeqDataSetFromMatrix(round(x), data.frame(time), ~ 1)
  fit <- DESeq(counts, test = "LRT", full = full, reduced = null, quiet = TRUE)
  results(fit, alpha = 0.05)$padj
"""
_AROUND = """
suppressMessages(library({package}))
x <- as.matrix(read.table("values.txt"))
condition <- factor(scan("conditions.txt", quiet = TRUE))
fit_one <- function(time) {{
  null <- if (nlevels(condition) > 1) model.matrix(~ condition) else matrix(1, ncol(x))
  full <- cbind(null, model.matrix(~ 0 + factor(paste(condition, time))))
  full <- full[, sort(qr(full)$pivot[seq_len(qr(full)$rank)])]
  colnames(full) <- paste0("c", seq_len(ncol(full)))
  {fit}
}}
found <- apply(as.matrix(read.table("times.txt")), 1, fit_one)
write.table(found, "out.txt", row.names = FALSE, col.names = FALSE, na = "nan")
"""


@cache
def has_package(name: str) -> bool:
    check = ["Rscript", "-e", f"library({name})"]
    return (
        bool(shutil.which("Rscript")) and not subprocess.run(check, capture_output=True).returncode
    )


def time_q_values(
    package: str, values: np.ndarray, conditions: np.ndarray, times: np.ndarray
) -> np.ndarray:
    """(n_designs, n_genes), for change over time under each row of `times`; NaN without R."""
    times = np.atleast_2d(times)
    if not has_package(package):
        return np.full((len(times), len(values)), np.nan)
    script = _AROUND.format(package=package, fit={"limma": _LIMMA, "DESeq2": _DESEQ2}[package])
    with TemporaryDirectory() as name:
        folder = Path(name)
        np.savetxt(folder / "values.txt", values, "%.8g")
        np.savetxt(folder / "conditions.txt", np.unique(conditions, return_inverse=True)[1])
        np.savetxt(folder / "times.txt", times)
        (folder / "fit.R").write_text(script)
        subprocess.run(["Rscript", "fit.R"], cwd=folder, capture_output=True, check=True)
        return np.loadtxt(folder / "out.txt", ndmin=2).T
