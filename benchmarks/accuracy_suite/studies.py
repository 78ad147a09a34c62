"""The nine whole studies, their gene sets, and the scores of a partition against them."""

import gzip
from functools import cache

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

import chronomix

from .case import zscore_rows
from .datasets import DATA

GENE_SETS = {
    "arabidopsis_nitrogen": "arabidopsis_go",
    "ecoli_osmotic": "ecoli_k12_regulons",
    "ecoli_starvation": "ecoli_b_regulons",
    "fly_immune": "fly_go",
    "human_lps_protein": "human_go",
    "mouse_liver": "mouse_go",
    "plasmodium_cycle": "plasmodium_go",
    "pombe_stress": "pombe_slim",
    "yeast_cell_cycle": "yeast_slim",
}
SET_SIZES, MIN_OVERLAP, PAIRS = (10, 500), 5, 10


@cache
def course(study: str) -> "chronomix.TimeCourse":
    folder = DATA / "experiments" / study
    return chronomix.read(folder / "values.tsv.gz", samples=folder / "samples.tsv")


@cache
def fitted(study: str, seed: int = 0) -> "chronomix.Result":
    return chronomix.cluster(course(study), random_state=seed)


@cache
def gene_sets(study: str) -> csr_array:
    """(n_sets, n_genes): the distinct sets with 10 to 500 of the table's genes."""
    row_of = {gene: row for row, gene in enumerate(course(study).values.index)}
    with gzip.open(DATA / "genesets" / f"{GENE_SETS[study]}.gmt.gz", "rt") as lines:
        sets = {
            tuple(sorted({row_of[g] for g in line.rstrip("\n").split("\t")[2:] if g in row_of}))
            for line in lines
        }
    sets = sorted(rows for rows in sets if SET_SIZES[0] <= len(rows) <= SET_SIZES[1])
    starts = np.cumsum([0, *map(len, sets)])
    shape = len(sets), len(course(study).values)
    return csr_array((np.ones(starts[-1]), np.concatenate(sets), starts), shape=shape)


def recovery(study: str, labels: np.ndarray) -> float:
    """The mean F1 of the ten best pairs of a gene set and a group, each used once."""
    if labels.max() < 0:
        return 0.0
    sets = gene_sets(study)
    groups = (labels[:, None] == np.arange(labels.max() + 1)) & (sets.sum(axis=0) > 0)[:, None]
    overlap = sets @ groups.astype(float)
    f1 = 2 * overlap / (sets.sum(axis=1)[:, None] + groups.sum(axis=0)) * (overlap >= MIN_OVERLAP)
    total = 0.0
    for _ in range(PAIRS):
        which_set, group = np.unravel_index(f1.argmax(), f1.shape)
        total += f1[which_set, group]
        f1[which_set], f1[:, group] = 0, 0
    return total / PAIRS


def replicate_means(result: "chronomix.Result") -> np.ndarray:
    """The clustered genes' z-scored means of replicates."""
    table, samples = result.values[result.labels >= 0].T, result.prepared.samples
    means = table.groupby([samples.conditions, samples.times]).mean().T
    return np.nan_to_num(zscore_rows(means.to_numpy()))


def share_between(values: np.ndarray, labels: np.ndarray) -> float:
    """The share of the z-scored rows' variance that lies between their groups."""
    rows = pd.DataFrame(np.nan_to_num(zscore_rows(values)))
    within = (rows - rows.groupby(labels).transform("mean")).to_numpy()
    return 1 - np.sum(within**2) / np.sum((rows - rows.mean()).to_numpy() ** 2)
