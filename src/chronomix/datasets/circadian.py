"""A simulated RNA-seq experiment: two days of a daily rhythm, in a wild type and a clock mutant."""

from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from chronomix.preprocessing.transforms import Array

PERIOD = 24


class Module(NamedTuple):
    """peak: the hour. kept: the mutant's share of the rhythm. shift: its log2 change of level."""

    name: str
    size: int
    peak: float
    kept: float
    shift: float


MODULES = (
    Module("dawn", 170, peak=1, kept=0.15, shift=-0.5),
    Module("midday", 120, peak=6, kept=1.0, shift=0.0),
    Module("dusk", 190, peak=11, kept=0.15, shift=0.5),
    Module("evening", 80, peak=15, kept=0.6, shift=-0.3),
    Module("night", 140, peak=19, kept=1.0, shift=0.0),
)
N_FLAT = 650
N_SILENT = 150


@dataclass(frozen=True)
class Experiment:
    """`classes` holds each gene's true module, and is blank for a gene in none."""

    counts: pd.DataFrame
    samples: pd.DataFrame
    gene_sets: dict[str, list[str]]
    classes: pd.Series


def simulate_experiment(seed: int = 0) -> Experiment:
    rng = np.random.default_rng(seed)
    samples = _sample_sheet()
    blocks = [_log_fold_changes(module, samples, rng) for module in MODULES]
    changes = np.vstack([*blocks, np.zeros((N_FLAT + N_SILENT, len(samples)))])
    n_genes = len(changes)
    changes += np.outer(rng.normal(0, 0.12, n_genes), samples["batch"] == "B")
    levels = np.append(rng.normal(7.5, 1.8, n_genes - N_SILENT), rng.normal(-1, 1.5, N_SILENT))
    means = 2 ** (levels[:, None] + changes) * rng.lognormal(0, 0.25, len(samples))
    dispersions = rng.lognormal(np.log(0.03), 0.4, (n_genes, 1))
    counts = rng.negative_binomial(1 / dispersions, 1 / (1 + dispersions * means))

    sizes = [*(module.size for module in MODULES), N_FLAT + N_SILENT]
    order = rng.permutation(n_genes)
    genes = pd.Index([f"gene{number:04}" for number in range(1, n_genes + 1)], name="gene")
    names = np.repeat([*(module.name for module in MODULES), ""], sizes)
    classes = pd.Series(names[order], genes, name="class")
    table = pd.DataFrame(counts[order], genes, samples["sample"].tolist())
    return Experiment(table, samples, _gene_sets(classes, rng), classes)


def _sample_sheet() -> pd.DataFrame:
    rows = product(("wt", "mutant"), range(0, 2 * PERIOD, 4), (1, 2))
    sheet = pd.DataFrame(rows, columns=["genotype", "hour", "replicate"])
    sheet.insert(0, "sample", ["{}_{}h_r{}".format(*row) for row in sheet.to_numpy()])
    return sheet.assign(batch=np.where(sheet["replicate"] == 1, "A", "B"))


def _log_fold_changes(module: Module, samples: pd.DataFrame, rng: np.random.Generator) -> Array:
    """Each gene has its own peak and amplitude, and all share the wobbles of each day."""
    mutant = (samples["genotype"] == "mutant").to_numpy()
    peaks = rng.normal(module.peak, 0.5, (module.size, 1))
    wave = np.cos(2 * np.pi * (samples["hour"].to_numpy() - peaks) / PERIOD)
    shape = np.where(mutant, module.kept * wave + module.shift, wave)
    cells = samples.groupby(["genotype", "hour"]).ngroup().to_numpy()
    shape += rng.normal(0, 0.1, cells.max() + 1)[cells]
    return rng.lognormal(np.log(0.7), 0.35, (module.size, 1)) * shape


def _gene_sets(classes: pd.Series, rng: np.random.Generator) -> dict[str, list[str]]:
    """Two pathways that lean to each module, among others that lean to none."""

    def draw(genes: pd.Index, fewest: int, most: int) -> set[str]:
        return set(rng.choice(genes.to_numpy(), rng.integers(fewest, most), replace=False))

    sets = {
        f"{module.name} pathway {letter}": draw(classes.index[classes == module.name], 10, 40)
        for module, letter in product(MODULES, "AB")
    }
    sets |= {f"unrelated pathway {number}": set() for number in range(1, 21)}
    return {term: sorted(genes | draw(classes.index, 20, 60)) for term, genes in sets.items()}
