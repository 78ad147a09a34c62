"""`chronomix download`."""

from typing import Annotated

import typer

from chronomix.cli import flags
from chronomix.cli.progress import show_progress
from chronomix.errors import InputError


def download(
    organism: Annotated[
        str,
        typer.Argument(metavar="ORGANISM", help="Such as human, mouse, a Latin name or a taxon."),
    ],
    quiet: flags.Quiet = False,
) -> None:
    """Fill the cache with what is known of an organism's genes, for use without a network."""
    from chronomix.annotation.organisms.finding import fetch_organism, find_organism, with_proteins
    from chronomix.io.downloads import cache_folder

    with show_progress(quiet):
        found = find_organism(organism, None, None)
        fetched = with_proteins(found, fetch_organism(found))
    if fetched.failures or fetched.unsaved:
        raise InputError(
            f"The cache lacks a part of what is known of {found.latin}. Mend that, and try again."
        )
    if not quiet:
        for record in fetched.records:
            typer.echo(f"{record['date']}  {record['address']}")
        typer.echo(f"{found.latin} is in {cache_folder()}. Delete that folder to download afresh.")
