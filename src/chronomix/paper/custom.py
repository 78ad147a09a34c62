"""A simulation with the user's parameters, as a table that `chronomix fit` reads unaided."""

import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from chronomix.errors import InputError
from chronomix.limits import MAX_GENES, MAX_SAMPLES, check_memory
from chronomix.paper.designs import PaperDesign, Simulation
from chronomix.results.tables import write_table

Numbers = Sequence[float]
_GENE_PREFIX = "sim"


def customise(
    base: PaperDesign,
    *,
    n_clusters: int | None = None,
    times: Numbers = (),
    genes: Numbers = (),
    period: Numbers = (),
    coef: Sequence[Numbers] = (),
    **variances: Numbers,
) -> PaperDesign:
    """Each argument has one value for all clusters, one for each, or none to keep that of `base`.

    A single number of genes is their total. variances: theta2, rho, sigma2, d2.
    """
    lengths = map(len, (genes, period, coef, *variances.values()))
    k = n_clusters or len(coef) or next((n for n in lengths if n > 1), len(base.sizes))
    keeps_curves = k == len(base.sizes) and len(period) != 1
    if coef and len(coef) != k:
        raise InputError(f"--coef is given {len(coef)} times for {k} clusters. Give one for each.")
    design = replace(
        base,
        times=tuple(times) or base.times,
        sizes=_sizes(genes, k, base),
        periods=_per_cluster("--period", period, k, base.periods),
        coef=tuple(map(tuple, coef)) or (base.coef if keeps_curves else _evenly_spaced_peaks(k)),
        theta2=_per_cluster("--theta2", variances.get("theta2", ()), k, base.theta2),
        rho=_per_cluster("--rho", variances.get("rho", ()), k, base.rho),
        sigma2=_per_cluster("--sigma2", variances.get("sigma2", ()), k, base.sigma2),
        d2=_per_cluster("--d2", variances.get("d2", ()), k, base.d2),
    )
    _check(design)
    return design


def _per_cluster(flag: str, given: Numbers, k: int, default: Numbers) -> tuple[float, ...]:
    if len(given) not in (0, 1, k):
        raise InputError(f"{flag} has {len(given)} values for {k} clusters. Give 1, or {k}.")
    values = given or default
    return tuple(values) if len(values) == k else (values[0],) * k


def _sizes(genes: Numbers, k: int, base: PaperDesign) -> tuple[int, ...]:
    if any(size < 1 or size != int(size) for size in genes):
        raise InputError("--genes takes whole numbers above 0: a total, or one for each cluster.")
    if len(genes) > 1:
        return tuple(map(int, _per_cluster("--genes", genes, k, ())))
    total = int(genes[0]) if genes else sum(base.sizes)
    if total < k:
        raise InputError(f"{total} genes can't fill {k} clusters. Give more with --genes.")
    shares = (
        base.weights if k == len(base.sizes) and total * min(base.weights) >= 1 else [1 / k] * k
    )
    return tuple(map(int, np.diff(np.rint(float(total) * np.cumsum([0, *shares])))))


def _evenly_spaced_peaks(k: int) -> tuple[tuple[float, ...], ...]:
    return tuple((0.0, np.cos(phase), np.sin(phase)) for phase in 2 * np.pi * np.arange(k) / k)


def _check(design: PaperDesign) -> None:
    gaps = np.diff(np.unique(design.times))
    if len(gaps) == 0:
        raise InputError("--times needs at least two different times, such as 0:44:4.")
    if min(design.periods) <= 0:
        raise InputError("--period must be above 0, in the unit of the times.")
    if len({len(row) for row in design.coef}) > 1 or len(design.coef[0]) % 2 == 0:
        raise InputError(
            "Each --coef needs the same, odd number of values, as a0,a1,b1 or a0,a1,a2,b1,b2."
        )
    for name in ("theta2", "sigma2", "d2"):
        if min(getattr(design, name)) < 0:
            raise InputError(f"--{name} is a variance, so give 0 or more.")
    if max(map(abs, design.rho)) >= 1:
        raise InputError("--rho is a correlation, so give a value above -1 and below 1.")
    if min(design.rho) < 0 and not np.allclose(gaps, gaps[0], rtol=1e-6, atol=0):
        raise InputError("A negative --rho needs evenly spaced --times. Give 0 or more.")


def check_size(design: PaperDesign) -> None:
    n_genes, n_samples = sum(design.sizes), len(design.times)
    if n_genes > MAX_GENES or n_samples > MAX_SAMPLES:
        raise InputError(
            f"chronomix takes up to {MAX_GENES:,} genes and {MAX_SAMPLES:,} samples. "
            "Ask for fewer --genes or --times."
        )
    check_memory(40 * n_genes * n_samples, "The simulation", "Ask for fewer --genes")


def write_simulation(design: PaperDesign, simulation: Simulation, path: Path) -> None:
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
