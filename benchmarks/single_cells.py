"""Single cells: planted waves, a shuffled pseudotime, marker genes, and a large file.

python benchmarks/single_cells.py [waves] [shuffled] [markers] [large]

`markers` needs CHRONOMIX_SHARED. `large` writes a temporary file of 1.6 GB.
"""

import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import anndata
import h5py
import numpy as np
import pandas as pd
from scipy import sparse
from scipy.interpolate import BSpline
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score

import chronomix

N_WAVES, SEEDS = 6, range(3)
SETTINGS = {
    "3,000 cells": {},
    "1,000 cells": {"n_cells": 1000},
    "20,000 cells": {"n_cells": 20_000},
    "depth 20-fold": {"depth_fold": 20},
    "a third as deep": {"level": 0.07},
    "4 donors": {"n_cells": 6000, "n_donors": 4},
    "20 donors": {"n_cells": 6000, "n_donors": 20},
}
MARKERS = {
    "erythroid": ["Car1", "Car2", "Hba-a2", "Klf1"],
    "myeloid": ["Elane", "Mpo", "Ctsg", "Prtn3"],
}


class Trajectory:
    """Genes that peak in waves, and cells that crowd at both ends and deepen along the way."""

    def __init__(self, seed, n_genes=2000, changing=0.3, level=0.2, depth_fold=5, n_donors=0):
        self.rng = rng = np.random.default_rng(seed)
        self.waves = np.where(rng.random(n_genes) < changing, rng.integers(0, N_WAVES, n_genes), -1)
        self.levels = level * rng.lognormal(0, 1, n_genes)
        self.heights = rng.uniform(1, 2, n_genes) * (self.waves >= 0)
        self.donors = rng.lognormal(0, 0.25, (n_donors, n_genes))
        self.depth_fold = depth_fold

    def places(self, count):
        early = self.rng.random(count) < 0.7
        return np.where(early, self.rng.beta(1, 3, count), self.rng.beta(4, 1, count))

    def means(self, place):
        place, peaks = place[:, None], np.linspace(0, 1, N_WAVES)[self.waves]
        shapes = self.heights * np.exp(-((place - peaks) ** 2) / 0.03)
        return self.levels * np.exp(shapes) * self.depth_fold ** (place - 0.5)

    def cells(self, n_cells):
        rng, place = self.rng, self.places(n_cells)
        obs = pd.DataFrame({"pseudotime": place}, [f"cell{i}" for i in range(n_cells)])
        means = self.means(place) * rng.lognormal(0, 0.3, (n_cells, 1))
        if n_donors := len(self.donors):
            donor = rng.choice(n_donors, n_cells, p=rng.dirichlet(np.full(n_donors, 4)))
            obs["donor"], means = [f"D{i}" for i in donor], means * self.donors[donor]
        counts = rng.poisson(means * rng.gamma(2, 0.5, means.shape))
        return anndata.AnnData(sparse.csr_matrix(counts, dtype=np.float32), obs)


def simulate(seed, n_cells=3000, **settings):
    trajectory = Trajectory(seed, **settings)
    return trajectory.cells(n_cells), trajectory.waves


def logged(cells):
    counts = cells.X.toarray()
    depth = counts.sum(axis=1, keepdims=True)
    return np.log1p(counts * np.median(depth) / depth)


def smoothed_kmeans(cells):
    """A cubic spline for each gene's logged values, z-scored on a grid, and k-means."""
    knots = np.r_[[0] * 3, np.linspace(0, 1, 6), [1] * 3]
    basis, grid = (
        BSpline.design_matrix(x, knots, 3).toarray()
        for x in (cells.obs["pseudotime"].to_numpy(), np.linspace(0, 1, 100))
    )
    curves = (grid @ np.linalg.lstsq(basis, logged(cells), rcond=None)[0]).T
    curves -= curves.mean(axis=1, keepdims=True)
    curves /= curves.std(axis=1, keepdims=True) + 1e-12
    return KMeans(N_WAVES, n_init=10, random_state=0).fit_predict(curves)


def waves():
    """`planted` scores the changing genes, with those left unclustered as one more group."""
    rows = []
    for name, settings in SETTINGS.items():
        for seed in SEEDS:
            cells, truth = simulate(seed, **settings)
            labels = chronomix.cluster(cells, pseudotime="pseudotime", modules="none").labels
            planted, rival = truth >= 0, smoothed_kmeans(cells)
            rows.append(
                {
                    "setting": name,
                    "zeros": 1 - cells.X.nnz / np.prod(cells.shape),
                    "K": labels.max() + 1,
                    "ARI planted": adjusted_rand_score(truth[planted], labels[planted]),
                    "ARI all": adjusted_rand_score(truth, labels),
                    "planted kept": np.mean(labels[planted] >= 0),
                    "flat clustered": np.mean(labels[~planted] >= 0),
                    "k-means all": adjusted_rand_score(truth, rival),
                    "k-means planted": adjusted_rand_score(truth[planted], rival[planted]),
                }
            )
    print(pd.DataFrame(rows).groupby("setting", sort=False).mean().round(3).to_string())


def shuffled():
    for name in ("3,000 cells", "20,000 cells", "4 donors", "logged"):
        found = []
        for seed in SEEDS:
            cells = simulate(seed, **SETTINGS.get(name, {}))[0]
            cells.X = logged(cells) if name == "logged" else cells.X
            found.append(_shuffled_discoveries(cells, seed))
        print(f"Shuffled, {name}: {', '.join(found)} genes at q < 0.05")


