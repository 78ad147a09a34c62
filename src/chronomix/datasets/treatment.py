"""A simulated RNA-seq experiment: a day after a treatment, beside an untreated control."""

from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from chronomix.numerics.arrays import Array
from chronomix.results.folder import result_folder
from chronomix.results.tables import write_table

HOURS = (0, 1, 2, 4, 8, 12, 24)


class GeneClass(NamedTuple):
    """A broad class of genes. shape: at each of the hours. in_control: the control's share of it.

    modules: the size, and the log2 change, of each tight group within it.
    """

    name: str
    size: int
    shape: tuple[float, ...]
    in_control: float
    modules: tuple[tuple[int, float], ...] = ()


COURSES = (
    GeneClass("early", 200, (0, 0.8, 1, 0.5, 0.15, 0, 0), 0, ((28, 4.0), (36, 2.2))),
    GeneClass("late", 240, (0, 0, 0.05, 0.25, 0.7, 1, 0.9), 0, ((42, 3.2),)),
    GeneClass("repressed", 200, (0, -0.2, -0.6, -1, -0.9, -0.6, -0.2), 0, ((34, 2.7),)),
    GeneClass("drifting", 220, (0, 0.05, 0.1, 0.2, 0.45, 0.65, 1), 1, ((30, 1.6),)),
    GeneClass("fading", 180, (0, -0.05, -0.1, -0.25, -0.5, -0.7, -1), 1),
)
N_FLAT, N_SILENT, WEAK_SHARE = 1500, 290, 0.15


@dataclass(frozen=True)
class Experiment:
    """`classes` has each gene's true `class` and `module`, which are blank for a gene in none."""

    counts: pd.DataFrame
    samples: pd.DataFrame
    gene_sets: dict[str, list[str]]
    classes: pd.DataFrame


def simulate_experiment(seed: int = 0) -> Experiment:
    rng, samples = np.random.default_rng(seed), _sample_sheet()
    blocks, names = [], []
    for course in COURSES:
        blocks.append(_loose_genes(course, samples, rng))
        names += [(course.name, "")] * course.size
        for letter, (size, change) in zip("AB", course.modules, strict=False):
            blocks.append(_module(course, size, change, samples, rng))
            names += [(course.name, f"{course.name} {letter}")] * size
    changes = np.vstack([*blocks, np.zeros((N_FLAT + N_SILENT, len(samples)))])
    names += [("", "")] * (N_FLAT + N_SILENT)
    n_genes = len(changes)
    changes += np.outer(rng.normal(0, 0.08, n_genes), samples["batch"] == "B")
    levels = np.append(rng.normal(8, 1.6, n_genes - N_SILENT), rng.normal(-1, 1.5, N_SILENT))
    # As in a real table, some of the genes that change have only a few reads.
    is_weak = (rng.random(n_genes) < WEAK_SHARE) & (np.array(names)[:, 1] == "")
    levels = np.where(is_weak, np.minimum(levels, rng.normal(3, 1, n_genes)), levels)
    means = 2 ** (levels[:, None] + changes) * rng.lognormal(0, 0.25, len(samples))
    dispersions = rng.lognormal(np.log(0.015), 0.4, (n_genes, 1))
    counts = rng.negative_binomial(1 / dispersions, 1 / (1 + dispersions * means))

    order = rng.permutation(n_genes)
    genes = pd.Index([f"gene{number:04}" for number in range(1, n_genes + 1)], name="gene")
    classes = pd.DataFrame(np.array(names)[order], genes, ["class", "module"])
    table = pd.DataFrame(counts[order], genes, samples["sample"].tolist())
    return Experiment(table, samples, _gene_sets(classes, rng), classes)


def _sample_sheet() -> pd.DataFrame:
    rows = product(("control", "treated"), HOURS, (1, 2, 3))
    sheet = pd.DataFrame(rows, columns=["condition", "hour", "replicate"])
    sheet.insert(0, "sample", ["{}_{}h_r{}".format(*row) for row in sheet.to_numpy()])
    return sheet.assign(batch=np.where(sheet["replicate"] == 1, "A", "B"))


def _profiles(course: GeneClass, delays: Array, samples: pd.DataFrame) -> Array:
    """(len(delays), n_samples): the shape, later by so many of the sampled times."""
    step = np.searchsorted(HOURS, samples["hour"])
    shapes = np.interp(step - delays[:, None] * (step > 0), range(len(HOURS)), course.shape)
    return shapes * np.where(samples["condition"] == "control", course.in_control, 1)


def _loose_genes(course: GeneClass, samples: pd.DataFrame, rng: np.random.Generator) -> Array:
    sizes = rng.lognormal(np.log(1.1), 0.25, (course.size, 1))
    return sizes * _profiles(course, rng.normal(0, 0.25, course.size), samples)


def _module(
    course: GeneClass, size: int, change: float, samples: pd.DataFrame, rng: np.random.Generator
) -> Array:
    """Its genes have one timing, and rise and fall together from one replicate to the next."""
    profile = change * _profiles(course, rng.normal(0, 0.2, 1), samples)
    return rng.lognormal(0, 0.15, (size, 1)) * (profile + rng.normal(0, 0.22, len(samples)))


def _gene_sets(classes: pd.DataFrame, rng: np.random.Generator) -> dict[str, list[str]]:
    """A set that leans to each class and to each module, among others that lean to none."""

    def draw(genes: pd.Index, count: int) -> set[str]:
        return set(rng.choice(genes.to_numpy(), count, replace=False))

    sets = {f"unrelated pathway {number}": set[str]() for number in range(1, 21)}
    for column, term, share in (("class", "{} genes", 0.2), ("module", "pathway {}", 0.6)):
        for name, own in classes[classes[column] != ""].groupby(column):
            sets[term.format(name)] = draw(own.index, int(share * len(own)))
    return {term: sorted(genes | draw(classes.index, 25)) for term, genes in sets.items()}


def write_demo_input(folder: Path) -> tuple[Path, Path, Path]:
    """Return the counts, the sample sheet and the gene sets."""
    experiment = simulate_experiment()
    lines = ["\t".join([term, term, *genes]) for term, genes in experiment.gene_sets.items()]
    with result_folder(folder, "demo") as staged:
        write_table(experiment.counts.reset_index(), staged / "counts.tsv")
        write_table(experiment.samples, staged / "samples.tsv")
        write_table(experiment.classes.reset_index(), staged / "classes.tsv")
        (staged / "gene_sets.gmt").write_bytes("\n".join([*lines, ""]).encode())
    return folder / "counts.tsv", folder / "samples.tsv", folder / "gene_sets.gmt"
