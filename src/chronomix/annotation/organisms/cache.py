"""Each source is downloaded once, and kept as a few compact tables."""

import hashlib
import io
import json
import re
import zipfile
from collections.abc import Callable
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import pandas as pd

from chronomix.errors import InputError
from chronomix.io.downloads import DownloadError, cache_folder, download, mirrored
from chronomix.io.text.files import unpack
from chronomix.parallel.progress import track

Tables = dict[str, pd.DataFrame]
# Raised with any change to what a source's tables hold, so that older ones are made again.
_FORMAT = 2
_RECORD = "record.json"


class Source(NamedTuple):
    """gives: its part of the result. parse: may raise ValueError or LookupError on a wrong file."""

    address: str
    credit: str
    gives: str
    parse: Callable[[bytes], Tables]


class Fetched(NamedTuple):
    """The tables of the sources that are at hand, a record of each, and sentences on any faults.

    absent: the keys of the sources that their server says it lacks.
    """

    tables: dict[str, Tables]
    records: list[dict[str, str]]
    failures: list[str]
    unsaved: list[str]
    absent: list[str]


def fetch_all(sources: dict[str, Source]) -> Fetched:
    found = Fetched({}, [], [], [], [])
    unreachable: dict[str, DownloadError] = {}
    for key, source in sources.items():
        path, host = _path(source), "".join(mirrored(source.address).split("/")[2:3])
        stored = _load(path)
        try:
            if stored is None:
                if host in unreachable:
                    raise unreachable[host]
                stored = _fetch(source)
                _save(path, *stored)
        except DownloadError as error:
            unreachable |= {host: error} if error.is_unreachable else {}
            found.failures.append(f"{source.gives} from {mirrored(source.address)} ({error})")
            if error.status in (403, 404):
                found.absent.append(key)
        except OSError as error:
            found.unsaved.append(error.strerror or str(error))
        if stored is not None:
            found.tables[key], record = stored
            found.records.append(record)
    return found


def _path(source: Source) -> Path:
    name = re.sub(r"[^\w.-]+", "_", source.address.partition("://")[2])
    return cache_folder() / f"annotation-{_FORMAT}" / f"{name}.zip"


def _fetch(source: Source) -> tuple[Tables, dict[str, str]]:
    data = download(source.address)
    try:
        with track(f"Indexing {source.gives}", None):
            tables = source.parse(unpack(data, source.address))
        if any(table.empty for table in tables.values()):
            raise ValueError
    except (InputError, ValueError, LookupError):
        raise DownloadError("what came is cut off, or is another file") from None
    record = {
        "source": source.credit,
        "address": source.address,
        "date": date.today().isoformat(),
        "sha256": hashlib.sha256(data).hexdigest(),
    }
    # As they come back from the cache, so that a first run and a later one agree.
    as_stored = {name: table.astype(str).astype("category") for name, table in tables.items()}
    return {name: table.reset_index(drop=True) for name, table in as_stored.items()}, record


def _save(path: Path, tables: Tables, record: dict[str, str]) -> None:
    """Write beside the file and then move, so that no run sees half of it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(dir=path.parent) as folder:
        with zipfile.ZipFile(Path(folder, path.name), "w") as archive:
            archive.writestr(_RECORD, json.dumps(record))
            for name, table in tables.items():
                archive.writestr(f"{name}.parquet", table.to_parquet(index=False))
        Path(folder, path.name).replace(path)


def _load(path: Path) -> tuple[Tables, dict[str, str]] | None:
    """Return None if the file is absent or damaged, so that it is made again."""
    try:
        with zipfile.ZipFile(path) as archive:
            tables = {
                name.removesuffix(".parquet"): pd.read_parquet(io.BytesIO(archive.read(name)))
                for name in archive.namelist()
                if name != _RECORD
            }
            return tables, json.loads(archive.read(_RECORD))
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        return None
