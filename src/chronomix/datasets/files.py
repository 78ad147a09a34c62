"""The demo's experiment, as the files that a user would bring."""

from pathlib import Path

from chronomix.datasets.treatment import simulate_experiment
from chronomix.results.folder import result_folder
from chronomix.results.tables import write_table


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
