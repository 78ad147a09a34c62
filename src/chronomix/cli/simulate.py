"""`chronomix simulate`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from chronomix.cli.flags import flag
from chronomix.errors import InputError


def _own(metavar: str, description: str) -> Any:
    return flag(metavar, description, "In place of the design's (one value, or one per cluster)")


def simulate(
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="The table to write.")
    ],
    design: Annotated[
        int, typer.Option(metavar="N", min=1, max=6, help="That of the paper's Table N.")
    ] = 1,
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="Of the random numbers.")] = 0,
    times: Annotated[
        str | None, typer.Option(metavar="LIST", help="As 0:44:4. Repeat a time for replicates.")
    ] = None,
    clusters: Annotated[
        int | None, typer.Option(metavar="K", min=1, max=10_000, help="The number of clusters.")
    ] = None,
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
