"""A simulated experiment as a table that `chronomix fit` reads with no further flags."""

import os
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from chronomix.errors import InputError
from chronomix.limits import MAX_GENES, MAX_SAMPLES, check_memory
from chronomix.paper.designs import Design, Simulation
from chronomix.results.writing import write_table

_GENE_PREFIX = "sim"


def check_size(design: Design) -> None:
    n_genes, n_samples = sum(design.sizes), len(design.times)
    if n_genes > MAX_GENES or n_samples > MAX_SAMPLES:
        raise InputError(
            f"chronomix takes up to {MAX_GENES:,} genes and {MAX_SAMPLES:,} samples. "
            "Ask for fewer --genes or --times."
        )
    check_memory(40 * n_genes * n_samples, "The simulation", "Ask for fewer --genes")


def write_simulation(design: Design, simulation: Simulation, path: Path) -> None:
    """Write the table whole or not at all. Only an earlier simulation is replaced."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file, such as {path / 'simulated.tsv'}.")
    if os.path.lexists(path) and not _is_simulation(path):
        raise InputError(f"{path} exists and is not a simulation. Move it, or name another file.")
    table = pd.DataFrame(simulation.values, columns=_sample_names(design.times))
    table.insert(0, "gene", [f"{_GENE_PREFIX}{j + 1}" for j in range(len(table))])
    table.insert(1, "class", simulation.labels + 1)
    path.parent.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix=".chronomix-", dir=path.parent) as folder:
        write_table(table, Path(folder) / path.name)
        os.replace(Path(folder) / path.name, path)


def _is_simulation(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        header, first = file.readline(2**16), file.readline(2**16)
    return header.startswith(b"gene\tclass\t") and first.startswith(f"{_GENE_PREFIX}1\t".encode())


def _sample_names(times: tuple[float, ...]) -> list[str]:
    """t0, t4, … or, with replicates, t0_r1, t0_r2, …"""
    suffix = "_r{}" if len(set(times)) < len(times) else ""
    seen: Counter[float] = Counter()
    names = []
    for time in times:
        seen[time] += 1
        names.append(f"t{np.format_float_positional(time, trim='-')}{suffix.format(seen[time])}")
    return names
