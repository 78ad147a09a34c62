"""The report's size at 40,000 genes, and how the time to write it grows with the genes.

python benchmarks/report.py
"""

import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import chronomix
from chronomix.report.page import write_report

MOST_MEGABYTES = 15
N_CLUSTERS = 12


def fitted(n_genes, n_samples):
    """Two conditions with two replicates, for many contrasts."""
    classes, times = np.arange(n_genes) % N_CLUSTERS, np.arange(n_samples) // 4
    curves = np.cos(2 * np.pi * (times / 12 - classes[:, None] / N_CLUSTERS))
    ids = [f"ENSMUSG{i:011}" for i in range(n_genes)]
    table = pd.DataFrame(np.random.default_rng(0).normal(curves, 0.5), ids).add_prefix("s")
    table["class"] = classes
    options = {"period": 12, "model": "wire-ar1", "start_from": "class", "tol": 1e-3}
    options["conditions"] = np.resize(["a", "a", "b", "b"], n_samples)
    with warnings.catch_warnings(action="ignore"):
        return chronomix.cluster(table, N_CLUSTERS, times=times, **options)


def measure(result):
    """Megabytes and processor seconds."""
    with tempfile.TemporaryDirectory() as folder:
        start = time.process_time()
        write_report(result, Path(folder))
        return (Path(folder) / "report.html").stat().st_size / 1e6, time.process_time() - start


def main():
    small = fitted(4_000, 36)
    baseline = min(measure(small)[1] for _ in range(2))
    print("| Genes × samples | report.html | Time, against 4,000 × 36 |\n|---|---|---|")
    largest = 0
    for n_samples in (36, 50, 198):
        megabytes, seconds = measure(fitted(40_000, n_samples))
        largest = max(largest, megabytes)
        print(f"| 40,000 × {n_samples} | {megabytes:.1f} MB | {seconds / baseline:.1f} |")
    return 0 if largest < MOST_MEGABYTES else 1


if __name__ == "__main__":
    sys.exit(main())
