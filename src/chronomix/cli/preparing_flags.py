"""The flags that say which values are clustered."""

from typing import Annotated

import typer

from chronomix.cli.flags import flag


def preparing_flags(
    transform: Annotated[
        str | None,
        flag(
            "LIST",
            "auto (default), none, or in order from: counts, log, center-rows, zscore-rows, "
            "scale-rows, zscore-columns.",
            "Preparing the values",
        ),
    ] = None,
    covariates: Annotated[
        list[str] | None,
        flag(
            "COLUMN",
            "Subtract from each gene the effect of this column of the sample sheet, such as "
            "batch. Repeatable.",
            "Preparing the values",
        ),
    ] = None,
    keep_flat: Annotated[
        bool,
        typer.Option(
            "--keep-flat",
            help="Also cluster the genes that change no more than noise does.",
            rich_help_panel="Preparing the values",
        ),
    ] = False,
) -> None:
    """The arguments of `chronomix.cluster` that come before the fit."""
