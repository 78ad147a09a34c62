"""Each source is downloaded once, and kept as a few compact tables."""

import hashlib
import json
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import NamedTuple
from uuid import uuid4

import numpy as np
import pandas as pd

from chronomix.errors import InputError
from chronomix.io.downloads import DownloadError, cache_folder, download, mirrored
from chronomix.io.text.files import unpack
from chronomix.parallel.progress import track

Tables = dict[str, pd.DataFrame]
# Raised with any change to what a source's tables hold, so that older ones are made again.
_FORMAT = 1


class Source(NamedTuple):
    """gives: its part of the result. parse: may raise ValueError or LookupError on a wrong file."""

    address: str
    credit: str
    gives: str
    parse: Callable[[bytes], Tables]


class Fetched(NamedTuple):
    """The tables of the sources that are at hand, a record of each, and sentences on any faults."""

    tables: dict[str, Tables]
    records: list[dict[str, str]]
    failures: list[str]
    unsaved: list[str]


def fetch_all(sources: dict[str, Source]) -> Fetched:
    found = Fetched({}, [], [], [])
    unreachable: dict[str, DownloadError] = {}
    for key, source in sources.items():
        path, host = _path(source), "".join(mirrored(source.address).split("/")[2:3])
        try:
            if (stored := _load(path)) is None:
                if host in unreachable:
                    raise unreachable[host]
                stored = _fetch(source)
                found.unsaved.extend(_save(path, *stored))
        except DownloadError as error:
            unreachable |= {host: error} if error.is_unreachable else {}
            found.failures.append(f"{source.gives} from {mirrored(source.address)} ({error})")
            continue
        found.tables[key] = stored[0]
        found.records.append(stored[1])
    return found


def _path(source: Source) -> Path:
    name = re.sub(r"[^\w.-]+", "_", source.address.partition("://")[2])
    return cache_folder() / f"annotation-{_FORMAT}" / f"{name}.npz"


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
    return {name: table.astype(str).astype("category") for name, table in tables.items()}, record


def _save(path: Path, tables: Tables, record: dict[str, str]) -> list[str]:
    """Write beside the file and then move, so that no run sees half of it. Return any cause."""
    arrays = {"record": _as_bytes([json.dumps(record)])}
    for name, table in tables.items():
        for column, fields in table.items():
            arrays[f"{name}.{column}"] = fields.cat.codes.to_numpy()
            arrays[f"words of {name}.{column}"] = _as_bytes(fields.cat.categories)
    partial = path.with_suffix(f".{uuid4().hex}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("wb") as file:
            np.savez_compressed(file, **arrays)  # type: ignore[arg-type]
        os.replace(partial, path)
    except OSError as error:
        return [error.strerror or str(error)]
    finally:
        with suppress(OSError):
            partial.unlink()
    return []


def _load(path: Path) -> tuple[Tables, dict[str, str]] | None:
    """Return None if the file is absent or damaged, so that it is made again."""
    columns: dict[str, dict[str, pd.Categorical]] = {}
    try:
        with path.open("rb") as file, np.load(file) as stored:
            for key in (key for key in stored.files if "." in key and " " not in key):
                words = stored[f"words of {key}"].tobytes().decode().split("\n")
                name, _, column = key.partition(".")
                columns.setdefault(name, {})[column] = pd.Categorical.from_codes(stored[key], words)
            record = json.loads(stored["record"].tobytes())
    except (OSError, ValueError, KeyError, EOFError, TypeError, zipfile.BadZipFile, zlib.error):
        return None
    return {name: pd.DataFrame(own) for name, own in columns.items()}, record


def _as_bytes(words: Iterable[str]) -> np.ndarray:
    return np.frombuffer("\n".join(words).encode(), np.uint8)
