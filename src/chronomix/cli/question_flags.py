"""The flags that say what the experiment asks."""

from pathlib import Path
from typing import Annotated, Any

import typer

from chronomix.cli.flags import flag

_PANEL = "The question"


def _asking(metavar: str, description: str) -> Any:
    return flag(metavar, description, _PANEL)


def question_flags(
    reference: Annotated[
        str | None, _asking("CONDITION", "Cluster the other conditions' differences from this one.")
    ] = None,
    shared_start: Annotated[
        bool,
        typer.Option(
            "--shared-start",
            help="The samples of the first time belong to every condition.",
            rich_help_panel=_PANEL,
        ),
    ] = False,
    select: Annotated[
        str | None,
        _asking("TEST", "Cluster the genes that pass: time, condition, interaction or rhythm."),
    ] = None,
    fdr: Annotated[
        float | None, _asking("Q", "The false discovery rate of that test; by default 0.05.")
    ] = None,
    min_change: Annotated[
        float | None, _asking("X", "Cluster the genes that change by X on the log2 scale.")
    ] = None,
    gene_list: Annotated[
        Path | None, _asking("FILE", "Normalise and test the whole table; cluster these only.")
    ] = None,
) -> None:
    """The arguments of `chronomix.cluster` that choose the genes, and their reference."""
