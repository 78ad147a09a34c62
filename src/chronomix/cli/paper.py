"""The commands that go with the paper: `simulate`, `evaluate` and `reproduce`."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from chronomix.cli import flags
from chronomix.cli.flags import flag, output_flag
from chronomix.cli.progress import show_progress
from chronomix.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_own = partial(flag, panel="In place of the design's (one value, or one per cluster)")


def simulate(
    output: Annotated[Path, output_flag("FILE", "The table to write.")],
    design: Annotated[int, flag("N", "That of the paper's Table N.", min=1, max=6)] = 1,
    seed: Annotated[int, flag("N", "Of the random numbers.", min=0)] = 0,
    times: Annotated[str | None, flag("LIST", "As 0:44:4. Repeat a time for replicates.")] = None,
    clusters: Annotated[int | None, flag("K", "The number of clusters.", min=1, max=10_000)] = None,
    genes: Annotated[str | None, _own("LIST", "The clusters' sizes, or their total.")] = None,
    period: Annotated[str | None, _own("LIST", "In the unit of the times.")] = None,
    coef: Annotated[
        list[str] | None, _own("LIST", "One cluster's a0,a1,b1 or a0,a1,a2,b1,b2. Repeat for each.")
    ] = None,
    theta2: Annotated[str | None, _own("LIST", "Innovation variance of a gene's effect.")] = None,
    rho: Annotated[str | None, _own("LIST", "Autocorrelation of a gene's effect.")] = None,
    sigma2: Annotated[str | None, _own("LIST", "Variance of the noise.")] = None,
    d2: Annotated[str | None, _own("LIST", "Variance of a cluster's shared effect.")] = None,
) -> None:
    """Simulate periodic genes, by one of the paper's six designs or by your parameters.

    The column `class` holds the true clusters: `chronomix fit FILE -o DIR --labels class`.
    """
    import numpy as np

    from chronomix.io.design.given import parse_times
    from chronomix.paper import designs
    from chronomix.paper.custom import check_size, customise, write_simulation

    chosen = customise(
        designs.DESIGNS[design],
        n_clusters=clusters,
        times=[] if times is None else parse_times(times).tolist(),
        genes=_numbers("--genes", genes),
        period=[] if period is None else parse_times(period, "--period").tolist(),
        coef=[_numbers("--coef", row) for row in coef or ()],
        theta2=_numbers("--theta2", theta2),
        rho=_numbers("--rho", rho),
        sigma2=_numbers("--sigma2", sigma2),
        d2=_numbers("--d2", d2),
    )
    check_size(chosen)
    write_simulation(chosen, designs.simulate(chosen, np.random.default_rng(seed)), output)
    typer.echo(
        f"Wrote {sum(chosen.sizes):,} genes × {len(chosen.times):,} samples to {output}. "
        f"Clusters: {len(chosen.sizes)}."
    )


def _numbers(name: str, text: str | None) -> list[float]:
    try:
        numbers = [] if text is None else [float(part) for part in text.split(",")]
        # False for NaN too.
        if all(abs(number) < 1e100 for number in numbers):
            return numbers
    except ValueError:
        pass
    raise InputError(f"Can't read {name} {text!r}. Give finite numbers with commas between them.")


def evaluate(
    truth: Annotated[
        Path,
        typer.Argument(metavar="TRUTH", help="Known classes: a table, a list or a result folder."),
    ],
    clusters: Annotated[
        Path, typer.Argument(metavar="CLUSTERS", help="The clusters to judge, in the same forms.")
    ],
    labels: Annotated[str | None, flag("COLUMN", "The column of TRUTH with the classes.")] = None,
    cluster_column: Annotated[
        str | None, flag("COLUMN", "The column of CLUSTERS with the clusters.")
    ] = None,
) -> None:
    """Compare clusters with known classes: error rate, Rand and adjusted Rand index.

    Genes are paired by ID, or by position in a bare list. An unassigned gene counts as an error.
    """
    from chronomix.mixture.summaries.agreement import agreement, pair_genes

    known, found = pair_genes(
        _read(truth, labels, "--labels"),
        _read(clusters, cluster_column, "--cluster-column"),
        names=(str(truth), str(clusters)),
    )
    # scikit-learn's mark for an unassigned gene, which is text once it is in a file.
    found = found.mask(found == "-1", "")
    for name, value in agreement(known, found).items():
        typer.echo(f"{name}\t{value:z.4f}")
    compared = known != ""
    typer.echo(f"genes\t{compared.sum()}\nunassigned\t{(found[compared] == '').sum()}")


def _read(path: Path, column: str | None, flag: str) -> "pd.Series":
    from chronomix.io.labels import read_labels

    try:
        return read_labels(path / "assignments.tsv" if path.is_dir() else path, column)
    except InputError as error:
        raise InputError(str(error).replace("Name the column.", f"Name it with {flag}.")) from None


def reproduce(
    output: flags.Output = Path("chronomix-paper"),
    replicates: Annotated[int, flag("N", "Data sets of each design.", min=1, max=100_000)] = 1000,
    data: Annotated[
        Path | None, flag("DIR", "Holds the two yeast files. Else they are downloaded.")
    ] = None,
    seed: Annotated[int, flag("N", "Of the simulations.", min=0)] = 0,
    jobs: Annotated[int, flag("N", "Processes to use; -1 for every core.")] = -1,
    scheduler: Annotated[str | None, flag("ADDRESS", "Run on this Dask scheduler.")] = None,
    quiet: flags.Quiet = False,
) -> None:
    """Redo the tables and figures of Wang, Ng and McLachlan (2011), beside the paper's numbers.

    If it is interrupted, the same command resumes it.
    """
    from chronomix.cli.workers import command_workers
    from chronomix.paper.reproduce import TABLES, reproduce_paper

    try:
        with show_progress(quiet), command_workers(jobs, scheduler):
            summary = reproduce_paper(output, replicates, data, seed)
    except KeyboardInterrupt:
        typer.echo("Interrupted. The same command resumes from here.", err=True)
        raise
    if not quiet:
        typer.echo(f"{summary}\n\nAll the tables are in {output / TABLES}")
