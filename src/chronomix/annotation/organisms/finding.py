"""From what the user calls an organism to its sources, downloaded or cached."""

import pandas as pd

from chronomix.annotation.gene_matching import name_columns
from chronomix.annotation.organisms.cache import Fetched, fetch_all
from chronomix.annotation.organisms.catalogue import (
    COMMON,
    Organism,
    common_organism,
    evident_organism,
    key_of,
)
from chronomix.annotation.organisms.sources import sources_of, species_source
from chronomix.errors import InputError, warn
from chronomix.io.downloads import cache_folder
from chronomix.messages import listing

_NAMES = f"{listing((each.name for each in COMMON), 12)}, a Latin name or an NCBI taxon"


class Unavailable(InputError):
    """Too little of what is known of the organism could be downloaded."""


def find_organism(name: str | int, ids: pd.Index | None, others: pd.DataFrame | None) -> Organism:
    """Return the organism with this name or taxon; for "auto", that which the IDs show."""
    if key_of(name) == "auto" and ids is not None:
        if organism := organism_of(ids, others):
            return organism
        raise InputError(
            f"The IDs ({listing(map(str, ids), 4)}) don't show their organism. Give --organism one "
            f"of {_NAMES}."
        )
    if organism := common_organism(name):
        return organism
    if str(name).isdecimal():
        return Organism(f"taxon {name}", f"taxon {name}", (int(name),))
    if len(str(name).replace("_", " ").split()) < 2:
        raise InputError(f"--organism can't be {name!r}. Give one of {_NAMES}.")
    fetched = fetch_all({"species": species_source()})
    if fetched.failures:
        raise Unavailable(f"Can't download {fetched.failures[0]}. Give --organism its NCBI taxon.")
    species = fetched.tables["species"]["species"].astype(str)
    keys = species["name"].map(key_of)
    found = species[keys == key_of(name)]
    found = (found if len(found) else species[keys.str.startswith(key_of(name))]).drop_duplicates(
        "key"
    )
    if len(found) != 1:
        strains = listing(found["name"] + " (" + found["key"] + ")", 8)
        problem = f"could be {strains}" if len(found) else "is not among STRING's organisms"
        raise InputError(f"{name!r} {problem}. Give --organism the taxon, or give --gene-sets.")
    taxon, latin = found["key"].iloc[0], found["name"].iloc[0]
    return common_organism(taxon) or Organism(latin, latin, (int(taxon),))


def organism_of(ids: pd.Index, others: pd.DataFrame | None) -> Organism | None:
    names = [] if others is None else [fields for _, fields in name_columns(others).items()]
    return evident_organism(map(str, ids)) or evident_organism(*names)


def fetch_organism(organism: Organism) -> Fetched:
    """Return its sources, from the cache or else downloaded. Warn of those that fail."""
    fetched = fetch_all(sources_of(organism))
    again = f"`chronomix download {organism.taxa[0]}` tries again"
    if not {"names", "terms"} & set(fetched.tables):
        raise Unavailable(
            f"Can't download {fetched.failures[0]}. Check the network, or CHRONOMIX_MIRROR if it "
            f"is set, and then {again}."
        )
    if fetched.failures:
        warn(f"This goes without {'; and '.join(fetched.failures)}. {again}.")
    if fetched.unsaved:
        warn(
            f"Can't write to the cache {cache_folder()} ({fetched.unsaved[0]}), so the next run "
            "will download again. Make room there, or name another folder in CHRONOMIX_CACHE."
        )
    return fetched