def _shuffled_discoveries(cells, seed, **options):
    cells.obs["pseudotime"] = np.random.default_rng(seed).permutation(cells.obs["pseudotime"])
    quick = {"n_clusters": 2, "n_init": 1, "modules": "none", "tol": 1e-4}
    result = chronomix.cluster(cells, pseudotime="pseudotime", **quick, **options)
    evidence = result.summary["evidence"]
    return f"{evidence['significant']['time']} of {evidence['n_tested']}"


def markers():
    path = Path(os.environ.get("CHRONOMIX_SHARED", "")) / "data/as_saved/paul2015.h5ad"
    if not path.is_file():
        print("markers: set CHRONOMIX_SHARED to the folder that holds data/as_saved/paul2015.h5ad")
        return
    cells = anndata.read_h5ad(path)
    result = chronomix.cluster(cells, pseudotime="pseudotime", condition_column="lineage")
    course, table = result.course, cells.var[["chronomix_cluster", "chronomix_module"]]
    log2 = pd.DataFrame(result.prepared.rows.log2, cells.var_names)
    for lineage in MARKERS:
        own = course.conditions == lineage
        means = log2.loc[:, own].T.groupby(course.times[own]).mean()
        table = table.assign(**{f"log2 rise, {lineage}": (means.iloc[-1] - means.iloc[0]).round(1)})
    print(table.loc[[gene for genes in MARKERS.values() for gene in genes]].to_string())
    found = [_shuffled_discoveries(cells, seed, condition_column="lineage") for seed in SEEDS]
    print(f"Shuffled: {', '.join(found)} genes at q < 0.05")


def large(n_cells=200_000, n_genes=20_000):
    with tempfile.TemporaryDirectory() as folder:
        path, table = Path(folder) / "cells.h5ad", Path(folder) / "bulk.tsv"
        trajectory = Trajectory(0, n_genes, changing=0.15, level=0.031)
        n_stored = _write_cells(trajectory, path, n_cells)
        _write_bulk(trajectory, table)
        print(f"{n_cells:,} cells × {n_genes:,} genes, {n_stored / n_cells / n_genes:.1%} not zero")
        fit = "from chronomix.cli.main import main; import sys; sys.argv[1:] = {!r}; main()"
        tasks = {
            "reading the matrix": f"import anndata; anndata.read_h5ad({str(path)!r})",
            "fitting the bulk table": fit.format(["fit", str(table), "-qo", f"{folder}/bulk"]),
            "fitting the cells": fit.format(
                ["fit", str(path), "--pseudotime", "pseudotime", "-qo", f"{folder}/cells"]
            ),
        }
        seconds = [_measure(name, code) for name, code in tasks.items()]
        print(f"The cells take {seconds[2] / sum(seconds[:2]):.2f} times as long as the other two.")


def _write_cells(trajectory, path, n_cells, step=2000, alike=100):
    """Poisson counts, drawn read by read for `alike` cells at a time, which is far quicker."""
    rng, n_genes = trajectory.rng, len(trajectory.waves)
    places = trajectory.places(n_cells // alike)
    obs = pd.DataFrame({"pseudotime": places.repeat(alike)}).rename(index="cell{}".format)
    var = pd.DataFrame(index=[f"gene{i}" for i in range(n_genes)])
    anndata.AnnData(obs=obs, var=var).write_h5ad(path)
    with h5py.File(path, "r+") as file:
        for part in places.reshape(-1, step // alike):
            reads = rng.poisson(alike * trajectory.means(part))
            kinds, genes = np.divmod(np.arange(reads.size).repeat(reads.ravel()), n_genes)
            cells = kinds * alike + rng.integers(0, alike, len(genes))
            ones = np.ones(len(genes), dtype=np.float32)
            counts = sparse.csr_matrix((ones, (cells, genes)), (step, n_genes))
            if "X" in file:
                anndata.io.sparse_dataset(file["X"]).append(counts)
            else:
                anndata.io.write_elem(file, "X", counts)
        return len(file["X/data"])


def _write_bulk(trajectory, path, n_times=12, n_replicates=3):
    """The same genes, in an ordinary experiment."""
    times = np.repeat(np.arange(n_times), n_replicates)
    peaks = np.linspace(0, 1, N_WAVES)[trajectory.waves, None]
    shapes = trajectory.heights[:, None] * np.exp(-((times / times.max() - peaks) ** 2) / 0.03)
    means = 5000 * trajectory.levels[:, None] * np.exp(shapes)
    counts = trajectory.rng.poisson(means * trajectory.rng.gamma(50, 0.02, means.shape))
    names = [f"t{time}h_rep{i % n_replicates + 1}" for i, time in enumerate(times)]
    table = pd.DataFrame(counts, columns=names).rename(index="gene{}".format)
    table.to_csv(path, sep="\t", index_label="gene")


def _measure(name, code):
    """Run the code in a process of its own. Its peak memory is read from Linux's /proc."""
    peak = "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    start = time.perf_counter()
    script = f"import atexit; atexit.register(lambda: {peak}); {code}"
    kilobytes = int(subprocess.check_output([sys.executable, "-c", script]).split()[-1])
    seconds = time.perf_counter() - start
    print(f"{name}: {seconds:.1f} s, {kilobytes * 1024 / 1e9:.2f} GB")
    return seconds


if __name__ == "__main__":
    warnings.simplefilter("ignore", chronomix.ChronomixWarning)
    sections = {section.__name__: section for section in (waves, shuffled, markers, large)}
    for wanted in sys.argv[1:] or sections:
        sections[wanted]()
